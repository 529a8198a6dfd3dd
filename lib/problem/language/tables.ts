/** Checks the `tables` of a problem, and compiles their lookups. */
import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { Graph, isConstant, type Node } from "../graph/graph.ts";
import { Axis, Table } from "../graph/lookup.ts";
import { entriesOf, type ProblemDefinition, type TableDefinition } from "./definition.ts";
import { compileExpression } from "./expression.ts";
import { CONSTANTS, type Vector, zip } from "./functions.ts";
import type { Path, Source } from "./source.ts";
import { isName } from "./syntax.ts";
import { conflictInWords, type Order, orderOf } from "./table_order.ts";

/** Bounds a table's numbers, and one over its shortest interval, to leave room in f32 for slopes. */
const LARGEST = 1e30;

/** Caches the fitted splines, since a problem is compiled several times. */
const FITTED = new WeakMap<object, { all: Map<string, Table>; notes: string[] }>();

/** The runs.csv column for how far a run left a table's grid. The dot avoids a clash with users' names. */
export function offGridColumn(table: string): string {
  return `${table}.off_grid`;
}

/** The tables of one problem, for one graph. */
export class Tables {
  readonly all: ReadonlyMap<string, Table>;
  /** What the user should know about how they were read. */
  readonly notes: string[];
  /** Lookups at constant arguments. They fold to constants, so the graph has no record of them. */
  readonly folded: { table: string; args: Node[] }[] = [];

  constructor(readonly graph: Graph, source: Source, { tables }: ProblemDefinition) {
    if (tables && !FITTED.has(tables)) {
      const notes: string[] = [];
      FITTED.set(tables, { all: fit(source, entriesOf(tables), notes), notes });
    }
    this.all = tables ? FITTED.get(tables)!.all : new Map();
    this.notes = tables ? FITTED.get(tables)!.notes : [];
  }

  /** Looks a table up, entry by entry. */
  call(name: string, args: Vector[]): Vector {
    const table = this.all.get(name)!;
    if (args.length !== table.axes.length) {
      const [count, form] = table.axes.length === 1 ? ["1 argument", "x"] : ["2 arguments", "x, y"];
      throw new InputError(
        `The table ${name} takes ${count}, not ${args.length}. Write ${name}(${form}).`,
      );
    }
    return zip(name, args[0], args.at(-1)!, (...pair) => {
      const at = pair.slice(0, args.length);
      if (at.every(isConstant)) this.folded.push({ table: name, args: at });
      return table.lookUp(this.graph, at);
    });
  }
}

function fit(
  source: Source,
  definitions: [string, TableDefinition][],
  notes: string[],
): Map<string, Table> {
  if (definitions.length > LIMITS.tables) {
    throw source.error(["tables"], `There are more than ${LIMITS.tables}. Remove some.`);
  }
  const axes = new Map<string, Axis>();
  let total = 0;
  return new Map(definitions.map(([name, definition]) => {
    const path = ["tables", name];
    const { x, y, values } = definition;
    if (!isName(name)) {
      throw source.error(
        path,
        `The name "${name}" cannot be used in expressions, which need letters, digits and _. Choose another.`,
      );
    }
    if (definition.file != null || definition.sheet != null) {
      throw source.error(
        [...path, definition.file != null ? "file" : "sheet"],
        definition.file != null
          ? "A table's file is read with the problem, before --set. Name it in a file that extends this one."
          : "A sheet is part of a workbook. Name that with file, or remove sheet.",
      );
    }
    if ((total += [x, y ?? [], values].flat(2).length) > LIMITS.tableNumbers) {
      throw source.error(
        path,
        `The tables have more than ${LIMITS.tableNumbers} numbers in all. Use coarser grids.`,
      );
    }
    const keys = y == null ? ["x"] as const : ["x", "y"] as const;
    const given = keys.map((key) =>
      readList(source, [...path, key], definition[key]).map((entry, i) =>
        readNumber(source, [...path, key, i], entry)
      )
    );
    const short = keys.find((_, axis) => new Set(given[axis]).size < 2);
    if (short) throw source.error([...path, short], "A grid needs at least two points. Add some.");
    const cells = readValues(source, [...path, "values"], values, given);
    const orders = keys.map((key, axis) => {
      const order = orderOf(
        given[axis],
        (i) => axis === 0 ? cells[i] : (cells as number[][]).map((row) => row[i]),
      );
      checkOrder(source, [...path, key], given[axis], order);
      if (order.wasShuffled) {
        notes.push(
          `The points of ${key} in the table ${name} are in no order, and were sorted with their values.`,
        );
      }
      return order.indices;
    });
    const grids = orders.map((indices, axis) => indices.map((i) => given[axis][i]));
    const sorted = orders[0].map((i) =>
      orders[1]?.map((j) => (cells[i] as number[])[j]) ?? cells[i]
    ) as typeof cells;
    const own = grids.map((grid) => {
      if (!axes.has(grid.join())) axes.set(grid.join(), new Axis(grid));
      return axes.get(grid.join())!;
    });
    return [name, new Table(name, own, sorted)];
  }));
}

function checkOrder(
  source: Source,
  path: Path,
  grid: number[],
  { indices, conflict }: Order,
): void {
  if (conflict) {
    throw source.error([...path, conflict.index], conflictInWords(grid[conflict.index]));
  }
  const close = indices.find((i, k) => grid[i] - grid[indices[k - 1]] < 1 / LARGEST);
  if (close === undefined) return;
  throw source.error(
    [...path, close],
    `This is within ${1 / LARGEST} of the point before. Use other units.`,
  );
}

function readValues(
  source: Source,
  path: Path,
  given: unknown,
  [x, y]: number[][],
): number[] | number[][] {
  const list = readList(source, path, given);
  const hasRows = list.some(Array.isArray);
  if (hasRows !== (y !== undefined)) {
    throw source.error(
      path,
      hasRows
        ? "These are rows, and the table has no y. Add y, or give one number for each x."
        : "A table with y needs rows. Write a list for each x, with a number for each y.",
    );
  }
  if (list.length !== x.length) {
    const what = y ? "row" : "value";
    const hint = list.length === y?.length ? ", or swap x and y" : "";
    throw source.error(
      path,
      `x has ${x.length} points, and this has ${list.length}. Give one ${what} for each x${hint}.`,
    );
  }
  if (!y) return list.map((entry, i) => readNumber(source, [...path, i], entry));
  return list.map((row, i) => {
    const entries = [row].flat();
    if (entries.length === y.length) {
      return entries.map((entry, j) => readNumber(source, [...path, i, j], entry));
    }
    throw source.error(
      [...path, i],
      `The table is ragged: y has ${y.length} points, and the row for x = ${
        x[i]
      } has ${entries.length}. ` +
        "Give one value for each y.",
    );
  });
}

function readList(source: Source, path: Path, given: unknown): unknown[] {
  if (Array.isArray(given)) return given;
  throw source.error(
    path,
    "Expected a list of numbers. Write one in brackets, or add file to name a column of it.",
  );
}

/** A number, or an expression such as `5 * deg`. */
function readNumber(source: Source, path: Path, given: unknown): number {
  const value = typeof given === "number" ? given : workOut(source, path, given as string);
  if (Math.abs(value) <= LARGEST) return value;
  throw source.error(
    path,
    `${value} is beyond ${LARGEST}, which is too large for f32. Use other units.`,
  );
}

function workOut(source: Source, path: Path, text: string): number {
  const graph = new Graph();
  const lookUp = (name: string): Vector => {
    if (CONSTANTS.has(name)) return [graph.constant(CONSTANTS.get(name)!)];
    throw new InputError(
      `A table is the same in every case, so it cannot hold "${name}". Write a number. To disperse ` +
        "a table, scale its value or its argument where it is used.",
    );
  };
  const [{ value }, ...more] = source.at(
    path,
    () => compileExpression(text, { graph, lookUp }),
  );
  if (more.length === 0 && Number.isFinite(value)) return value;
  throw source.error(path, "This is not one finite number. Write one.");
}
