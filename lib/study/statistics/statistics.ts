import type { Problem } from "../../problem/language/problem.ts";
import { normalQuantile } from "../../problem/sampling/special.ts";
import type { Sampler } from "../../problem/sampling/sampling.ts";
import { STATUSES } from "../../solver/attempts/status.ts";
import { countPoints, type Sweep } from "../cases/design.ts";
import { actingInputs } from "../diagnosis/idle_inputs.ts";
import { exactInterval, runsNeeded } from "./binomial.ts";
import {
  centredRanks,
  CONFIDENCE,
  COVERAGE,
  describe,
  type Description,
  hasSpread,
  rankCorrelation,
  RUNS_FOR_THREE_SIGMA,
  THREE_SIGMA,
} from "./describe.ts";
import { type GuidanceStatistics, guidanceStatistics } from "./guidance.ts";
import { type WorstMiss, worstMisses } from "./misses.ts";
import { countOffGrid, type OffGrid } from "./off_grid.ts";
import { type Rate, rateOf } from "./rates.ts";
import {
  atWorstPoint,
  limitsOn,
  requirementJudge,
  type RequirementResult,
  type ResultLimit,
} from "./requirements.ts";
import { convergedRows, pick, resultNames, type Runs } from "./runs.ts";
import { sobolIndex, sobolNoise } from "./sobol_index.ts";
import { type SweepStatistics, sweepStatistics } from "./sweep.ts";

export interface OutputStatistics extends Description {
  /** Spearman's rank correlation with each input. */
  correlations: Record<string, number | null>;
  /** The first-order Sobol index of each input: the fraction of the variance that it explains alone. */
  sobol: Record<string, number | null>;
  highest: { run: number; value: number }[];
  lowest: { run: number; value: number }[];
}

/** How far a result's Sobol indices can be trusted. */
export interface Effects {
  /** The index that an input with no effect stays below, 19 times in 20; and the variance that the indices above that leave. */
  noise_floor: number | null;
  unexplained: number | null;
  /** The inputs that vary, and that the equations let act on it. */
  acting: string[];
}

export interface Statistics {
  convergence: Rate;
  requirements: RequirementResult[];
  /** The statistics of `cost`, `final_time` and the problem's outputs, over the converged runs. */
  outputs: Record<string, OutputStatistics>;
  effects: Record<string, Effects>;
  /** Where the requirements limit each result. */
  limits: Record<string, ResultLimit[]>;
  /** The largest miss of each final value, over the converged runs. */
  misses?: Record<string, WorstMiss>;
  /** The unit of each result and of each state above, where the problem gives one. */
  units?: Record<string, string>;
  /** The iteration counts cover all runs, converged or not. */
  scp_iterations: Description;
  inner_iterations: Description;
  /** The kinds of failure, the commonest first, each with its first few runs. */
  failures: { status: string; constraint: string; count: number; runs: number[] }[];
  /** Where the problem has tables: for each, the runs that left its grid. */
  off_grid?: Record<string, OffGrid>;
  /** Present under `simulate`. */
  guidance?: GuidanceStatistics;
  /** In a sweep, the figures of each point. The other fields pool all points. */
  sweep?: SweepStatistics;
  /** Where the cases have labels: the label of each run that is listed above, by run number. */
  labels?: Record<number, string>;
  /** What a reader must know before relying on these figures. */
  notes: string[];
}

const LISTED = 5;

/** The output or final time whose statistics equal the cost's, if there is one. */
export function resultEqualToCost(
  { outputs: { cost, final_time, ...outputs } }: Statistics,
): string | undefined {
  const figures = ({ count, mean, std, min, max }: Description): number[] =>
    [count, mean, std, min, max].map((value) => value ?? 0);
  const noise = 1e-9 * Math.max(Math.abs(cost.min ?? 0), Math.abs(cost.max ?? 0));
  return Object.entries({ ...outputs, final_time }).find(([, other]) =>
    cost.count > 0 && noise > 0 &&
    figures(other).every((value, i) => Math.abs(value - figures(cost)[i]) <= noise)
  )?.[0];
}

/** The names of the results to show. `cost` is left out if another result equals it, or if it is always zero, as with none. */
export function shownResults(statistics: Statistics): string[] {
  const { min, max } = statistics.outputs.cost;
  const isIdle = resultEqualToCost(statistics) !== undefined || (min === 0 && max === 0);
  return Object.keys(statistics.outputs).filter((name) => !(isIdle && name === "cost"));
}

/** At most `most` of some results, in their own order. Those that requirements read are kept first, and the phases' durations last. */
export function foremostResults(
  statistics: Statistics,
  most: number,
  all: string[] = shownResults(statistics),
): string[] {
  const read = statistics.requirements.flatMap(({ holds }) => holds.split(/[^\p{L}\p{N}_]+/u));
  const rank = (name: string): number =>
    read.includes(name.replace(/\[.*/, ""))
      ? 0
      : name.endsWith(".duration")
      ? 3
      : /^(cost|final_time)$/.test(name)
      ? 2
      : 1;
  const kept = all.toSorted((a, b) => rank(a) - rank(b)).slice(0, most);
  return all.filter((name) => kept.includes(name));
}

/** `sampler` is left out if the cases came from a table. */
export function computeStatistics(
  problem: Problem,
  runs: Runs,
  sampler?: Sampler,
  grid: Sweep = [],
): Statistics {
  const converged = convergedRows(runs);
  const total = runs.statuses.length;
  const inputRanks = new Map<string, Float64Array>();
  const acting = actingInputs(problem);
  const outputs = resultNames(problem).map((name) =>
    [
      name,
      describeOutput(problem, runs, converged, name, grid, inputRanks, acting.get(name)!),
    ] as const
  );
  const sweep = grid.length > 0 ? sweepStatistics(problem, grid, runs) : undefined;
  const guidance = guidanceStatistics(problem, runs, LISTED);
  const misses = worstMisses(problem, runs, converged);
  const statistics = {
    convergence: rateOf(converged.length, total, CONFIDENCE),
    requirements: problem.requirements.map((one, i) => {
      const result = requirementJudge(problem, one, runs)(Uint32Array.from(runs.statuses.keys()));
      return sweep
        ? atWorstPoint(result, sweep.points.map(({ requirements }) => requirements[i]))
        : result;
    }),
    outputs: Object.fromEntries(outputs.map(([name, { output }]) => [name, output])),
    effects: Object.fromEntries(outputs.map(([name, { effects }]) => [name, effects])),
    limits: Object.fromEntries(outputs.map(([name]) => [name, limitsOn(problem, name)])),
    misses,
    units: Object.fromEntries(
      [...resultNames(problem), ...Object.keys(misses)].flatMap((name) =>
        problem.units.of(name) ? [[name, problem.units.of(name)!]] : []
      ),
    ),
    scp_iterations: describe(runs.columns.get("scp_iterations")!),
    inner_iterations: describe(runs.columns.get("inner_iterations")!),
    failures: listFailures(runs),
    ...(problem.names.tables.all.size > 0 && { off_grid: countOffGrid(problem, runs, LISTED) }),
    ...(guidance && { guidance }),
    ...(sweep && { sweep }),
  };
  const isSampled = total > countPoints(grid) || problem.varied.length > grid.length;
  return {
    ...statistics,
    ...(runs.labels &&
      { labels: labelsOfListed(statistics, runs.labels, runs.columns.get("run")!) }),
    notes: isSampled ? caveats(statistics, sampler) : [],
  };
}

function labelsOfListed(
  { outputs, failures, off_grid = {} }: Pick<Statistics, "outputs" | "failures" | "off_grid">,
  labels: string[],
  numbers: Float64Array,
): Record<number, string> {
  const listed = new Set([
    ...Object.values(outputs).flatMap(({ highest, lowest }) => [...highest, ...lowest]).map((
      { run },
    ) => run),
    ...[...failures, ...Object.values(off_grid)].flatMap(({ runs }) => runs),
  ]);
  return Object.fromEntries(
    labels.flatMap((label, row) => listed.has(numbers[row]) ? [[numbers[row], label]] : []),
  );
}

/** `inputRanks` keeps the inputs' ranks among the converged runs from one output to the next. */
function describeOutput(
  problem: Problem,
  { columns }: Runs,
  converged: Uint32Array,
  name: string,
  sweep: Sweep,
  inputRanks: Map<string, Float64Array>,
  reaching: string[],
): { output: OutputStatistics; effects: Effects } {
  const column = columns.get(name)!;
  const rows = converged.filter((row) => Number.isFinite(column[row]));
  const values = pick(column, rows);
  const ranks = centredRanks(values);
  // Only the runs at either end need to be put in order.
  const sorted = values.toSorted();
  const [low, high] = [sorted[LISTED] ?? Infinity, sorted.at(-LISTED) ?? -Infinity];
  const order = rows.filter((row) => column[row] <= low || column[row] >= high)
    .sort((a, b) => column[a] - column[b] || a - b);
  const list = (some: Uint32Array): OutputStatistics["highest"] =>
    [...some].map((row) => ({ run: columns.get("run")![row], value: column[row] }));
  const samples = Math.ceil(rows.length / countPoints(sweep));
  const description = describe(sorted, column.length - values.length);
  const isWhole = rows.length === converged.length;
  const effects = problem.varied.map((input) => {
    const own = (isWhole && inputRanks.get(input)) || centredRanks(pick(columns.get(input)!, rows));
    if (isWhole) inputRanks.set(input, own);
    const isSwept = sweep.some((axis) => axis.name === input);
    const index = hasSpread(description)
      ? sobolIndex(own, values, isSwept ? rows.length : samples)
      : null;
    // A swept value may act through a distribution.
    const acts = (isSwept || reaching.includes(input)) && own.some((rank) => rank !== 0);
    return { input, correlation: rankCorrelation(own, ranks), index, acts };
  });
  const noise = hasSpread(description) ? sobolNoise(values, samples) : null;
  const explained = effects.reduce(
    (sum, { index, acts }) => acts && index! > noise! ? sum + index! : sum,
    0,
  );
  const output = {
    ...description,
    correlations: Object.fromEntries(effects.map(({ input, correlation }) => [input, correlation])),
    sobol: Object.fromEntries(effects.map(({ input, index }) => [input, index])),
    highest: list(order.slice(-LISTED).reverse()),
    lowest: list(order.slice(0, LISTED)),
  };
  const acting = effects.filter(({ acts }) => acts).map(({ input }) => input);
  return {
    output,
    effects: {
      noise_floor: noise,
      unexplained: noise === null ? null : Math.max(0, 1 - explained),
      acting,
    },
  };
}

function listFailures({ statuses, constraints, columns }: Runs): Statistics["failures"] {
  const groups = new Map<string, Statistics["failures"][number]>();
  statuses.forEach((code, row) => {
    const status = STATUSES[code];
    const constraint = constraints[row];
    if (status === "converged") return;
    const key = `${status} ${constraint}`;
    const group = groups.get(key) ?? { status, constraint, count: 0, runs: [] };
    groups.set(key, group);
    if (group.count++ < LISTED) group.runs.push(columns.get("run")![row]);
  });
  return [...groups.values()].sort((a, b) => b.count - a.count);
}

function caveats(
  { convergence: { count, of }, requirements, outputs, sweep }: Omit<Statistics, "notes">,
  sampler?: Sampler,
): string[] {
  const needs: [number, string][] = [
    [runsNeeded(COVERAGE, CONFIDENCE), "a one-sided 95/95 tolerance bound"],
    [runsNeeded(0.95, (1 + CONFIDENCE) / 2), "an interval round the 5th or 95th percentile"],
    [93, "a two-sided 95/95 tolerance interval"],
    [runsNeeded(0.99, (1 + CONFIDENCE) / 2), "an interval round the 1st or 99th percentile"],
    [RUNS_FOR_THREE_SIGMA, "a three-sigma percentile"],
    [
      runsNeeded(THREE_SIGMA[1] / 100, (1 + CONFIDENCE) / 2),
      "an interval round a three-sigma percentile",
    ],
  ];
  const lacking = needs.filter(([needed]) => count < needed).map(([needed, what]) =>
    `${what} needs ${needed}`
  );
  const dependence = sampler === undefined
    ? "The intervals assume independent samples. Whether the table's rows are such is not known."
    : `The intervals assume independent samples, which ${sampler} sampling does not give. To certify, use --sampler random.`;
  const points = sweep?.points.length ?? 1;
  return [
    points > 1 &&
    "Figures that are not given by point are of all points together. The points share their samples, so the intervals of those figures are too narrow.",
    lacking.length > 0 &&
    `Too few converged runs (${count}) for some figures: ${lacking.join("; ")}.`,
    count >= RUNS_FOR_THREE_SIGMA && count < needs.at(-1)![0] && threeSigmaDoubt(count),
    ...requirements.map(({ name, runs_needed = 0 }) =>
      of / points < runs_needed &&
      `Too few runs for the requirement "${name}": it needs ${runs_needed}${
        points > 1 ? " at each point" : ""
      }, even if all of them pass.`
    ),
    sampler !== "random" && dependence,
    count < of &&
    `The means, ranges and percentiles of outputs leave out the ${
      of - count
    } of ${of} runs that did not converge, which may be the extreme ones. The 95/95 bounds count those runs as beyond them.`,
    ...Object.entries(outputs).map(([name, output]) =>
      output.count < count &&
      `${name} is not a finite number in ${
        count - output.count
      } converged runs, which its figures treat like failed ones.`
    ),
  ].filter((note) => note !== false);
}

/** Such a percentile lies at one of the most extreme runs, beyond which the share of all cases is known only roughly. */
function threeSigmaDoubt(count: number): string {
  const rank = Math.round(1 + (count - 1) * THREE_SIGMA[0] / 100);
  const [least] = exactInterval(rank, count, CONFIDENCE);
  const [, most] = exactInterval(rank - 1, count, CONFIDENCE);
  const [near, far] = [most, least].map((share) => (-normalQuantile(share)).toFixed(1));
  return `A three-sigma percentile of ${count} runs rests on their ${rank} most extreme. With 95% confidence it truly stands between ${near} and ${far} sigma, and more often short of three than beyond.`;
}
