/** Puts the numbers of tables' files into a problem, so that nothing later needs the files. */
import { isAbsolute, join } from "node:path";
import { decodeText, readBytes } from "../../base/files/text.ts";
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
import { gridFault } from "./tables.ts";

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
    const numbers = isReplaced ? {} : await readTable(source, path, table, file);
    layers.push({
      ...owner,
      tree: { tables: { [name]: { file: null, sheet: null, ...numbers } } },
    });
  }
  return layers.length > source.layers.length ? new Source(layers) : source;
}

async function readTable(source: Source, path: Path, table: Tree, file: string): Promise<Tree> {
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
    const { grid, place } = await readGrid(file, columns, table.sheet?.toString());
    const points = readPoints(grid, place, columns);
    return columns.length === 2 ? asCurve(points, place) : asSurface(points, place);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw source.error([...path, "file"], error.message);
  }
}

/**
 * Reads a table's file, and returns the `place` that messages should name. In a workbook, the default is
 * the one sheet that has the columns.
 */
async function readGrid(
  file: string,
  columns: Column[],
  sheet?: string,
): Promise<{ grid: Grid; place: string }> {
  const bytes = await readBytes(file, LIMITS.tableBytes);
  if (!isWorkbook(bytes)) {
    if (sheet !== undefined) throw new InputError(`${file} is no workbook. Remove sheet.`);
    const text = withoutFences(decodeText(bytes, file));
    return { grid: isJson(text) ? jsonGrid(text, file) : gridOf(text, file, columns), place: file };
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
  return { grid: gridOf(text, place, columns, [","]), place };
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

function asCurve(points: Point[], file: string): Tree {
  const [x, values] = [0, 1].map((i) => points.map(({ numbers }) => numbers[i]));
  const fault = gridFault(x);
  if (fault) throw new InputError(`${file}:${points[fault.index].line}: ${fault.message}`);
  return { x, values };
}

/** Builds a two-argument table from one row for each pair of x and y, in any order. */
function asSurface(points: Point[], file: string): Tree {
  const found = new Map<string, Point>();
  for (const point of points) {
    const [x, y] = point.numbers;
    const twin = found.get(`${x} ${y}`);
    if (twin) {
      throw new InputError(
        `${file}:${point.line}: x = ${x}, y = ${y} is on line ${twin.line} too. Remove one.`,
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
