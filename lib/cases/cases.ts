import { createHash } from "node:crypto";
import { type CaseTable, parameterEntries, readCaseTable } from "../case_tables/case_table.ts";
import { csvLine } from "../csv.ts";
import { InputError, suggest } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { entryNames } from "../problem/definition.ts";
import { applyOverrides, type Overrides } from "../problem/overrides.ts";
import { compileProblem, type Problem } from "../problem/problem.ts";
import type { Method } from "../problem/settings.ts";
import type { Source } from "../problem/source.ts";
import { makeSampler, type Sampler } from "../sampling/sampling.ts";
import { readText } from "../text.ts";
import type { Plan } from "./plan.ts";

/** One run of a study: its number, and a value for each of the problem's `varied`. */
export interface Case {
  run: number;
  parameters: Float64Array;
}

/** Which cases to solve, and by which method. */
export interface CaseOptions {
  /** 256 by default. A problem with no dispersions and no `cases` is solved once. */
  runs?: number;
  /** 0 by default. */
  seed?: number;
  sampler?: Sampler;
  /**
   * In place of the dispersions: the path of a table, or one object a run, such as
   * `{ r_init: [7, 4, 1] }` or `{ "r_init[0]": 7 }`.
   */
  cases?: string | Record<string, number | number[]>[];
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
  get(run: number): Case;
}

const DEFAULT_RUNS = 256;

/** `alreadyPinned` is for a source that has its overrides worked in. */
export async function planCases(
  base: Source,
  options: CaseOptions & Partial<Pick<Plan, "shard" | "trajectories">>,
  alreadyPinned: string[] = [],
): Promise<Cases> {
  const { source, pinned: set } = applyOverrides(base, options.set ?? {});
  const dispersed = compileProblem(source);
  const table = options.cases === undefined ? undefined : await loadTable(options.cases, dispersed);
  const both = table?.columns.find((column) => set.includes(column));
  if (both) {
    throw new InputError(
      `${both} is given by --set and by a column of --cases. Remove one of them.`,
    );
  }
  const problem = table ? compileProblem(source, table.columns) : dispersed;
  const { varied } = problem, notes = [...table?.notes ?? []];
  const only = options.only ? [...new Set(options.only)].sort((a, b) => a - b) : null;
  const text = table && tableText(table);
  const plan: Plan = {
    method: options.method ?? "fast",
    seed: options.seed ?? 0,
    sampler: options.sampler ?? "random",
    total_runs: totalRuns(options, table, varied.length > 0, notes),
    starts: options.starts ?? 1,
    trajectories: options.trajectories ?? false,
    inputs: [...varied],
    pinned: varied.filter((entry) => set.includes(entry) || alreadyPinned.includes(entry)),
    cases: text ? createHash("sha256").update(text).digest("hex") : null,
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
  const parametersOf = table
    ? (run: number): Float64Array =>
      table.values.slice(run * varied.length, (run + 1) * varied.length)
    : makeSampler(problem, { ...plan, runs: plan.total_runs }, plan.pinned);
  return {
    problem,
    plan,
    table: text,
    notes,
    get: (run) => ({ run, parameters: parametersOf(run) }),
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

async function loadTable(
  cases: NonNullable<CaseOptions["cases"]>,
  problem: Problem,
): Promise<CaseTable> {
  if (typeof cases === "string") {
    return readCaseTable(await readText(cases, LIMITS.tableBytes), cases, problem);
  }
  const entries = parameterEntries(problem), nominal = [...problem.parameters.values()].flat();
  const rows = cases.map((given, run) =>
    new Map(
      Object.entries(given).flatMap(([name, value]): [string, number][] => {
        const values = [value].flat();
        const size = entries.includes(name) ? 1 : problem.parameters.get(name)?.length;
        if (values.length === size) {
          return entryNames(name, size).map((entry, i) => [entry, values[i]]);
        }
        const cause = size === undefined
          ? `there is no parameter "${name}". ${
            suggest(name, new Set([...problem.parameters.keys(), ...entries]))
          }`
          : `${name} has ${size} value${size > 1 ? "s" : ""}. Give that many.`;
        throw new InputError(`cases[${run}]: ${cause}`);
      }),
    )
  );
  const columns = entries.filter((entry) => rows.some((row) => row.has(entry)));
  if (columns.length === 0) {
    throw new InputError(
      "cases: no parameter is given. Give one object for each run, or leave cases out.",
    );
  }
  const values = rows.flatMap((row) =>
    columns.map((column) => row.get(column) ?? nominal[entries.indexOf(column)])
  );
  return { columns, values: Float64Array.from(values), notes: [] };
}

function tableText({ columns, values }: CaseTable): string {
  let text = csvLine(columns);
  for (let at = 0; at < values.length; at += columns.length) {
    text += csvLine([...values.subarray(at, at + columns.length)]);
  }
  return text;
}
