/** Puts the numbers of tables' files into a problem, so that nothing later needs the files. */
import { isAbsolute, join } from "node:path";
import { decodeText, readBytes } from "../../base/files/text.ts";
import {
  raspRows,
  withoutSemicolonComments,
  withSingleTabs,
} from "../../base/tabular/field_files.ts";
import { isJson, jsonGrid } from "../../base/tabular/json_grid.ts";
import {
  bareName,
  findGrid,
  type Grid,
  isBlank,
  loosely,
  withIndexColumn,
  withoutFences,
} from "../../base/tabular/layout.ts";
import { findNumberedGrid } from "../../base/tabular/numbered_grid.ts";
import { readValues } from "../../base/tabular/values.ts";
import { isWorkbook, namedSheet, readSheets } from "../../base/tabular/workbook.ts";
import { InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { isTree, type Path, Source, type Tree } from "./source.ts";
import { conflictInWords, orderOf } from "./table_order.ts";

/** A name in the header, or a number that counts from 1. */
type Column = string | number;

/** The numbers of the chosen columns in one row. */
interface Point {
  line: number;
  numbers: number[];
}

export async function withTableFiles(source: Source): Promise<Source> {
  const layers = [...source.layers];
  const { tables } = source.tree;
  for (const [name, table] of Object.entries(isTree(tables) ? tables : {})) {
    if (!isTree(table) || typeof table.file !== "string") continue;
    const path = ["tables", name];
    const lastWith = (key: string): number =>
      source.layers.findLastIndex(({ tree }) => Object(tree.tables)[name]?.[key] != null);
    const owner = source.layers[lastWith("file")];
    const file = isAbsolute(table.file) ? table.file : join(owner.folder ?? ".", table.file);
    // A file that extends another may give numbers in place of its file.
    const isReplaced = Array.isArray(table.values) && lastWith("values") > lastWith("file");
    const notes: string[] = [];
    const numbers = isReplaced ? {} : await readTable(source, path, table, file, notes);
    layers.push({
      ...owner,
      notes,
      tree: { tables: { [name]: { file: null, sheet: null, ...numbers } } },
    });
  }
  return layers.length > source.layers.length ? new Source(layers) : source;
}

async function readTable(
  source: Source,
  path: Path,
  given: Tree,
  file: string,
  notes: string[],
): Promise<Tree> {
  const table = /\.eng$/i.test(file) ? { x: 1, values: 2, ...given } as Tree : given;
  const keys = table.y === undefined ? ["x", "values"] : ["x", "y", "values"];
  const stray = Object.keys(table).find((key) => ![...keys, "file", "sheet"].includes(key));
  if (stray !== undefined) {
    throw source.error(
      [...path, stray],
      `Unknown key "${stray}". ${suggest(stray, ["x", "y", "values", "file", "sheet"])}`,
    );
  }
  const columns = keys.map((key): Column => {
    const column = table[key];
    const first = keys.find((other) => table[other] === column);
    if (column !== undefined && first !== key) {
      throw source.error([...path, key], `This is the column of ${first} too. Choose another.`);
    }
    if (typeof column === "string") return bareName(column);
    if (Number.isInteger(column) && column as number >= 1) return column as number;
    throw source.error(
      [...path, key],
      "With a file, this is one of its columns. Give its name, or its number counted from 1.",
    );
  });
  try {
    const { points, place } = await pointsIn(file, columns, table.sheet?.toString(), notes);
    return columns.length === 2 ? asCurve(points, place, notes) : asSurface(points, place);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw source.error([...path, "file"], error.message);
  }
}

/**
 * Reads a table's file, and returns the `place` that messages should name. In a workbook, the default is
 * the one sheet that has the columns.
 */
async function pointsIn(
  file: string,
  columns: Column[],
  sheet: string | undefined,
  notes: string[],
): Promise<{ points: Point[]; place: string }> {
  const bytes = await readBytes(file, LIMITS.tableBytes);
  if (!isWorkbook(bytes)) {
    if (sheet !== undefined) throw new InputError(`${file} is no workbook. Remove sheet.`);
    const text = withoutFences(decodeText(bytes, file));
    return {
      points: isJson(text)
        ? readPoints(jsonGrid(text, file), file, columns)
        : pointsInText(text, file, columns, notes),
      place: file,
    };
  }
  const sheets = await readSheets(bytes, file);
  const isKnown = namesOneOf(columns);
  const filled = sheets.filter(({ text }) => !isBlank(text));
  const shown = filled.filter(({ isHidden }) => !isHidden);
  const fitting = (shown.length > 0 ? shown : filled).filter(({ text }) => {
    const header = findGrid(text, file, isKnown, [","])?.header.cells ?? [];
    return columns.every((column) =>
      typeof column === "number" || header.some(namesOneOf([column]))
    );
  });
  if (sheet === undefined && fitting.length > 1) {
    throw new InputError(
      `${file} has these columns on several sheets. Add sheet, with one of: ${
        fitting.map(({ name }) => name).join(", ")
      }.`,
    );
  }
  const { name, text } = sheet === undefined
    ? fitting[0] ?? filled[0] ?? sheets[0]
    : namedSheet(sheets, sheet, file);
  const place = sheets.length > 1 ? `${file}[${name}]` : file;
  return { points: readPoints(gridOf(text, place, columns, [","]), place, columns), place };
}

function pointsInText(written: string, file: string, columns: Column[], notes: string[]): Point[] {
  const read = (text: string): Point[] => readPoints(gridOf(text, file, columns), file, columns);
  const text = withoutSemicolonComments(written);
  const rasp = raspRows(text, file);
  if (rasp !== undefined) {
    const points = read(rasp);
    if (columns.join() !== "1,2" || points.some(({ numbers: [time] }) => time <= 0)) return points;
    notes.push(
      `${file} is a RASP thrust curve, so it begins with no thrust at time 0, which the format leaves out. Between its points it is a cubic, so its impulse may differ by about a percent from that of straight lines. Past its end it holds its last value: min(t, burn_time) as the argument stays on the grid.`,
    );
    return [{ line: 0, numbers: [0, 0] }, ...points];
  }
  const tabbed = withSingleTabs(text);
  if (tabbed?.isRagged) return read(tabbed.text);
  try {
    return read(text);
  } catch (error) {
    if (!(tabbed && error instanceof InputError)) throw error;
    return read(tabbed.text);
  }
}

function namesOneOf(columns: Column[]): (name: string) => boolean {
  return (name) =>
    columns.some((column) => typeof column === "string" && loosely(column) === loosely(name));
}

function gridOf(text: string, file: string, columns: Column[], delimiters?: string[]): Grid {
  if (isBlank(text)) {
    throw new InputError(`${file} is empty. Give it a header, and a row for each point.`);
  }
  if (columns.every((column) => typeof column === "number")) {
    return findNumberedGrid(text, file, columns.map((column) => column - 1), delimiters);
  }
  const grid = findGrid(text, file, namesOneOf(columns), delimiters);
  if (grid) return withIndexColumn(grid);
  throw new InputError(
    `${file}: there is no header. Add one, or give the columns' numbers, as {x: 1, values: 2}.`,
  );
}

function placeOf({ header: { line, cells } }: Grid, file: string, column: Column): number {
  const refuse = (cause: string): InputError => new InputError(`${file}:${line}: ${cause}`);
  if (typeof column === "number") {
    if (column <= cells.length) return column - 1;
    throw refuse(`there is no column ${column}. The last is ${cells.length}.`);
  }
  const alike = [...cells.keys()].filter((place) => namesOneOf([column])(cells[place]));
  const exact = alike.filter((place) => cells[place] === column);
  const [place, rival] = exact.length > 0 ? exact : alike;
  if (place === undefined) {
    throw refuse(`there is no column "${column}". ${suggest(column, cells.filter(Boolean))}`);
  }
  if (rival === undefined) return place;
  throw refuse(
    `columns ${place + 1} and ${rival + 1} are both "${column}". Give the number of one.`,
  );
}

/** Reads a table's rows. An ambiguous number is an error, since no warning can be shown from here. */
function readPoints(grid: Grid, file: string, columns: Column[]): Point[] {
  const read = columns.map((column) => ({ place: placeOf(grid, file, column), nominal: 0 }));
  const { values, leftOut, doubts } = readValues(grid, file, read);
  if (doubts.length > 0) {
    throw new InputError(`${doubts[0]} If they are decimals, write one with a fourth decimal.`);
  }
  const rows = [...grid.rows].filter(({ line }) => !leftOut.has(line));
  if (rows.length < 2) {
    throw new InputError(`${file}:${grid.header.line}: a table needs at least two rows. Add some.`);
  }
  return rows.map(({ line }, i) => ({
    line,
    numbers: [...values.subarray(i * read.length, (i + 1) * read.length)],
  }));
}

function asCurve(points: Point[], file: string, notes: string[]): Tree {
  const [x, values] = [0, 1].map((i) => points.map(({ numbers }) => numbers[i]));
  const { indices, wasShuffled, conflict } = orderOf(x, (i) => values[i]);
  if (conflict) {
    throw new InputError(
      `${file}:${points[conflict.index].line}: ${
        conflictInWords(x[conflict.index])
      } The other is on line ${points[conflict.twin].line}.`,
    );
  }
  if (wasShuffled) {
    notes.push(
      `The rows of ${file} are in no order, and were sorted. If it holds several curves, keep one.`,
    );
  }
  return { x: indices.map((i) => x[i]), values: indices.map((i) => values[i]) };
}

/** Builds a two-argument table from one row for each pair of x and y, in any order. */
function asSurface(points: Point[], file: string): Tree {
  const found = new Map<string, Point>();
  for (const point of points) {
    const [x, y] = point.numbers;
    const twin = found.get(`${x} ${y}`);
    if (twin && twin.numbers[2] !== point.numbers[2]) {
      throw new InputError(
        `${file}:${point.line}: x = ${x}, y = ${y} is on line ${twin.line} too. Remove one: their values differ.`,
      );
    }
    found.set(`${x} ${y}`, point);
  }
  const [x, y] = [0, 1].map((i) =>
    [...new Set(points.map(({ numbers }) => numbers[i]))].sort((a, b) => a - b)
  );
  const values = x.map((a) =>
    y.map((b) => {
      const point = found.get(`${a} ${b}`);
      if (point) return point.numbers[2];
      const { line } = points.find(({ numbers }) => numbers[0] === a)!;
      throw new InputError(
        `${file}:${line}: the table is ragged: x = ${a} has no row with y = ${b}. Give one for each pair.`,
      );
    })
  );
  return { x, y, values };
}
