import {
  type Baseline,
  baselineSchema,
  fingerprintOf,
  largestUpTo,
} from "../lib/study/baselines/baseline.ts";
import type { BenchRecord, BenchRow, Figures } from "../lib/study/baselines/bench_record.ts";
import type { Problem } from "../lib/problem/language/problem.ts";
import type { Method } from "../lib/problem/language/settings.ts";
import { FORMAT } from "../lib/base/files/records.ts";
import { figure, percent } from "../lib/study/report/wording.ts";
import { figuresOf } from "./figures.ts";
import type { Measurement } from "./measure.ts";

type Runner = Pick<BenchRecord, "adapter" | "cores">;

/** The time of a smaller batch is mostly latency and noise. */
const LEAST_TIMED_BATCH = 64;
/**
 * An allowance on the mean iterations: rounding can give one case a second attempt, which costs as many
 * iterations as up to this many cases.
 */
const EXTRA_CASES = 3;

export function machineName({ adapter, cores }: Runner): string {
  return `${adapter?.name ?? "no adapter"}, ${cores} cores`;
}

export function rowName({ backend, method, layout, workgroup_size, batch_size }: BenchRow): string {
  return `${backend} ${method}${
    layout ? ` ${layout} ${workgroup_size}` : ""
  } at batch ${batch_size}`;
}

function isTimed({ backend, batch_size, speedup }: BenchRow): boolean {
  return backend !== "reference" && speedup !== null && batch_size >= LEAST_TIMED_BATCH;
}

/** A row's speed-up in the baseline, and the least that is no regression. */
export interface SpeedupTarget {
  row: BenchRow;
  expected: number;
  least: number;
}

export function speedupTargets(
  baseline: Baseline,
  rows: BenchRow[],
  runner: Runner,
): SpeedupTarget[] {
  return rows.filter(isTimed).flatMap((row) => {
    const expected = baseline.speedups[machineName(runner)]?.[rowName(row)];
    if (expected === undefined) return [];
    const workRatio = referenceWork(baseline, rows, row.method);
    return { row, expected, least: (1 - baseline.tolerances.speedup) * expected * workRatio };
  });
}

/**
 * The ratio of the reference's inner iterations to the baseline's, at most 1. A faster reference lowers
 * every speed-up by up to this factor, though nothing has become slower.
 */
function referenceWork(baseline: Baseline, rows: BenchRow[], method: Method): number {
  const ratios = rows.flatMap(({ backend, batch_size, inner_iterations: now, ...row }) => {
    const then = baseline.methods[method]?.[batch_size]?.inner_iterations;
    return backend === "reference" && row.method === method && now && then ? now / then : [];
  });
  return Math.min(1, ratios.at(-1) ?? 1);
}

/** For each figure compared with the baseline, except times: a message if it regressed, or else undefined. */
export function compare(
  problem: Problem,
  baseline: Baseline,
  measurements: Measurement[],
): (string | undefined)[] {
  return measurements.flatMap(({ row, results }) => {
    // A batch of N holds the first N cases, so it contains every smaller batch.
    const [cases, expected] = largestUpTo(baseline, row.method, results.length) ?? [];
    if (!cases) return [];
    const found = figuresOf(problem, results.slice(0, cases));
    const findings = compareFigures(found, expected!, cases, baseline);
    return findings.map((finding) => finding && `${rowName(row)}: ${finding}.`);
  });
}

function compareFigures(
  found: Figures,
  expected: Figures,
  cases: number,
  { tolerances }: Baseline,
): (string | undefined)[] {
  // Rounding can change one case's solution, which moves a small sample's figures more, so tolerances widen.
  const widening = Math.max(1, 4 / Math.sqrt(cases));
  const check = (
    name: keyof Figures,
    tolerance: number,
    sides: "both" | "above" | "below",
    scale = expected[name],
  ): string | undefined => {
    const [value, wanted] = [found[name], expected[name]];
    const allowed = tolerance * Math.abs(scale ?? 0);
    if (wanted === null) return undefined;
    const isOff = value === null || (sides !== "below" && value > wanted + allowed) ||
      (sides !== "above" && value < wanted - allowed);
    return isOff
      ? `${name} of the first ${cases} cases is ${figure(value)}, and the baseline has ${
        figure(wanted)
      } (tolerance ${percent(tolerance)})`
      : undefined;
  };
  // The standard deviation of nearly equal values is noise, so its scale is at least 1% of the mean.
  const spread = Math.max(expected.fuel_std ?? 0, 0.01 * Math.abs(expected.fuel_mean ?? 0));
  return [
    check("converged", tolerances.converged, "below"),
    ...(["scp_iterations", "inner_iterations"] as const).map((name) =>
      check(name, tolerances.iterations + EXTRA_CASES / cases, "above")
    ),
    check("fuel_mean", widening * tolerances.fuel_mean, "both"),
    ...(cases >= 4 ? [check("fuel_std", widening * tolerances.fuel_std, "both", spread)] : []),
    ...(["fuel_p05", "fuel_p50", "fuel_p95"] as const).map((name) =>
      check(name, widening * tolerances.fuel_percentiles, "both")
    ),
  ];
}

/** The figures of the first `size` cases, from a CPU back end if one solved so many. */
function expectedOf(problem: Problem, measurements: Measurement[], size: number): Figures {
  const enough = measurements.filter(({ results }) => results.length >= size);
  const { results } = enough.findLast(({ row }) => row.backend !== "gpu") ?? enough.at(-1)!;
  return rounded(figuresOf(problem, results.slice(0, size)));
}

function rounded(figures: Figures): Figures {
  return Object.fromEntries(
    Object.entries(figures).map(([name, value]) => [name, value && +value.toPrecision(6)]),
  ) as Figures;
}

/** The baseline with the measured figures replaced. Its other figures are kept if the problem is unchanged. */
export function updated(
  problem: Problem,
  old: Baseline | undefined,
  measurements: Measurement[],
  runner: Runner,
): Baseline {
  const fingerprint = fingerprintOf(problem);
  const { methods = {}, speedups = {} } = old?.fingerprint === fingerprint
    ? structuredClone(old)
    : {};
  const baseline = baselineSchema.parse({
    format: FORMAT,
    problem: problem.name,
    fingerprint,
    tolerances: old?.tolerances,
    methods,
    speedups,
  });
  for (const [method, own] of Map.groupBy(measurements, ({ row }) => row.method)) {
    const most = Math.max(...own.map(({ results }) => results.length));
    const figures = baseline.methods[method] ??= {};
    for (const size of [1, 4, 16, 64, 256, 1024, 4096, ...Object.keys(figures).map(Number), most]) {
      if (size <= most) figures[size] = expectedOf(problem, own, size);
    }
  }
  for (const { row } of measurements.filter(({ row }) => isTimed(row))) {
    (baseline.speedups[machineName(runner)] ??= {})[rowName(row)] = +row.speedup!.toPrecision(3);
  }
  return baseline;
}
