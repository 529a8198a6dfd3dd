import {
  type Baseline,
  baselineSchema,
  fingerprintOf,
  largestUpTo,
  mainOutput,
} from "../lib/study/baselines/baseline.ts";
import type { BenchRecord, BenchRow, Figures } from "../lib/study/baselines/bench_record.ts";
import type { Problem } from "../lib/problem/language/problem.ts";
import type { Method } from "../lib/problem/language/settings.ts";
import { FORMAT } from "../lib/base/files/records.ts";
import { figure, percent } from "../lib/study/report/wording.ts";
import { changesBetween } from "../lib/study/baselines/changes.ts";
import type { CaseResult } from "../lib/study/running/result.ts";
import { figuresOf } from "./figures.ts";
import { compareDesign, designFiguresOf, type Finding } from "./gate.ts";
import type { Measured, Measurement } from "./measure.ts";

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

export function rowName(
  { backend, method, layout, workgroup_size, batch_size, vectors }: BenchRow,
): string {
  const how = layout ? ` ${layout} ${workgroup_size}` : vectors === "native" ? " native" : "";
  return `${backend} ${method}${how} at batch ${batch_size}`;
}

export function isTimed({ backend, batch_size, speedup }: BenchRow): boolean {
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
    const known = baseline.speedups[machineName(runner)] ?? {};
    // Native vectors must at least keep up with a baseline that was timed without them.
    const expected = known[rowName(row)] ?? known[rowName({ ...row, vectors: "wasm" })];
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

/** How a problem differs from the one that a baseline was written for. One of an earlier release knows only that it does. */
export function changesFrom({ definition, fingerprint }: Baseline, problem: Problem): string[] {
  if (definition) return changesBetween(definition, problem.definition);
  return fingerprint === fingerprintOf(problem)
    ? []
    : ["the problem, in a way that this older baseline cannot tell"];
}

/** Each figure that is compared with the baseline, except times. */
export function compare(problem: Problem, baseline: Baseline, measurements: Measured[]): Finding[] {
  const isChanged = changesFrom(baseline, problem).some((change) =>
    !/^(requirements|units|report)\b/.test(change)
  );
  return measurements.flatMap(({ row, results, resolutions }) => {
    // A batch of N holds the first N cases, so it contains every smaller batch.
    const [cases, expected] = largestUpTo(baseline, row.method, results.length) ?? [];
    if (!cases) return [];
    const own = results.slice(0, cases);
    const design = baseline.results[row.method]?.[cases];
    const isStated = design && baseline.tolerances.outputs[mainOutput(problem)] !== undefined;
    const figures = compareFigures(figuresOf(problem, own), expected!, cases, baseline)
      .filter(({ subject }) => !(isStated && subject.startsWith("fuel")))
      .map(({ subject, fault }) => ({
        subject,
        fault: fault && subject.startsWith("fuel") && mainOutput(problem) === "cost"
          ? `${fault}, where fuel stands for the cost`
          : fault,
      }))
      .map(({ subject, fault }): Finding =>
        isChanged && subject.endsWith("iterations")
          ? {
            subject,
            advice: fault && `${fault}. That is no regression, since the problem has changed`,
          }
          : { subject, fault }
      );
    return [
      ...design ? compareDesign(problem, own, design, baseline.tolerances, resolutions) : [],
      ...figures,
    ]
      .map(({ subject, fault, advice }) => ({
        subject,
        fault: fault && `${rowName(row)}: ${fault}.`,
        advice: advice && `${rowName(row)}: ${advice}.`,
      }));
  });
}

function compareFigures(
  found: Figures,
  expected: Figures,
  cases: number,
  { tolerances }: Baseline,
): Finding[] {
  // Rounding can change one case's solution, which moves a small sample's figures more, so tolerances widen.
  const widening = Math.max(1, 4 / Math.sqrt(cases));
  const check = (
    name: keyof Figures,
    tolerance: number,
    sides: "both" | "above" | "below",
    scale = expected[name],
  ): Finding => {
    const [value, wanted] = [found[name], expected[name]];
    const allowed = tolerance * Math.abs(scale ?? 0);
    if (wanted === null) return { subject: name };
    const isOff = value === null || (sides !== "below" && value > wanted + allowed) ||
      (sides !== "above" && value < wanted - allowed);
    const fault = isOff
      ? `${name} of the first ${cases} cases is ${figure(value)}, and the baseline has ${
        figure(wanted)
      } (tolerance ${percent(tolerance)})`
      : undefined;
    return { subject: name, fault };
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

/** The first `size` cases, from a CPU back end if one solved so many. */
function firstCases(measurements: Measurement[], size: number): CaseResult[] {
  const enough = measurements.filter(({ results }) => results.length >= size);
  const { results } = enough.findLast(({ row }) => row.backend !== "gpu") ?? enough.at(-1)!;
  return results.slice(0, size);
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
  const { methods = {}, results = {}, speedups = {} } =
    old && changesFrom(old, problem).length === 0 ? structuredClone(old) : {};
  const baseline = baselineSchema.parse({
    format: FORMAT,
    problem: problem.name,
    fingerprint,
    tolerances: old?.tolerances,
    methods,
    results,
    speedups,
    definition: JSON.parse(JSON.stringify(problem.definition)),
  });
  for (const [method, own] of Map.groupBy(measurements, ({ row }) => row.method)) {
    const most = Math.max(...own.map(({ results }) => results.length));
    const figures = baseline.methods[method] ??= {};
    for (const size of [1, 4, 16, 64, 256, 1024, 4096, ...Object.keys(figures).map(Number), most]) {
      if (size > most) continue;
      figures[size] = rounded(figuresOf(problem, firstCases(own, size)));
      (baseline.results[method] ??= {})[size] = designFiguresOf(problem, firstCases(own, size));
    }
  }
  for (const { row } of measurements.filter(({ row }) => isTimed(row))) {
    (baseline.speedups[machineName(runner)] ??= {})[rowName(row)] = +row.speedup!.toPrecision(3);
  }
  return baseline;
}
