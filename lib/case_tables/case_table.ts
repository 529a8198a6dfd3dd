import { InputError, nearest, suggest } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { entryNames } from "../problem/definition.ts";
import { LEADING_COLUMNS, TRAILING_COLUMNS } from "../problem/names.ts";
import type { Problem } from "../problem/problem.ts";
import { findGrid, type Grid, type Row } from "./layout.ts";
import { areQuantities, NumberReader } from "./numbers.ts";

/** Values of parameters, one run a row. The columns are in the problem's order. */
export interface CaseTable {
  columns: string[];
  /** Row after row. */
  values: Float64Array;
  /** What the user should know about how it was read. */
  notes: string[];
}

const LABEL =
  /^(|_.*|unnamed.*|level_0|(run|case|row|sample|trial|scenario|test)[ _.-]?(id|no\.?|nr\.?|num|number|name|label|index|#)?|index|idx|id|i|n|no\.?|nr\.?|#|label|name|comments?|notes?|description)$/i;

export function parameterEntries({ parameters }: Problem): string[] {
  return [...parameters].flatMap(([name, { length }]) => entryNames(name, length));
}

export function readCaseTable(text: string, file: string, problem: Problem): CaseTable {
  const entries = parameterEntries(problem);
  const byLowerCase = Map.groupBy(entries, (entry) => entry.toLowerCase());
  const matches = (name: string): string[] => {
    const alike = byLowerCase.get(name.toLowerCase()) ?? [];
    return alike.includes(name) ? [name] : alike;
  };
  const grid = withIndexColumn(findGrid(text, file, (name) => matches(name).length > 0));
  const { places, ignored } = assignColumns(grid, file, problem, matches);
  const columns = entries.filter((entry) => places.has(entry));
  const nominal = [...problem.parameters.values()].flat();
  const { values, doubts } = readValues(
    grid,
    file,
    new Map(columns.map((column) => [places.get(column)!, nominal[entries.indexOf(column)]])),
  );
  const notes = [
    ...(ignored.length > 0
      ? [`${file}: these columns are not parameters, and were not used: ${ignored.join(", ")}.`]
      : []),
    ...(grid.hasUnits
      ? [
        `${file}: the units in the header were not converted. The numbers must be in the problem's units.`,
      ]
      : []),
    ...commentNotes(grid, file),
    ...doubts,
  ];
  return { columns, values, notes };
}

function commentNotes({ commented }: Grid, file: string): string[] {
  if (commented.length === 0) return [];
  const lines = commented.slice(0, 20).join(", ") +
    (commented.length > 20 ? ` and ${commented.length - 20} more` : "");
  return [
    `${file}: these lines look like rows but begin like comments, and were not solved: ${lines}. If that is a label, put quotes round it.`,
  ];
}

/** R and pandas may leave the column of row numbers out of the header. */
function withIndexColumn(grid: Grid): Grid {
  let first: number | undefined, count = 0;
  for (const { cells } of grid.rows) {
    first ??= Number(cells[0]);
    const isIndexed = cells.length === grid.header.cells.length + 1 && cells.at(-1)!.trim() !== "";
    if (!isIndexed || grid.delimiter === "," || first > 1 || cells[0] !== String(first + count++)) {
      return grid;
    }
  }
  return { ...grid, header: { ...grid.header, cells: ["", ...grid.header.cells] } };
}

function assignColumns(
  { header, rows }: Grid,
  file: string,
  problem: Problem,
  matches: (name: string) => string[],
): { places: Map<string, number>; ignored: string[] } {
  const entries = parameterEntries(problem);
  const results = [
    ...LEADING_COLUMNS,
    ...TRAILING_COLUMNS,
    ...problem.outputs.map(({ name }) => name),
  ];
  const [firstResult, lastResult] = ["status", "worst_constraint"].map((name) =>
    header.cells.indexOf(name)
  );
  const places = new Map<string, number>(), ignored: string[] = [];
  header.cells.forEach((name, place) => {
    const refuse = (cause: string): InputError =>
      new InputError(
        `${file}:${header.line}: column ${place + 1}, "${name.slice(0, 80)}": ${cause}`,
      );
    const [entry, rival] = matches(name);
    if (rival) {
      throw refuse(`this could be ${entry} or ${rival}. Use the parameter's own letter case.`);
    }
    if (places.has(entry)) {
      throw refuse(`column ${places.get(entry)! + 1} is ${entry} too. Remove one.`);
    }
    if (entry) return void places.set(entry, place);
    const size = problem.parameters.get(name)?.length;
    if (size) {
      throw refuse(
        `this is a vector. Give each entry a column of its own: ${
          entryNames(name, size).join(", ")
        }.`,
      );
    }
    const holdsNumbers = (): boolean =>
      areQuantities(Array.from(rows, ({ cells }) => cells[place] ?? ""));
    if (name === "" && place > 0 && holdsNumbers()) {
      throw refuse("it has numbers and no name. Name it, or remove it.");
    }
    const isOurs = results.includes(name.toLowerCase()) ||
      (firstResult >= 0 && place > firstResult && place < lastResult);
    if (LABEL.test(name) || isOurs) return void (name && !isOurs && ignored.push(name));
    // Such as optimal_fuel: what another solver found for the case.
    const isResult = results.some((result) =>
      `_${name.toLowerCase()}_`.includes(`_${result.toLowerCase()}_`)
    );
    if (nearest(name, entries) === undefined && (isResult || !holdsNumbers())) {
      return void ignored.push(name);
    }
    throw refuse(
      `there is no such parameter. ${
        suggest(name, entries)
      } To have a column ignored, begin its name with _.`,
    );
  });
  if (places.size > 0) return { places, ignored };
  throw new InputError(
    `${file}:${header.line}: no column is named like a parameter. ${suggest("", entries)}`,
  );
}

/** `nominals` holds the place of each column that is read, with its parameter's nominal value. */
function readValues(
  grid: Grid,
  file: string,
  nominals: Map<number, number>,
): { values: Float64Array; doubts: string[] } {
  const { header, rows, delimiter } = grid, places = [...nominals.keys()];
  const reader = new NumberReader(delimiter, header.cells.length);
  let count = 0;
  for (const row of rows) {
    checkWidth(row, header, file, delimiter);
    for (const place of places) reader.show(row.cells[place] ?? "");
    if (++count > LIMITS.runs) {
      throw new InputError(`${file} has more than ${LIMITS.runs} rows. Split it.`);
    }
  }
  if (count === 0) {
    const cause =
      `${file}:${header.line}: there are no rows below the header. Add one for each run.`;
    throw new InputError([cause, ...commentNotes(grid, file)].join("\n"));
  }
  const values = new Float64Array(count * places.length);
  const doubts: string[] = [];
  let next = 0;
  for (const { line, cells } of rows) {
    for (const [place, nominal] of nominals) {
      const cell = cells[place] ?? "", value = reader.read(cell, nominal);
      const placed = (cause: string): string =>
        `${file}:${line}: column ${place + 1}, "${header.cells[place]}": ${cause}.`;
      if (typeof value === "string") throw new InputError(placed(value));
      if (nominal === 0 && doubts.length === 0 && reader.mayBeGrouped(cell)) {
        doubts.push(
          placed(
            `"${cell.trim()}" and its like were read as decimals. If they are thousands, remove the points`,
          ),
        );
      }
      values[next++] = value;
    }
  }
  return { values, doubts };
}

/** Between spaces, a missing cell would move the others into the wrong columns. */
function checkWidth({ line, cells }: Row, header: Row, file: string, delimiter: string): void {
  const filled = cells.findLastIndex((cell) => cell.trim() !== "") + 1, { length } = header.cells;
  if (filled <= length && (delimiter !== " " || filled === length)) return;
  const hint = delimiter === "," && filled > length
    ? "With decimal commas, separate the cells by semicolons."
    : "Give each column one cell, and put quotes round a label.";
  throw new InputError(
    `${file}:${line}: column ${
      Math.min(filled, length) + 1
    }: the row has ${filled} cells, and the header has ${length}. ${hint}`,
  );
}
