/** Figures in words, for the report and the terminal alike. */
import { isSimulation } from "../../problem/language/solved_for.ts";
import type { BenchRecord, BenchRow } from "../baselines/bench_record.ts";
import type { Warning } from "../diagnosis/warnings.ts";
import type { Summary } from "../results/summary.ts";
import type { Interval } from "../statistics/describe.ts";
import type { FlownLimit, GuidanceStatistics } from "../statistics/guidance.ts";
import type { Rate } from "../statistics/rates.ts";
import { resultEqualToCost, type Statistics } from "../statistics/statistics.ts";

export const TOO_FEW = "too few runs";

export function figure(value: number | null | undefined, digits: number = 5): string {
  if (value == null || !Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-4 || size >= 1e9)
    ? value.toExponential(digits - 1)
    : size >= 10 ** digits
    ? value.toFixed(0)
    : String(+value.toPrecision(digits));
}

/** A fraction as a percentage, with enough decimals that it does not round to 0% or 100%. */
export function percent(fraction: number | null | undefined): string {
  if (fraction == null || !Number.isFinite(fraction)) return "–";
  const gap = Math.min(Math.abs(fraction), Math.abs(1 - fraction));
  const decimals = gap === 0 ? 0 : Math.min(8, Math.max(1, -1 - Math.floor(Math.log10(gap))));
  return `${+(100 * fraction).toFixed(decimals)}%`;
}

export function interval([low, high]: Interval): string {
  if (low === null && high === null) return TOO_FEW;
  return low === null
    ? `below ${figure(high)}`
    : high === null
    ? `above ${figure(low)}`
    : `${figure(low)} to ${figure(high)}`;
}

export function rateInWords({ count, of, rate, confidence, interval: [low, high] }: Rate): string {
  const details = of > 1
    ? ` (${percent(rate)}; ${percent(confidence)} interval ${percent(low)} to ${percent(high)})`
    : "";
  return `${count} of ${of}${details}`;
}

/** A limit's highest excess, in its own unit and as a fraction of its size. */
export function excessInWords({ worst, worst_amount, unit }: FlownLimit): string {
  return worst_amount == null
    ? percent(worst)
    : `${figure(worst_amount, 3)}${unit ? ` ${unit}` : ""} (${percent(worst)})`;
}

export function outputInWords(name: string, statistics: Statistics): string {
  const { count, missing, mean, std, min, max, tolerance } = statistics.outputs[name];
  const limits = statistics.limits[name];
  const unit = statistics.units?.[name] ? ` ${statistics.units[name]}` : "";
  const sentence = (text: string): string =>
    `${name}: ${text}.${name === resultEqualToCost(statistics) ? " This is the cost." : ""}`;
  const among = missing > 0 ? `, in ${count} of the ${count + missing} runs` : "";
  if (count <= 1) return sentence(figure(mean, 7) + unit + among);
  const sides = (["lower", "upper"] as const).filter((side) =>
    tolerance[side] !== null &&
    (limits.length === 0 ? side === "upper" : limits.some((limit) => limit.side === side))
  );
  const bound = sides.length > 0
    ? `; 95/95 ${sides.map((side) => `${side} bound ${figure(tolerance[side])}`).join(", ")}${
      missing > 0 ? ", counting the others against it" : ""
    }`
    : missing > 0
    ? "; no bound can be given for all cases"
    : "";
  return sentence(
    `mean ${figure(mean)}${unit}, standard deviation ${figure(std, 3)}, from ${figure(min)} to ${
      figure(max)
    }${among}${bound}`,
  );
}

/** How far the converged runs end from their final values, in the user's units. */
export function missesInWords(statistics: Statistics): string[] {
  const { misses = {}, units = {}, convergence } = statistics;
  const parts = Object.entries(misses).map(([state, { run, value }]) =>
    `${state} by ${figure(value, 2)}${units[state] ? ` ${units[state]}` : ""}${
      convergence.of > 1 ? ` (run ${run})` : ""
    }`
  );
  return parts.length === 0 ? [] : [`Worst miss of a final value, as flown: ${parts.join(", ")}.`];
}

/** Run numbers, each with its label where it has one. */
export function runsInWords(runs: number[], { labels }: Statistics): string {
  return runs.map((run) => labels?.[run] ? `${run} (${labels[run].slice(0, 40)})` : run).join(", ");
}

export function warningInWords({ message }: Pick<Warning, "message">): string {
  return `Warning: ${message}`;
}

export function guidanceInWords(
  { guidance, convergence, sweep }: Statistics,
  { problem }: Summary,
): string[] {
  if (guidance === undefined) return [];
  const { plans, failed_plans, relaxed_plans, touchdown, events } = guidance;
  const fired = Object.entries(events).map(([name, count]) => `${name} in ${count}`);
  const relaxed = relaxed_plans === 0
    ? ""
    : ` In ${relaxed_plans} of those a final value or a limit was out of reach, and the plan came as near as it could.`;
  return [
    ...isSimulation(problem) ? [] : [
      `Plans: ${plans - failed_plans} of ${plans} converged (${
        percent(1 - failed_plans / plans)
      }).${relaxed}`,
    ],
    ...(fired.length > 0
      ? [`Events, of ${convergence.count} converged runs: ${fired.join(", ")}.`]
      : []),
    ...(touchdown && (sweep?.points.length ?? 1) === 1
      ? [touchdownInWords(touchdown, problem.units)]
      : []),
  ];
}

export function touchdownInWords(
  touchdown: NonNullable<GuidanceStatistics["touchdown"]>,
  units?: Record<string, string | null> | null,
): string {
  const { axes, probability, centre, semi_axes, inside } = touchdown;
  const [[x, y], [major, minor]] = [centre, semi_axes].map((pair) =>
    pair.map((one) => figure(one, 3))
  );
  const [label, other] = axes.map((axis) => units?.[axis] ?? units?.[axis.replace(/\[.*/, "")]);
  const unit = label && label === other ? ` ${label}` : "";
  const along = Math.abs(Math.sin(touchdown.angle));
  if (semi_axes[1] === 0 && Math.abs(along - Math.round(along)) < 1e-9) {
    return `The ${percent(probability)} range of the final ${axes[Math.round(along)]} is ${
      along < 0.5 ? x : y
    } ± ${major}${unit}, and holds ${rateInWords(inside)}.`;
  }
  return `The ${percent(probability)} ellipse of the final ${
    axes.join(" and ")
  } has the semi-axes ${major} and ${minor}${unit} round (${x}, ${y}), and holds ${
    rateInWords(inside)
  }.`;
}

/** A note on how to read the figures: without `simulate`, the solver knows each case's values in advance. */
export function foresightInWords({ inputs, pinned, cases, problem }: Summary): string[] {
  if (isSimulation(problem)) {
    return [
      "With no controls, each case is only flown. A run has converged if its flight is finite.",
    ];
  }
  if (problem.simulate != null) {
    return [
      "The cost, the final time, the outputs and the requirements are those of the true flight. A run has converged if its first plan has, and its flight is finite.",
    ];
  }
  if (inputs.length === pinned.length) return [];
  return [
    `The solver knew every ${
      cases === null ? "dispersed value" : "value of the table"
    }, and optimised each run for it. The figures show what is possible with that knowledge, and not how guidance fares when the vehicle differs from its model. For that, add simulate to the problem, and list under hidden what guidance does not know.`,
  ];
}

export function adapterInWords({ name, hardware }: NonNullable<Summary["adapter"]>): string {
  return `${name}, a ${hardware ? "hardware" : "software"} adapter`;
}

export function platformInWords(
  { backend, method, adapter, layout, workgroup_size, workers }: Summary,
): string {
  const where = adapter
    ? ` (${adapterInWords(adapter)}; ${layout} layout, workgroup size ${workgroup_size})`
    : backend === "simd"
    ? ` (${workers} worker${workers === 1 ? "" : "s"})`
    : "";
  return `the ${method} method on ${backend}${where}`;
}

export function crossoverInWords(
  { backend, method, layout, batch_size }: BenchRecord["crossovers"][number],
): string {
  const name = `${backend}${layout ? ` (${layout})` : ""}`;
  return batch_size === null
    ? `Crossover, ${method}: ${name} does not pass the reference at these batch sizes.`
    : `Crossover, ${method}: ${name} is ahead of the reference from batch size ${batch_size}.`;
}

export function optimumInWords(
  { method, cases, converged, mean_excess, worst_excess }: BenchRecord["optima"][number],
): string {
  return `Fuel above the known optima, ${method}: ${percent(mean_excess)} on average and ${
    percent(worst_excess)
  } at worst ` +
    `(${converged} of ${cases} converged).`;
}

export function baselineInWords({ baseline, compared, regressions }: BenchRecord): string[] {
  if (baseline === null) return ["No baseline was compared."];
  if (compared === 0) return [`Nothing was compared: ${baseline} has no figures for these rows.`];
  if (regressions.length > 0) return regressions.map((regression) => `REGRESSION: ${regression}`);
  return [`No regression in ${compared} figures against ${baseline}.`];
}

/** `changes` are the differences between two problems. */
export function changesInWords(changes: string[], most: number = 20): string[] {
  return [
    ...changes.slice(0, most).map((change) => `Changed: ${change}`),
    ...changes.length > most
      ? [`And ${changes.length - most} more changes, which summary.json lists.`]
      : [],
  ];
}

export function failuresInWords({ failures }: BenchRecord): string[] {
  return failures.map((failure) => `FAILED: ${failure}`);
}

export const STAGES_CAPTION = "The device's own time in each stage, in µs a case:";

/** The head and the rows of a table of the stages' times. */
export function stageCells({ stages }: BenchRecord): string[][] {
  const all = [...new Set(stages.flatMap(({ seconds }) => Object.keys(seconds)))];
  const names = [...all.filter((name) => name !== "iterate"), "iterate"];
  return [
    ["method", "layout", "workgroup", "batch", ...names, "all"],
    ...stages.map(({ method, layout, workgroup_size, batch_size, seconds }) => [
      ...[method, layout, workgroup_size, batch_size].map(String),
      ...[...names.map((name) => seconds[name]), Object.values(seconds).reduce((a, b) => a + b)]
        .map((time) => time === undefined ? "" : figure(1e6 * time / batch_size, 3)),
    ]),
  ];
}

export const BENCH_COLUMNS = [
  "method",
  "backend",
  "layout",
  "workgroup",
  "batch",
  "seconds",
  "ms/case",
  "speed-up",
  "converged",
  "SCP",
  "inner",
  "fuel",
];

/** An extrapolated time is marked with ~. */
export function benchCells(row: BenchRow): string[] {
  const mark = row.measured ? "" : "~";
  return [
    ...[
      row.method,
      row.backend,
      row.layout ?? row.vectors ?? "",
      String(row.workgroup_size ?? ""),
      String(row.batch_size),
    ],
    mark + row.solve_seconds.toFixed(3),
    mark + (1000 * row.solve_seconds / row.batch_size).toFixed(2),
    row.speedup?.toFixed(2) ?? "",
    String(row.converged ?? ""),
    row.scp_iterations?.toFixed(1) ?? "",
    row.inner_iterations?.toFixed(0) ?? "",
    row.fuel_mean == null ? "" : row.fuel_mean.toPrecision(5),
  ];
}
