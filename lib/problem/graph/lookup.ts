/**
 * A table lookup as a graph: a search for the piece, a gather of its coefficients, and Horner's rule.
 * Only Horner's rule has a derivative, so the rules for sums and products give all derivatives of a
 * lookup.
 */
import type { Graph, Lookup, Node, Rows } from "./graph.ts";
import { sharpPoints } from "./sharp_points.ts";
import { curvePieces, knotsOf, surfacePieces } from "./spline.ts";

/** With this many buckets per knot, an even grid has at most two knots in a bucket. */
const BUCKETS_PER_KNOT = 4;

function rowsFrom(rows: number[][]): Rows {
  return { numbers: Float64Array.from(rows.flat()), width: rows[0].length };
}

function gather(g: Graph, rows: Rows, row: Node, column: number = 0): Node {
  return g.apply({ kind: "gather", rows, column }, row);
}

/** One argument of a table. Tables that share an axis share its search. */
export class Axis {
  readonly pieces: number;
  /** Equal buckets span the grid, so that the search need only bisect the knots of one. */
  #buckets: number;
  #inverseSpan: number;
  #bisections: number;
  /** For each bucket, the number of knots before it. */
  #before: Rows;
  #knots: Rows;
  /** For each piece, its start and 1 / width, which is zero for the two pieces outside the grid. */
  #extents: Rows;

  constructor(readonly grid: readonly number[]) {
    const knots = knotsOf(grid);
    this.pieces = knots.length + 1;
    this.#buckets = BUCKETS_PER_KNOT * knots.length;
    this.#inverseSpan = 1 / (grid.at(-1)! - grid[0]);
    const counts: number[] = Array(this.#buckets + 1).fill(0);
    for (const knot of knots) {
      counts[Math.floor(this.#buckets * (this.#inverseSpan * (knot - grid[0])))]++;
    }
    this.#bisections = Math.ceil(Math.log2(counts.reduce((a, b) => Math.max(a, b)) + 1));
    let total = 0;
    this.#before = rowsFrom(counts.map((count) => [(total += count) - count]));
    this.#knots = rowsFrom(
      [...knots, ...Array(2 ** this.#bisections).fill(Infinity)].map((one) => [one]),
    );
    this.#extents = rowsFrom([knots[0], ...knots].map((start, piece) => {
      const width = knots[piece] - start;
      return [start, width > 0 ? 1 / width : 0, 0, 0];
    }));
  }

  /**
   * The piece that holds x, which is the number of knots up to x, and x's position in it as a fraction
   * from 0 to 1. If rounding picks a neighbouring piece, the fraction is clipped to their common end.
   */
  locate(g: Graph, x: Node): { piece: Node; fraction: Node } {
    const along = g.apply("clip", g.times(this.#inverseSpan, g.sub(x, g.constant(this.grid[0]))));
    let piece = gather(g, this.#before, g.times(this.#buckets, along));
    for (let step = 2 ** (this.#bisections - 1); step >= 1; step /= 2) {
      const knot = gather(g, this.#knots, g.add(piece, g.constant(step - 1)));
      piece = g.add(piece, g.times(step, g.sub(g.one, g.apply("above", knot, x))));
    }
    const [start, inverseWidth] = [0, 1].map((column) => gather(g, this.#extents, piece, column));
    return { piece, fraction: g.apply("clip", g.mul(inverseWidth, g.sub(x, start))) };
  }
}

/** A function of one or two arguments that is given on a grid. Any graph can look it up. */
export class Table {
  #coefficients: Rows;
  #mark: Lookup;
  /** For each axis, the grid points that bound a narrow feature, such as a pulse or a step. */
  readonly sharp: number[][];

  /** With two axes, `values` has a row for each point of the first. */
  constructor(readonly name: string, readonly axes: Axis[], values: number[] | number[][]) {
    const [x, y] = axes.map(({ grid }) => grid);
    this.#coefficients = rowsFrom(
      y ? surfacePieces(x, y, values as number[][]) : curvePieces(x, values as number[]),
    );
    const rows = values.map((row) => [row].flat());
    this.sharp = [
      sharpPoints(x, rows),
      ...y ? [sharpPoints(y, y.map((_, j) => rows.map((row) => row[j])))] : [],
    ];
    this.#mark = { kind: "lookup", table: name };
  }

  lookUp(g: Graph, args: Node[]): Node {
    const [x, y] = this.axes.map((axis, i) => axis.locate(g, args[i]));
    const piece = y ? g.add(g.times(this.axes[1].pieces, x.piece), y.piece) : x.piece;
    const cubic = (fraction: Node, coefficient: (power: number) => Node): Node =>
      [2, 1, 0].reduce(
        (sum, power) => g.add(coefficient(power), g.mul(fraction, sum)),
        coefficient(3),
      );
    const stored = (column: number): Node => gather(g, this.#coefficients, piece, column);
    const value = cubic(
      x.fraction,
      y ? (i) => cubic(y.fraction, (j) => stored(4 * i + j)) : stored,
    );
    return g.apply(this.#mark, value, ...args);
  }
}
