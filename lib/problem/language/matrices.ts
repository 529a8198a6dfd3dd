/** A matrix is a vector of its entries, row after row, which remembers how it was divided into rows. */
import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { type Graph, isConstant, type Node } from "../graph/graph.ts";

type Vector = readonly Node[];

const ROW_SIZES = new WeakMap<Vector, number[]>();

export function fromRows(rows: readonly Vector[]): Vector {
  const entries = rows.flat();
  ROW_SIZES.set(entries, rows.map((row) => row.length));
  return entries;
}

/** The rows that a vector was joined from. In a plain vector, each entry is a row. */
export function rowsOf(entries: Vector): Vector[] {
  let end = 0;
  const sizes = ROW_SIZES.get(entries) ?? entries.map(() => 1);
  return sizes.map((size) => entries.slice(end, end += size));
}

export function isMatrix(entries: Vector): boolean {
  const rows = rowsOf(entries);
  return rows[0].length > 1 && rows.every((row) => row.length === rows[0].length);
}

/** Gives the result of an entry-by-entry operation the rows of its operands, where they agree. */
export function shapedLike(result: Vector, ...operands: Vector[]): Vector {
  const shapes = operands.filter((one) => one.length === result.length && isMatrix(one))
    .map((one) => ROW_SIZES.get(one)!);
  if (shapes.length > 0 && shapes.every(({ length }) => length === shapes[0].length)) {
    ROW_SIZES.set(result, shapes[0]);
  }
  return result;
}

export function requireEvenRows(rows: readonly Vector[]): void {
  const odd = rows.findIndex((row) => row.length !== rows[0].length);
  if (odd < 0) return;
  throw new InputError(
    `The matrix is ragged: row 1 has size ${rows[0].length}, and row ${odd + 1} has size ` +
      `${rows[odd].length}. Give every row the same size.`,
  );
}

/** A v, or A B for a matrix B. */
export function matmul(g: Graph, matrix: Vector, operand: Vector): Vector {
  return product(g, "matmul", checkedRows("matmul", matrix, operand), operand);
}

/**
 * A⁻¹ v by Cramer's rule: (A⁻¹)ᵢⱼ = (−1)ⁱ⁺ʲ det(A without row j and column i) / det A. That needs
 * no pivots, which an expression could not choose. A fixed A is inverted once for a case, in f64.
 */
export function solve(g: Graph, matrix: Vector, operand: Vector): Vector {
  const rows = checkedRows("solve", matrix, operand);
  const size = rows.length;
  if (size !== rows[0].length || size > LIMITS.solveSize) {
    throw new InputError(
      `The matrix of solve is ${size} × ${rows[0].length}. Give it a square one, of at most ` +
        `${LIMITS.solveSize} × ${LIMITS.solveSize}.`,
    );
  }
  const det = determinant(g, rows);
  if (det === g.zero || (matrix.every(isConstant) && isSingular(rows, det.value))) {
    throw new InputError("The matrix of solve is singular. Check its entries.");
  }
  const inverse = rows.map((_, i) => rows.map((_, j) => g.div(cofactor(g, rows, j, i), det)));
  return product(g, "solve", inverse, operand);
}

function checkedRows(name: string, matrix: Vector, operand: Vector): Vector[] {
  const rows = rowsOf(matrix);
  requireEvenRows(rows);
  if (rows[0].length > 1 || operand.length === 1) return rows;
  throw new InputError(
    `Argument 1 of ${name} is a vector. Write a matrix as a list of rows, as [[a, b], [c, d]].`,
  );
}

function product(g: Graph, name: string, rows: Vector[], operand: Vector): Vector {
  const width = rows[0].length;
  const others = rowsOf(operand);
  if (operand.length === width) return rows.map((row) => g.dot(row, operand));
  if (isMatrix(operand) && others.length === width) {
    const columns = others[0].map((_, j) => others.map((row) => row[j]));
    return fromRows(rows.map((row) => columns.map((column) => g.dot(row, column))));
  }
  throw new InputError(
    `The sizes do not match: the matrix of ${name} is ${rows.length} × ${width}, and argument 2 ` +
      `has size ${operand.length}. Give it ${width} values, or ${width} rows.`,
  );
}

function determinant(g: Graph, rows: Vector[]): Node {
  if (rows.length === 0) return g.one;
  return g.dot(rows[0], rows.map((_, j) => cofactor(g, rows, 0, j)));
}

function cofactor(g: Graph, rows: Vector[], i: number, j: number): Node {
  const minor = determinant(g, rows.toSpliced(i, 1).map((row) => row.toSpliced(j, 1)));
  return (i + j) % 2 === 0 ? minor : g.neg(minor);
}

/** Whether a determinant is no more than the rounding error of its terms. */
function isSingular(rows: Vector[], det: number): boolean {
  const terms = ([first, ...rest]: Vector[]): number =>
    first?.reduce(
      (sum, { value }, j) => sum + Math.abs(value) * terms(rest.map((row) => row.toSpliced(j, 1))),
      0,
    ) ?? 1;
  return Math.abs(det) <= 8 * Number.EPSILON * terms(rows);
}
