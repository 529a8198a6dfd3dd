import type { CaseTable, TableOptions } from "../case_tables/case_table.ts";
import { InputError } from "../errors.ts";
import type { ProblemDefinition } from "../problem/definition.ts";
import { checkCentres } from "../problem/independence.ts";
import { applyOverrides, type Overrides } from "../problem/overrides.ts";
import { compileProblem, type Problem } from "../problem/problem.ts";
import type { Method } from "../problem/settings.ts";
import type { Source } from "../problem/source.ts";
import { withStoredSettings } from "../problem/stored_settings.ts";
import { makeSampler, type Sampler } from "../sampling/sampling.ts";
import { type CaseObject, givenCases } from "./given_cases.ts";
import type { Plan } from "./plan.ts";

/** One run of a study: its number, and a value for each of the problem's `varied`. */
export interface Case {
  run: number;
  parameters: Float64Array;
  /** What the table of cases calls it. */
  label?: string;
}

/** Which cases to solve, and by which method. */
export interface CaseOptions extends TableOptions {
  /** 256 by default. A problem with no dispersions and no `cases` is solved once. */
  runs?: number;
  /** 0 by default. */
  seed?: number;
  sampler?: Sampler;
  /**
   * In place of the dispersions: the path of a table, or one object a run, such as
   * `{ r_init: [7, 4, 1] }` or `{ label: "low", "r_init[0]": 7 }`.
   */
  cases?: string | CaseObject[];
  /** Values that replace those of the problem, and are then not dispersed. */
  set?: Overrides;
  method?: Method;
  /** Guesses to solve for each case. The cheapest that converges is kept. */
  starts?: number;
  /** Only these runs, counted from 0. */
  only?: number[];
}

/** A problem, with the cases that are to be solved. */
export interface Cases {
  problem: Problem;
  plan: Plan;
  /** The table of cases as clean CSV, if there is one. */
  table?: string;
  notes: string[];
  /** On rows of the table that may be no cases. */
  warnings: string[];
  get(run: number): Case;
}

const DEFAULT_RUNS = 256;

/** A study that has begun, as its folder records it. */
export type Begun = Plan & { problem: ProblemDefinition };

/** A study that has `begun` keeps its own settings, where the source and the options state none. */
export async function planCases(
  base: Source,
  options: CaseOptions & Partial<Pick<Plan, "shard" | "trajectories">>,
  begun?: Begun,
): Promise<Cases> {
  const settled = begun ? withStoredSettings(base, begun.problem) : base;
  const { source, pinned: set } = applyOverrides(settled, options.set ?? {});
  const dispersed = compileProblem(source);
  const table = await givenCases(options.cases, options, dispersed, begun);
  const both = table?.columns.find((column) => set.includes(column));
  if (both) {
    throw new InputError(
      `${both} is given by --set and by a column of --cases. Remove one of them.`,
    );
  }
  const problem = table ? compileProblem(source, table.columns) : dispersed;
  const { varied } = problem, notes = [...table?.notes ?? []];
  const only = options.only ? [...new Set(options.only)].sort((a, b) => a - b) : null;
  const plan: Plan = {
    method: options.method ?? "fast",
    seed: options.seed ?? 0,
    sampler: options.sampler ?? "random",
    total_runs: totalRuns(options, table, varied.length > 0, notes),
    starts: options.starts ?? 1,
    trajectories: options.trajectories ?? false,
    inputs: [...varied],
    pinned: varied.filter((entry) => set.includes(entry) || begun?.pinned.includes(entry)),
    cases: table?.hash ?? null,
    labelled: table?.labels !== undefined,
    only,
    shard: options.shard ?? null,
  };
  if (only && only.at(-1)! >= plan.total_runs) {
    throw new InputError(
      `--only ${only.at(-1)}: the study's runs are 0 to ${
        plan.total_runs - 1
      }. Give one of those, or the study's own --runs.`,
    );
  }
  if (!table && !begun) checkCentres(problem.names, plan.pinned);
  const parametersOf = table
    ? (run: number): Float64Array =>
      table.values.slice(run * varied.length, (run + 1) * varied.length)
    : makeSampler(problem, { ...plan, runs: plan.total_runs }, plan.pinned);
  return {
    problem,
    plan,
    table: table?.text,
    notes,
    warnings: table?.warnings ?? [],
    get: (run) => ({ run, parameters: parametersOf(run), label: table?.labels?.[run] }),
  };
}

function totalRuns(
  { runs, only, sampler }: CaseOptions,
  table: CaseTable | undefined,
  varies: boolean,
  notes: string[],
): number {
  if (table) {
    const rows = table.values.length / table.columns.length;
    if (runs === undefined || runs === rows) return rows;
    throw new InputError(
      `--runs is ${runs}, but --cases has ${rows} rows, one for each run. Leave --runs out, or use --only.`,
    );
  }
  if (!varies) {
    if (runs !== undefined && runs > 1) {
      notes.push("The problem has no dispersions, so it is solved once.");
    }
    return 1;
  }
  // Only a Latin hypercube needs to know the size of the study that a run is from.
  const implied = sampler === "lhs"
    ? 0
    : (only ?? []).reduce((most, run) => Math.max(most, run + 1), 0);
  return runs ?? Math.max(DEFAULT_RUNS, implied);
}
