import { InputError } from "../../errors.ts";
import { type Graph, isConstant, type Node, type Operation } from "../graph/graph.ts";
import { isMatrix, matmul, rowsOf, shapedLike, solve } from "./matrices.ts";

/** The value of an expression. A scalar is a vector of one entry. */
export type Vector = readonly Node[];

export const CONSTANTS: ReadonlyMap<string, number> = new Map([["pi", Math.PI], [
  "deg",
  Math.PI / 180,
]]);

interface Builtin {
  /** The size of each argument; 0 takes any size. */
  sizes: number[];
  build(graph: Graph, ...args: Vector[]): Vector;
}

/** Pairs two vectors entry by entry, repeating a scalar. */
export function zip<T>(what: string, a: Vector, b: Vector, join: (a: Node, b: Node) => T): T[] {
  if (a.length > 1 && b.length > 1) requireSameSize(what, a, b);
  return Array.from(
    { length: Math.max(a.length, b.length) },
    (_, i) => join(a[i % a.length], b[i % b.length]),
  );
}

function requireSameSize(what: string, a: Vector, b: Vector): void {
  if (a.length === b.length) return;
  throw new InputError(
    `The sizes do not match: ${what} has ${a.length} values on one side and ${b.length} on the ` +
      "other. Give both the same size.",
  );
}

function cross(g: Graph, a: Vector, b: Vector): Vector {
  return [[1, 2], [2, 0], [0, 1]].map(([i, j]) => g.sub(g.mul(a[i], b[j]), g.mul(a[j], b[i])));
}

/** atan2(‖a ∧ b‖, a · b), which unlike acos keeps its precision near 0 and π. */
function angle(g: Graph, a: Vector, b: Vector): Vector {
  requireSameSize("angle", a, b);
  const wedge = a.flatMap((_, i) =>
    a.slice(0, i).map((_, j) => g.sub(g.mul(a[i], b[j]), g.mul(a[j], b[i])))
  );
  return [g.apply("atan2", g.apply("norm", ...wedge), g.dot(a, b))];
}

function qmul(g: Graph, [p0, ...p]: Vector, [q0, ...q]: Vector): Vector {
  const vector = cross(g, p, q).map((turn, i) => g.sum([g.mul(p0, q[i]), g.mul(q0, p[i]), turn]));
  return [g.sub(g.mul(p0, q0), g.dot(p, q)), ...vector];
}

/** v + 2 q₀ (q × v) + 2 q × (q × v), for a unit quaternion. */
function rotate(g: Graph, [q0, ...q]: Vector, v: Vector): Vector {
  const twice = cross(g, q, v).map((entry) => g.times(2, entry));
  return cross(g, q, twice).map((turn, i) => g.sum([v[i], g.mul(q0, twice[i]), turn]));
}

/** v / ‖v‖, or zero where v = 0. */
function unit(g: Graph, v: Vector): Vector {
  const inverse = g.apply("ratio", g.one, g.apply("norm", ...v));
  return v.map((entry) => g.mul(inverse, entry));
}

/**
 * [cos h, (sin h / h) φ / 2] with h = ‖φ‖ / 2. Up to h = 1 both factors are Taylor series in h², so
 * that every derivative is exact at zero. Each branch gets a harmless argument where it is not used.
 */
function quat(g: Graph, phi: Vector): Vector {
  const square = g.times(0.25, g.dot(phi, phi));
  const isLarge = g.apply("above", square, g.one);
  const isSmall = g.sub(g.one, isLarge);
  const small = g.mul(isSmall, square);
  const h = g.apply("sqrt", g.add(g.mul(isLarge, square), isSmall));
  // 1 − h²/(n (n + 1)) (1 − h²/((n + 2)(n + 3)) (...)). Nine terms are exact in f64, as 1/20! < 2⁻⁶¹.
  const series = (n: number): Node =>
    n > 18 ? g.one : g.sub(g.one, g.mul(g.times(1 / (n * (n + 1)), small), series(n + 2)));
  const either = (near: Node, far: Node): Node => g.dot([isSmall, isLarge], [near, far]);
  const factor = g.times(0.5, either(series(2), g.div(g.apply("sin", h), h)));
  return [either(series(1), g.apply("cos", h)), ...phi.map((entry) => g.mul(factor, entry))];
}

/** √(1 − x²), as a product that keeps its precision near ±1. */
function otherLeg(g: Graph, x: Node): Node {
  return g.apply("sqrt", g.mul(g.sub(g.one, x), g.add(g.one, x)));
}

function cosh(g: Graph, x: Node): Node {
  return g.times(0.5, g.add(g.apply("exp", x), g.apply("exp", g.neg(x))));
}

function entrywise(build: (g: Graph, x: Node) => Node): Builtin {
  return { sizes: [0], build: (g, a) => shapedLike(a.map((entry) => build(g, entry)), a) };
}

function unary(op: Operation): Builtin {
  return entrywise((g, x) => g.apply(op, x));
}

function binary(op: Operation & string): Builtin {
  return {
    sizes: [0, 0],
    build: (g, a, b) => shapedLike(zip(op, a, b, (x, y) => g.apply(op, x, y)), a, b),
  };
}

export const FUNCTIONS: ReadonlyMap<string, Builtin> = new Map(Object.entries<Builtin>({
  sqrt: unary("sqrt"),
  exp: unary("exp"),
  log: unary("log"),
  sin: unary("sin"),
  cos: unary("cos"),
  tan: entrywise((g, x) => g.div(g.apply("sin", x), g.apply("cos", x))),
  asin: entrywise((g, x) => g.apply("atan2", x, otherLeg(g, x))),
  acos: entrywise((g, x) => g.apply("atan2", otherLeg(g, x), x)),
  atan: entrywise((g, x) => g.apply("atan2", x, g.one)),
  // tanh x cosh x, since (eˣ − e⁻ˣ) / 2 loses its digits near zero.
  sinh: entrywise((g, x) => g.mul(g.apply("tanh", x), cosh(g, x))),
  cosh: entrywise(cosh),
  tanh: unary("tanh"),
  atan2: binary("atan2"),
  abs: unary("abs"),
  min: binary("min"),
  max: binary("max"),
  norm: { sizes: [0], build: (g, a) => [g.apply("norm", ...a)] },
  dot: { sizes: [0, 0], build: (g, a, b) => (requireSameSize("dot", a, b), [g.dot(a, b)]) },
  cross: { sizes: [3, 3], build: cross },
  angle: { sizes: [0, 0], build: angle },
  qmul: { sizes: [4, 4], build: qmul },
  rotate: { sizes: [4, 3], build: rotate },
  unit: { sizes: [0], build: unit },
  qconj: { sizes: [4], build: (g, [q0, ...q]) => [q0, ...q.map((entry) => g.neg(entry))] },
  quat: { sizes: [3], build: quat },
  matmul: { sizes: [0, 0], build: matmul },
  solve: { sizes: [0, 0], build: solve },
}));

/** Calls a function of the language, after checking the number and sizes of its arguments. */
export function callFunction(graph: Graph, name: string, args: Vector[]): Vector {
  const { sizes, build } = FUNCTIONS.get(name)!;
  if ((name === "min" || name === "max") && args.length > 0 && args.length !== 2) {
    const operands = args.length === 1 ? args[0].map((entry) => [entry]) : args;
    return operands.reduce((a, b) => build(graph, a, b));
  }
  if (args.length !== sizes.length) {
    throw new InputError(
      `${name} takes ${sizes.length} argument${sizes.length > 1 ? "s" : ""}, not ${args.length}. ` +
        (name === "atan"
          ? "For two, write atan2(y, x)."
          : "Write a vector in brackets, as [a, b]."),
    );
  }
  sizes.forEach((size, i) => {
    if (size > 0 && args[i].length !== size) {
      throw new InputError(
        `Argument ${i + 1} of ${name} has size ${args[i].length}. Give it ${size} values.`,
      );
    }
  });
  return build(graph, ...args);
}

/** `v[from:to]`: the entries from `from` up to, and without, `to`. An end that is left out is v's. */
export function slice(vector: Vector, from?: Vector, to?: Vector): Vector {
  const { length } = vector;
  const [first, end] = [from ? wholeNumber(from) : 0, to ? wholeNumber(to) : length];
  if (0 <= first && first < end && end <= length) return vector.slice(first, end);
  throw new InputError(
    `The slice does not fit a vector of size ${length}. v[a:b] has the entries from a to b - 1, ` +
      `so use fixed whole numbers with 0 <= a < b <= ${length}.`,
  );
}

/** The row that `A[i]` means in `A[i][j]`, if A is a matrix. */
export function rowAt(matrix: Vector, index: Vector): Vector | undefined {
  if (!isMatrix(matrix)) return undefined;
  const rows = rowsOf(matrix);
  const row = rows[wholeNumber(index)];
  if (row !== undefined) return row;
  throw new InputError(
    `The index does not fit a matrix of ${rows.length} rows. ` +
      `Use a fixed whole number from 0 to ${rows.length - 1}.`,
  );
}

/** The value of a constant integer scalar, or NaN for anything else. */
function wholeNumber([node, ...more]: Vector): number {
  return more.length === 0 && isConstant(node) && Number.isInteger(node.value) ? node.value : NaN;
}
