/** Writes and reads the rows of runs.csv and of the trajectory files. */
import { csvLine, splitRecord, unescaped } from "../../base/files/csv.ts";
import { InputError } from "../../errors.ts";
import { PATH_POINTS } from "../../guidance/loop/true_flight.ts";
import { hasPhases } from "../../problem/language/control_problem.ts";
import { LEADING_COLUMNS, TRAILING_COLUMNS } from "../../problem/language/name_check.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import {
  type SimulationColumns,
  simulationColumns,
} from "../../problem/language/simulation_columns.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import { offGridColumn } from "../../problem/language/tables.ts";
import { STATUSES } from "../../solver/attempts/status.ts";
import { labelColumn } from "../case_tables/labels.ts";
import { countRuns, type StudyDesign } from "../cases/design.ts";
import {
  type CaseResult,
  type CaseRow,
  type FlownResult,
  missedStates,
} from "../running/result.ts";
import { missColumn } from "../statistics/misses.ts";
import type { Runs } from "../statistics/runs.ts";
import { exists, wholeLines } from "./files.ts";
import { FILES } from "./folder.ts";
import { SeriesColumns } from "./series.ts";

/** A file in which each run has `lines` lines, one after the other. */
export interface Format<Result = CaseResult> {
  header: string[];
  lines: number;
  /** The indices of the columns that may hold any text. */
  texts: number[];
  /** How many of the last columns a file of an earlier release may lack. Their cells are read as empty. */
  newer?: number;
  /** For runs.csv: the columns that are never empty, in any row or in a converged run's. A row that lacks one was cut short. */
  filled?: { always: number[]; converged: number[] };
  write(result: Result): string;
}

/** `lacking` is the number of last columns that the file does not have, as it is of an earlier release. */
export function runsFormat(
  problem: Problem,
  { labelled }: StudyDesign,
  lacking: number = 0,
): Format<CaseRow> {
  const { varied, outputs } = problem;
  const [names, added] = [false, true].map((kind) =>
    outputs.filter(({ isAdded }) => isAdded === kind).map(({ name }) => name)
  );
  const header = ["run", ...varied, ...LEADING_COLUMNS, ...names, ...TRAILING_COLUMNS, ...added];
  const tables = [...problem.names.tables.all.keys()];
  const guided = simulationColumns(problem);
  header.push(...tables.map(offGridColumn), ...guided?.leading ?? []);
  const missed = missedStates(problem);
  const newer = [...missed.map(missColumn), ...guided?.trailing ?? []];
  const all = [...header, ...labelled ? [labelColumn(problem)] : [], ...newer];
  const count = all.length - lacking;
  return {
    header: all.slice(0, count),
    newer: newer.length,
    filled: {
      always: [...all.keys()].filter((i) =>
        i <= header.indexOf("inner_iterations") || all[i] === guided?.plans
      ),
      converged: [
        ...[
          "cost",
          "final_time",
          "terminal_miss",
          "max_violation",
          ...tables.map(offGridColumn),
          ...missed.map(missColumn),
        ],
        ...guided
          ? [
            guided.relaxedPlans,
            guided.plannedCost,
            ...guided.finals.values(),
            ...guided.changed.values(),
            guided.reached ?? "cost",
          ]
          : [],
      ].map((name) => all.indexOf(name)),
    },
    lines: 1,
    texts: [header.indexOf("worst_constraint"), labelled ? header.length : -1],
    write: (result) =>
      csvLine([
        result.run,
        ...varied.map((name) => result.parameters[name]),
        ...[
          result.status,
          result.scpIterations,
          result.innerIterations,
          result.cost,
          result.finalTime,
        ],
        ...names.map((name) => result.outputs[name]),
        ...[result.terminalMiss, result.maxViolation, result.worstConstraint],
        ...added.map((name) => result.outputs[name]),
        ...tables.map((name) => result.offGrid![name]),
        ...(guided ? guidedCells(guided, result) : []),
        ...(labelled ? [result.label] : []),
        ...missed.map((name) => result.misses[name]),
        ...(guided ? trailingCells(guided, result.flown!) : []),
      ].slice(0, count)),
  };
}

function guidedCells(
  { finals, excesses }: SimulationColumns,
  { plans, failedPlans, flown }: CaseRow,
): (number | undefined)[] {
  return [
    ...[plans, failedPlans, flown!.relaxedPlans, flown!.plannedCost],
    ...finals.keys().map((name) => flown!.finals[name]),
    ...excesses.keys().map((name) => flown!.excesses[name]),
  ];
}

function trailingCells(
  { reached, eventTimes, changed, amounts }: SimulationColumns,
  flown: FlownResult,
): number[] {
  return [
    ...reached ? [+flown.reached!] : [],
    ...eventTimes.keys().map((name) => flown.eventTimes[name]),
    ...changed.keys().map((name) => flown.finals[name]),
    ...amounts.keys().map((name) => flown.excessAmounts[name]),
  ];
}

/** One kind of trajectory, with its files: for all runs, for the first ones, and for the extreme ones. */
export interface TrajectoryKind extends Format {
  files: { all: string; drawn: string; extremes: string };
}

/** The solver's trajectories, and under `simulate` also the true flights. A plain simulation has only those. */
export function trajectoryKinds(problem: Problem): TrajectoryKind[] {
  const { settings } = problem;
  const namesOf = (
    { states, controls }: Problem,
  ): string[] => ["t", ...[...states, ...controls].map(({ name }) => name)];
  const solved = {
    ...tabulated(
      new SeriesColumns(problem, problem),
      [...namesOf(problem), "dilation"],
      settings.nodes,
      ({ trajectory, phases }) => ({ path: trajectory, phases }),
    ),
    files: { all: FILES.trajectories, drawn: FILES.drawn, extremes: FILES.extremes },
  };
  const vehicle = simulationOf(problem)?.vehicle;
  if (vehicle === undefined) return [solved];
  const flown = tabulated(
    new SeriesColumns(problem, vehicle),
    namesOf(vehicle),
    PATH_POINTS,
    ({ flown }) => flown!,
  );
  if (isSimulation(problem.definition)) return [{ ...flown, files: solved.files }];
  return [solved, {
    ...flown,
    files: { all: FILES.flown, drawn: FILES.drawnFlown, extremes: FILES.flownExtremes },
  }];
}

function tabulated(
  series: SeriesColumns,
  names: string[],
  lines: number,
  partOf: (result: CaseResult) => { path: Record<string, number[]>; phases?: string[] },
): Format {
  return {
    header: [
      "run",
      "node",
      ...names,
      ...series.names,
      ...hasPhases(series.problem) ? ["phase"] : [],
    ],
    lines,
    texts: [2 + names.length + series.names.length],
    write(result): string {
      const { path, phases } = partOf(result);
      const more = series.cells(result.parameters, path, phases);
      return path.t.map((_, node) => {
        const values = names.map((name) => path[name][node]);
        return csvLine([
          result.run,
          node,
          ...values,
          ...more[node],
          ...phases ? [phases[node]] : [],
        ]);
      }).join("");
    },
  };
}

/** All the lines of one run, and where they are in the file. */
export interface Block {
  run: number;
  rows: string[][];
  /** Its first line as numbers. An empty cell is NaN. */
  numbers: number[];
  start: number;
  end: number;
  /** The commas that each of its lines lacks, in a file of an earlier release. */
  padding: string;
}

/**
 * The complete and valid runs of a file. The others are skipped, to be solved again. A file that is `merged` may hold
 * rows of an earlier release, whose newer cells are all empty.
 */
export function* validBlocks(
  path: string,
  { header, lines, texts, newer = 0, filled }: Format,
  merged: boolean = true,
): Generator<Block> {
  if (!exists(path)) return;
  let block: Block | undefined;
  let padding = "";
  const status = header.indexOf("status");
  for (const { text, start, end } of wholeLines(path)) {
    if (start === 0) {
      const lacking = header.length - (splitRecord(text)?.length ?? 0);
      padding = ",".repeat(Math.max(0, lacking));
      if (lacking <= newer && `${text}\n` === csvLine(header.slice(0, header.length - lacking))) {
        continue;
      }
      throw new InputError(
        `${path}:1: these are not the study's columns. Was it saved by another program? Put the original back.`,
      );
    }
    const cells = splitRecord(text + padding);
    if (cells?.length !== header.length) continue;
    const numbers = cells.map((cell) => cell === "" ? NaN : +cell);
    if (!cells.every((cell, i) => texts.includes(i) || isValid(header[i], cell, numbers[i]))) {
      continue;
    }
    if (cells.includes("")) {
      const isOld = merged && cells.slice(header.length - newer).every((cell) => cell === "");
      const known = header.length - (isOld ? newer : padding.length);
      const needed = [
        ...filled?.always ?? [],
        ...cells[status] === "converged" ? filled?.converged ?? [] : [],
      ];
      if (needed.some((i) => i < known && cells[i] === "")) continue;
    }
    const run = Number(cells[0]);
    const node = lines > 1 ? Number(cells[1]) : 0;
    if (node === 0) block = { run, rows: [], numbers, start, end: start, padding };
    if (block?.run !== run || block.rows.length !== node || block.end !== start) continue;
    block.end = end;
    if (block.rows.push(cells) === lines) yield block;
  }
}

function isValid(column: string, cell: string, number: number): boolean {
  if (column === "run") return /^\d+$/.test(cell);
  if (cell === "" || Number.isFinite(number)) return column !== "status" || cell !== "";
  return column === "status" && STATUSES.some((status) => status === cell);
}

/** Reads up to as many runs as the design has. */
export function readRuns(path: string, problem: Problem, design: StudyDesign): Runs {
  const most = countRuns(design);
  const labels: string[] = [];
  const format = runsFormat(problem, design);
  const status = format.header.indexOf("status");
  const columns = format.header.map(() => new Float64Array(most));
  const statuses = new Uint8Array(most);
  const constraints: string[] = [];
  const names = new Map<string, string>();
  for (const { rows: [cells], numbers } of validBlocks(path, format)) {
    const row = constraints.length;
    const name = unescaped(cells[format.texts[0]]);
    if (row === most) break;
    for (let i = 0; i < numbers.length; i++) columns[i][row] = numbers[i];
    statuses[row] = STATUSES.findIndex((one) => one === cells[status]);
    if (design.labelled) labels.push(unescaped(cells[format.texts[1]]));
    if (!names.has(name)) names.set(name, name);
    constraints.push(names.get(name)!);
  }
  const count = constraints.length;
  return {
    columns: new Map(format.header.map((name, i) => [name, columns[i].subarray(0, count)])),
    statuses: statuses.subarray(0, count),
    constraints,
    labels: design.labelled ? labels : undefined,
  };
}
