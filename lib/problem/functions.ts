import { InputError } from "../errors.ts";
import type { Graph, Node, Operation } from "../graph/graph.ts";

/** The value of an expression. A scalar is a vector of one entry. */
export type Vector = readonly Node[];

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

function unary(op: Operation): Builtin {
  return { sizes: [0], build: (g, a) => a.map((entry) => g.apply(op, entry)) };
}

function binary(op: Operation): Builtin {
  return { sizes: [0, 0], build: (g, a, b) => zip(op, a, b, (x, y) => g.apply(op, x, y)) };
}

export const FUNCTIONS: ReadonlyMap<string, Builtin> = new Map(Object.entries<Builtin>({
  sqrt: unary("sqrt"),
  exp: unary("exp"),
  log: unary("log"),
  sin: unary("sin"),
  cos: unary("cos"),
  tan: { sizes: [0], build: (g, a) => a.map((x) => g.div(g.apply("sin", x), g.apply("cos", x))) },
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
        "Write a vector in brackets, as [a, b].",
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
