import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";

/** What each operation computes in f64. The emitters follow this table. */
export const OPERATIONS = {
  add: (a: number, b: number): number => a + b,
  sub: (a: number, b: number): number => a - b,
  mul: (a: number, b: number): number => a * b,
  div: (a: number, b: number): number => a / b,
  neg: (a: number): number => -a,
  /** A quotient that is zero where the divisor is: it keeps derivatives finite at a kink. */
  ratio: (a: number, b: number): number => (b === 0 ? 0 : a / b),
  above: (a: number, b: number): number => (a > b ? 1 : 0),
  /** Clamps to [0, 1], and keeps a NaN. It only removes rounding errors, so its derivative is taken as 1. */
  clip: (a: number): number => (a < 0 ? 0 : a > 1 ? 1 : a),
  norm: (...parts: number[]): number => Math.sqrt(parts.reduce((sum, a) => sum + a * a, 0)),
  sqrt: Math.sqrt,
  pow: Math.pow,
  exp: Math.exp,
  log: Math.log,
  sin: Math.sin,
  cos: Math.cos,
  tanh: Math.tanh,
  atan2: Math.atan2,
  abs: Math.abs,
  min: Math.min,
  max: Math.max,
} satisfies Record<string, (...args: number[]) => number>;

/** Fixed numbers, row after row. The width is 1, or a multiple of 4. */
export interface Rows {
  readonly numbers: Float64Array;
  readonly width: number;
}

/** Reads one column of the row whose number is the whole part of its argument. Its slope is zero. */
export interface Gather {
  readonly kind: "gather";
  readonly rows: Rows;
  readonly column: number;
}

/** Returns its first argument, and marks it as the value of a table at the other arguments. */
export interface Lookup {
  readonly kind: "lookup";
  readonly table: string;
}

/** An operation carries its own data, so any graph can apply it. */
export type Operation = keyof typeof OPERATIONS | Gather | Lookup;

export function compute(op: Operation, args: number[]): number {
  if (typeof op === "string") return (OPERATIONS[op] as (...args: number[]) => number)(...args);
  if (op.kind === "lookup") return args[0];
  return op.rows.numbers[(args[0] | 0) * op.rows.width + op.column] ?? NaN;
}

/**
 * The arrays that a graph reads. `given` is fixed for a case, `point` moves along a trajectory,
 * and `weight` holds the coefficients of a sum that is to be differentiated.
 */
export type Source = "given" | "point" | "weight";

/** One scalar of an expression. Equal expressions are the same object. */
export interface Node {
  /** Larger than the ids of all its arguments. */
  readonly id: number;
  readonly op: Operation | Source | "constant";
  readonly args: readonly Node[];
  /** A constant's value, or an input's index. */
  readonly value: number;
  /** Whether the node depends on `point` or `weight`, and so is not fixed for a case. */
  readonly moves: boolean;
}

/** Builds nodes, sharing equal ones and folding what is known, so that zeros stay structural. */
export class Graph {
  #nodes = new Map<string, Node>();
  /** An id for each `Rows` that has been gathered from, for the keys of `#nodes`. */
  #rows = new Map<Rows, number>();
  readonly zero: Node;
  readonly one: Node;

  constructor(readonly mostNodes: number = LIMITS.graphNodes) {
    this.zero = this.constant(0);
    this.one = this.constant(1);
  }

  constant(value: number): Node {
    return this.#intern("constant", [], value + 0);
  }

  input(source: Source, index: number): Node {
    return this.#intern(source, [], index);
  }

  apply(op: Operation, ...args: Node[]): Node {
    if (args.every(isConstant)) return this.constant(compute(op, args.map((arg) => arg.value)));
    if (op === "add" || op === "mul") args.sort((a, b) => +a.moves - +b.moves || a.id - b.id);
    return this.#simplify(op, args) ?? this.#intern(op, args, 0);
  }

  add(a: Node, b: Node): Node {
    return this.apply("add", a, b);
  }

  sub(a: Node, b: Node): Node {
    return this.apply("sub", a, b);
  }

  mul(a: Node, b: Node): Node {
    return this.apply("mul", a, b);
  }

  div(a: Node, b: Node): Node {
    return this.apply("div", a, b);
  }

  neg(a: Node): Node {
    return this.apply("neg", a);
  }

  times(factor: number, a: Node): Node {
    return this.mul(this.constant(factor), a);
  }

  sum(terms: readonly Node[]): Node {
    return terms.reduce((total, term) => this.add(total, term), this.zero);
  }

  dot(a: readonly Node[], b: readonly Node[]): Node {
    return this.sum(a.map((entry, i) => this.mul(entry, b[i])));
  }

  #simplify(op: Operation, args: Node[]): Node | undefined {
    const [a, b] = args;
    switch (op) {
      case "add":
        if (a === this.zero) return b;
        if (b === this.zero) return a;
        if (b.op === "neg") return this.sub(a, b.args[0]);
        return a.op === "neg" ? this.sub(b, a.args[0]) : undefined;
      case "sub":
        if (a === b) return this.zero;
        if (b === this.zero) return a;
        if (a === this.zero) return this.neg(b);
        // So t - t0 is exact, however late a flight begins.
        if (a.op === "add" && !b.moves && a.args.includes(b)) return a.args[1 - a.args.indexOf(b)];
        return b.op === "neg" ? this.add(a, b.args[0]) : undefined;
      case "neg":
        return a.op === "neg" ? a.args[0] : undefined;
      case "mul":
        return this.#simplifyProduct(a, b);
      case "div":
        if (a === this.zero) return a;
        return a.moves && !b.moves ? this.mul(this.div(this.one, b), a) : undefined;
      case "ratio":
        return a === this.zero || b === this.zero ? this.zero : undefined;
      case "pow":
        return isConstant(b) ? this.#simplifyPower(a, b.value) : undefined;
      case "norm": {
        const parts = args.filter((arg) => arg !== this.zero);
        if (parts.length === 1) return this.apply("abs", parts[0]);
        return parts.length < args.length ? this.apply("norm", ...parts) : undefined;
      }
    }
  }

  #simplifyProduct(a: Node, b: Node): Node | undefined {
    for (const [factor, other] of [[a, b], [b, a]]) {
      if (factor === this.zero) return factor;
      if (factor === this.one) return other;
      if (isConstant(factor) && factor.value === -1) return this.neg(other);
      if (factor.op === "neg") return this.neg(this.mul(factor.args[0], other));
    }
    // Group the factors that are fixed for a case, so that the host multiplies them only once.
    if (!a.moves && b.moves && b.op === "mul" && !b.args[0].moves) {
      return this.mul(this.mul(a, b.args[0]), b.args[1]);
    }
  }

  /** Integer powers become products, since a device's pow is undefined for a negative base. */
  #simplifyPower(base: Node, exponent: number): Node | undefined {
    if (exponent === 0) return this.one;
    if (exponent === 0.5) return this.apply("sqrt", base);
    if (!Number.isSafeInteger(exponent)) return undefined;
    if (exponent < 0) return this.#simplifyPower(this.div(this.one, base), -exponent);
    const half = this.#simplifyPower(base, Math.floor(exponent / 2))!;
    return this.mul(this.mul(half, half), exponent % 2 === 1 ? base : this.one);
  }

  #nameOf(op: Node["op"]): string {
    if (typeof op === "string") return op;
    if (op.kind === "lookup") return `lookup ${op.table}`;
    if (!this.#rows.has(op.rows)) this.#rows.set(op.rows, this.#rows.size);
    return `gather ${this.#rows.get(op.rows)} ${op.column}`;
  }

  #intern(op: Node["op"], args: Node[], value: number): Node {
    const key = `${this.#nameOf(op)} ${args.length > 0 ? args.map((arg) => arg.id).join() : value}`;
    let node = this.#nodes.get(key);
    if (node === undefined) {
      if (this.#nodes.size >= this.mostNodes) {
        throw new InputError(
          `The equations and their derivatives need more than ${this.mostNodes} operations. ` +
            "Simplify the model.",
        );
      }
      const moves = op === "point" || op === "weight" || args.some((arg) => arg.moves);
      node = { id: this.#nodes.size, op, args, value, moves };
      this.#nodes.set(key, node);
    }
    return node;
  }
}

export function isConstant(node: Node): boolean {
  return node.op === "constant";
}
