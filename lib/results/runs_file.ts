/** The columns of runs.csv and trajectories.csv, and the way back from those files. */
import type { CaseResult } from "../batch/result.ts";
import { labelColumn } from "../case_tables/labels.ts";
import { countRuns, type Plan } from "../cases/plan.ts";
import { csvLine, splitRecord } from "../csv.ts";
import { InputError } from "../errors.ts";
import { LEADING_COLUMNS, TRAILING_COLUMNS } from "../problem/names.ts";
import { hasPhases, type Problem } from "../problem/problem.ts";
import { offGridColumn } from "../problem/tables.ts";
import type { Runs } from "../statistics/runs.ts";
import { STATUSES } from "../strategy/status.ts";
import { exists, wholeLines } from "./files.ts";

/** A file in which each run has `lines` lines, one after the other. */
export interface Format {
  header: string[];
  lines: number;
  /** The places of the columns that may hold any text. */
  texts: number[];
  write(result: CaseResult): string;
}

export function runsFormat(problem: Problem, { labelled }: Plan): Format {
  const { varied, outputs } = problem;
  const [names, added] = [false, true].map((kind) =>
    outputs.filter(({ isAdded }) => isAdded === kind).map(({ name }) => name)
  );
  const header = ["run", ...varied, ...LEADING_COLUMNS, ...names, ...TRAILING_COLUMNS, ...added];
  const tables = [...problem.names.tables.all.keys()];
  header.push(...tables.map(offGridColumn));
  return {
    header: labelled ? [...header, labelColumn(problem)] : header,
    lines: 1,
    texts: [header.indexOf("worst_constraint"), header.length],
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
        ...(labelled ? [result.label] : []),
      ]),
  };
}

export function trajectoriesFormat(problem: Problem): Format {
  const { states, controls, settings } = problem;
  const names = ["t", ...[...states, ...controls].map(({ name }) => name), "dilation"];
  return {
    header: ["run", "node", ...names, ...hasPhases(problem) ? ["phase"] : []],
    lines: settings.nodes,
    texts: [2 + names.length],
    write: ({ run, trajectory, phases }) =>
      trajectory.t.map((_, node) =>
        csvLine([
          run,
          node,
          ...names.map((name) => trajectory[name][node]),
          ...phases ? [phases[node]] : [],
        ])
      ).join(""),
  };
}

/** All the lines of one run, and where they are in the file. */
export interface Block {
  run: number;
  rows: string[][];
  start: number;
  end: number;
}

/** The runs of a file that are whole and sound. The others are passed over, to be solved again. */
export function* soundBlocks(path: string, { header, lines, texts }: Format): Generator<Block> {
  if (!exists(path)) return;
  let block: Block | undefined;
  for (const { text, start, end } of wholeLines(path)) {
    if (start === 0) {
      if (`${text}\n` === csvLine(header)) continue;
      throw new InputError(
        `${path}:1: these are not the study's columns. Was it saved by another program? Put the original back.`,
      );
    }
    const cells = splitRecord(text);
    if (
      cells?.length !== header.length ||
      !cells.every((cell, i) => texts.includes(i) || isSound(header[i], cell))
    ) {
      continue;
    }
    const run = Number(cells[0]), node = lines > 1 ? Number(cells[1]) : 0;
    if (node === 0) block = { run, rows: [], start, end: start };
    if (block?.run !== run || block.rows.length !== node || block.end !== start) continue;
    block.end = end;
    if (block.rows.push(cells) === lines) yield block;
  }
}

function isSound(column: string, cell: string): boolean {
  if (column === "run") return /^\d+$/.test(cell);
  if (Number.isFinite(+cell)) return column !== "status" || cell !== "";
  return column === "status" && STATUSES.some((status) => status === cell);
}

/** Text as it was before it was kept from being taken for a formula. */
function unescaped(cell: string): string {
  return cell.replace(/^'(?=[-=+@])/, "");
}

/** Reads up to as many runs as the plan has. */
export function readRuns(path: string, problem: Problem, plan: Plan): Runs {
  const most = countRuns(plan), labels: string[] = [];
  const format = runsFormat(problem, plan), status = format.header.indexOf("status");
  const columns = format.header.map(() => new Float64Array(most));
  const statuses = new Uint8Array(most),
    constraints: string[] = [],
    names = new Map<string, string>();
  for (const { rows: [cells] } of soundBlocks(path, format)) {
    const row = constraints.length, name = unescaped(cells[format.texts[0]]);
    if (row === most) break;
    cells.forEach((cell, i) => columns[i][row] = cell === "" ? NaN : Number(cell));
    statuses[row] = STATUSES.findIndex((one) => one === cells[status]);
    if (plan.labelled) labels.push(unescaped(cells.at(-1)!));
    if (!names.has(name)) names.set(name, name);
    constraints.push(names.get(name)!);
  }
  const count = constraints.length;
  return {
    columns: new Map(format.header.map((name, i) => [name, columns[i].subarray(0, count)])),
    statuses: statuses.subarray(0, count),
    constraints,
    labels: plan.labelled ? labels : undefined,
  };
}
