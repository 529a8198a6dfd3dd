import { allocated } from "../../base/numbers/buffers.ts";
import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import type { ProblemDefinition } from "../../problem/language/definition.ts";
import { checkCentres } from "../../problem/language/independence.ts";
import { applyOverrides, type Overrides } from "../../problem/language/overrides.ts";
import { compileProblem, type Problem } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { checkReportKeys } from "../../problem/language/report_keys.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import type { Source } from "../../problem/language/source.ts";
import { withStoredSettings } from "../../problem/language/stored_settings.ts";
import type { Case } from "../../problem/sampling/case.ts";
import type { Sampler } from "../../problem/sampling/sampling.ts";
import type { CaseTable, TableOptions } from "../case_tables/case_table.ts";
import { countPoints, pointOf, sampleOf, type StudyDesign, valuesAt } from "./design.ts";
import { type CaseObject, givenCases } from "./given_cases.ts";
import { readSweep, type SweepOption, sweptSampler } from "./sweep.ts";

/** Which cases to solve, and by which method. */
export interface CaseOptions extends TableOptions {
  /**
   * The number of samples, at each point of any `sweep`. 256 by default. A problem with no dispersions and
   * no `cases` is solved once.
   */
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
  /** A grid of values, such as `["m_wet=1.9:2.1:5"]` or `{ "r_init[0]": [6, 7, 9] }`. Every point gets the same samples. */
  sweep?: SweepOption;
  method?: Method;
  /** Guesses to solve for each case. The cheapest that converges is kept. */
  starts?: number;
  /** Only these runs, counted from 0. */
  only?: number[];
}

/** A problem, with the cases that are to be solved. */
export interface Cases {
  problem: Problem;
  design: StudyDesign;
  /** The table of cases as clean CSV, if there is one. */
  table?: string;
  /** The entries that `set` has changed. */
  set: string[];
  notes: string[];
  /** Warnings about rows of the table that may be totals or means. */
  warnings: string[];
  get(run: number): Case;
}

const DEFAULT_RUNS = 256;

/** The study that is being resumed, as its folder records it. */
export type ResumedStudy = StudyDesign & { problem: ProblemDefinition };

/** Works out a study's cases. A `resumed` study keeps its stored settings where none are stated anew. */
export async function designStudy(
  base: Source,
  options: CaseOptions & Partial<Pick<StudyDesign, "shard" | "trajectories">>,
  resumed?: ResumedStudy,
): Promise<Cases> {
  const settled = resumed ? withStoredSettings(base, resumed.problem) : base;
  const { source, pinned: set } = applyOverrides(settled, options.set ?? {});
  const dispersed = compileProblem(source);
  const table = await givenCases(options.cases, options, dispersed, resumed);
  const both = table?.columns.find((column) => set.includes(column));
  if (both) {
    throw new InputError(
      `${both} is given by --set and by a column of --cases. Remove one of them.`,
    );
  }
  const sweep = readSweep(options.sweep, dispersed);
  const swept = sweep.map(({ name }) => name);
  const twice = swept.find((name) => set.includes(name) || table?.columns.includes(name));
  if (twice) {
    const other = set.includes(twice) ? "--set" : "a column of --cases";
    throw new InputError(`${twice} is given by --sweep and by ${other}. Remove one of them.`);
  }
  const drawn = table?.columns ?? dispersed.varied;
  const points = countPoints(sweep);
  const problem = table || swept.length > 0
    ? compileProblem(source, [...new Set([...drawn, ...swept])])
    : dispersed;
  const { noise = [], processes = [] } = simulationOf(problem) ?? {};
  checkReportKeys(problem);
  const hasNoise = noise.length + processes.length > 0;
  const varies = hasNoise || drawn.some((entry) => !swept.includes(entry));
  const { varied } = problem;
  const notes = [
    ...source.layers.flatMap(({ notes = [] }) => notes),
    ...problem.names.tables.notes,
    ...table?.notes ?? [],
  ];
  const only = options.only ? [...new Set(options.only)].sort((a, b) => a - b) : null;
  const design: StudyDesign = {
    method: options.method ?? "fast",
    seed: options.seed ?? 0,
    sampler: options.sampler ?? "random",
    total_runs: points * countSamples(options, table, varies, points, notes),
    starts: options.starts ?? 1,
    trajectories: options.trajectories ?? false,
    inputs: [...varied],
    pinned: varied.filter((entry) => set.includes(entry) || resumed?.pinned.includes(entry)),
    cases: table?.hash ?? null,
    labelled: table?.labels !== undefined,
    sweep,
    only,
    shard: options.shard ?? null,
  };
  if (design.total_runs > LIMITS.runs) {
    throw new InputError(
      `The ${points} points of --sweep make ${design.total_runs} runs, and a study may have ${LIMITS.runs}. Give fewer points or --runs.`,
    );
  }
  if (only && only.at(-1)! >= design.total_runs) {
    throw new InputError(
      `--only ${only.at(-1)}: the study's runs are 0 to ${
        design.total_runs - 1
      }. Give one of those, or the study's own --runs.`,
    );
  }
  if (!table && !resumed) checkCentres(dispersed.names, design.pinned);
  const valuesOf = table
    ? (sample: number): Float64Array =>
      table.values.subarray(sample * drawn.length, (sample + 1) * drawn.length)
    : sweptSampler(dispersed, design);
  const get = (run: number): Case => {
    const sample = sampleOf(sweep, run);
    const parameters = allocated(varied.length);
    parameters.set(valuesOf(sample, run));
    valuesAt(sweep, pointOf(sweep, run))
      .forEach((value, i) => parameters[varied.indexOf(swept[i])] = value);
    return { run, seed: design.seed, sample, parameters, label: table?.labels?.[sample] };
  };
  // Sampling one case now throws for a bad distribution before anything is written.
  get(0);
  return {
    problem,
    design,
    table: table?.text,
    set,
    notes,
    warnings: table?.warnings ?? [],
    get,
  };
}

/** The runs at each point of the sweep. */
function countSamples(
  { runs, only, sampler }: CaseOptions,
  table: CaseTable | undefined,
  varies: boolean,
  points: number,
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
      notes.push(
        `The problem has no dispersions, so it is solved once${
          points > 1 ? " at each point" : ""
        }.`,
      );
    }
    return 1;
  }
  // Only a Latin hypercube needs to know the size of the study that a run is from.
  const implied = sampler === "lhs"
    ? 0
    : (only ?? []).reduce((most, run) => Math.max(most, Math.floor(run / points) + 1), 0);
  return runs ?? Math.max(DEFAULT_RUNS, implied);
}
