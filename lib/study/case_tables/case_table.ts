import { decodeText, isInCodePage, listed, quoted, readBytes } from "../../base/files/text.ts";
import { isJson, jsonGrid } from "../../base/tabular/json_grid.ts";
import {
  findGrid,
  type Grid,
  isBlank,
  withIndexColumn,
  withoutFences,
} from "../../base/tabular/layout.ts";
import { findNumberedGrid } from "../../base/tabular/numbered_grid.ts";
import { ALL_ARE_CASES } from "../../base/tabular/summary_rows.ts";
import { readValues } from "../../base/tabular/values.ts";
import { isWorkbook, namedSheet, readSheets, type Sheet } from "../../base/tabular/workbook.ts";
import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { ChosenColumns } from "./chosen_columns.ts";
import { assignColumns, parameterEntries } from "./columns.ts";
import { findLabels, labelColumn, labelsAt } from "./labels.ts";

/** Values of parameters, one run a row. The columns are in the problem's order. */
export interface CaseTable {
  columns: string[];
  /** In row-major order. */
  values: Float64Array;
  /** `values` including the rows of totals and means, which are not cases. */
  withSummaries?: Float64Array;
  /** One for each row, where the table has labels or run numbers of its own. */
  labels?: string[];
  /** Notes for the user on how the table was read. */
  notes: string[];
  /** Doubts about rows that may distort the statistics. The verdict shows them. */
  warnings: string[];
}

/** How a table of cases is to be read. */
export interface TableOptions {
  /**
   * Reads only these columns. Each is `"m_wet"`, `"r_init[0]=x0"` for a column of another name, or
   * `"m_wet=3"` for the third one.
   */
  columns?: string[];
  /** The workbook's sheet to read. By default the first that has columns to read. */
  sheet?: string;
}

/** Reads delimited text, JSON lines or a workbook, told apart by content, since a pipe has no name. */
export async function loadCaseTable(
  file: string,
  problem: Problem,
  { columns, sheet }: TableOptions = {},
): Promise<CaseTable> {
  const bytes = await readBytes(file, LIMITS.tableBytes);
  if (!isWorkbook(bytes)) {
    if (sheet !== undefined) {
      throw new InputError(`--sheet is for a workbook, and ${file} is none. Leave it out.`);
    }
    const table = readCaseTable(decodeText(bytes, file), file, problem, columns);
    if (isInCodePage(bytes) && table.labels?.some((label) => /\P{ASCII}/u.test(label))) {
      table.notes.push(
        `${file} is not in UTF-8, and was read as Windows-1252. If its labels look wrong, save it as UTF-8.`,
      );
    }
    return table;
  }
  return await readWorkbook(bytes, file, problem, { columns, sheet });
}

async function readWorkbook(
  bytes: Uint8Array<ArrayBuffer>,
  file: string,
  problem: Problem,
  { columns, sheet }: TableOptions,
): Promise<CaseTable> {
  const chosen = columns && new ChosenColumns(columns, problem);
  const sheets = await readSheets(bytes, file);
  const isKnown = chosen?.isKnown ?? parameterEntries(problem).has;
  const filled = sheets.filter(({ text }) => !isBlank(text)).sort((a, b) =>
    +a.isHidden - +b.isHidden
  );
  const hasColumns = ({ text }: Sheet): boolean =>
    findGrid(text, file, isKnown, [","])?.header.cells.some(isKnown) ?? false;
  const [first = filled[0] ?? sheets[0], ...others] = sheet !== undefined
    ? [namedSheet(sheets, sheet, file)]
    : chosen?.places
    ? filled
    : filled.filter(hasColumns);
  const place = sheets.length > 1 ? `${file}[${first.name}]` : file;
  const table = tableOf(gridOf(first.text, place, problem, chosen, [","]), place, problem, chosen);
  if (others.length === 0) return table;
  const note =
    `${file}: only the sheet "${first.name}" was read. For another, add --sheet with its name: ${
      listed(others.map(({ name }) => quoted(name)), 20)
    }.`;
  return { ...table, notes: [note, ...table.notes] };
}

export function readCaseTable(
  pasted: string,
  file: string,
  problem: Problem,
  columns?: string[],
): CaseTable {
  const chosen = columns && new ChosenColumns(columns, problem);
  const text = withoutFences(pasted);
  const grid = isJson(text) ? jsonGrid(text, file) : gridOf(text, file, problem, chosen);
  return tableOf({ ...grid, allAreCases: text.startsWith(ALL_ARE_CASES) }, file, problem, chosen);
}

function gridOf(
  text: string,
  file: string,
  problem: Problem,
  chosen?: ChosenColumns,
  delimiters?: string[],
): Grid {
  if (isBlank(text)) {
    throw new InputError(`${file} is empty. Give it a header, and a row for each run.`);
  }
  if (chosen?.places) return findNumberedGrid(text, file, chosen.places, delimiters);
  const entries = parameterEntries(problem);
  const grid = findGrid(text, file, chosen?.isKnown ?? entries.has, delimiters);
  if (grid) return withIndexColumn(grid);
  const example = entries.all.slice(0, 2).map((entry, i) => `${entry}=${i + 1}`).join(",");
  throw new InputError(
    `${file}: there is no header. Above the numbers, name each column like a parameter. ` +
      `Or give their numbers, as in --columns ${quoted(example || "NAME=1")}.`,
  );
}

function tableOf(grid: Grid, file: string, problem: Problem, chosen?: ChosenColumns): CaseTable {
  const { header } = grid;
  const entries = parameterEntries(problem).all;
  const { places, ignored, renamed, label } = chosen?.assign(grid, file) ??
    assignColumns(grid, file, problem);
  const columns = entries.filter((entry) => places.has(entry));
  const nominal = [...problem.parameters.values()].flat();
  const { values, withSummaries, leftOut, notes, doubts, warnings } = readValues(
    grid,
    file,
    columns.map((column) => ({
      place: places.get(column)!,
      nominal: nominal[entries.indexOf(column)],
    })),
    label,
  );
  if (values.length === 0) {
    const cause =
      `${file}:${header.line}: there are no rows below the header. Add one for each run.`;
    throw new InputError([cause, ...commentNotes(grid, file)].join("\n"));
  }
  const taken = new Set(places.values());
  const labelPlace = label ??
    findLabels(
      grid,
      [...header.cells.keys()].filter((place) => !taken.has(place)),
      problem,
      leftOut,
    );
  const unused = ignored.filter((place) => place !== labelPlace).map((place) =>
    header.cells[place]
  );
  const isRenamed = labelPlace !== undefined && labelColumn(problem) !== "label";
  return {
    columns,
    values,
    withSummaries,
    warnings,
    labels: labelPlace === undefined ? undefined : labelsAt(grid, labelPlace, leftOut),
    notes: [
      ...grid.notes,
      unused.length > 0 &&
      `${file}: these columns are not parameters, and were not used: ${unused.join(", ")}.`,
      renamed.length > 0 &&
      `${file}: numbered columns count from 1, as MATLAB writes them, unless one ends in 0. These were read: ${
        listed(renamed, 20)
      }.`,
      isRenamed &&
      `${file}: the problem has a "label" of its own, so the rows' labels are kept as ${
        labelColumn(problem)
      }.`,
      grid.hasUnits &&
      `${file}: the units in the header were not converted. The numbers must be in the problem's units.`,
      ...commentNotes(grid, file),
      ...notes,
      ...doubts,
    ].filter((note) => note !== false),
  };
}

function commentNotes({ commented }: Grid, file: string): string[] {
  if (commented.length === 0) return [];
  return [
    `${file}: these lines look like rows but begin like comments, and were not solved: ${
      listed(commented, 20)
    }. If that is a label, put quotes round it.`,
  ];
}
