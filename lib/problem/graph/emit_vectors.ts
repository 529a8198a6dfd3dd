/** Writes a graph's nodes into a vector routine in f64. Sums and products are rounded as in JavaScript. */
import {
  abs,
  add,
  div,
  equal,
  floor,
  greater,
  max,
  min,
  mul,
  neg,
  sqrt,
  sub,
  unequal,
  valueOf,
  where,
} from "../../base/vectors/arithmetic.ts";
import type { RoutineBuilder } from "../../base/vectors/builder.ts";
import { Elementary, wholeOf } from "../../base/vectors/elementary.ts";
import type { Value } from "../../base/vectors/ir.ts";
import { tableEntry } from "../../base/vectors/values.ts";
import type { Gather, Node, Operation, Rows } from "./graph.ts";
import { inOrder } from "./walk.ts";

/** The values of the nodes that have been written so far, and are still in scope. */
export type Written = Map<Node, Value>;

export class VectorEmitter {
  #elementary: Elementary;

  /** `starts` says where each table's rows begin among the program's tables. For `doubt`, see {@link Elementary}. */
  constructor(
    readonly builder: RoutineBuilder,
    readonly starts: Map<Rows, number>,
    doubt: (lanes: Value) => void,
  ) {
    this.#elementary = new Elementary(builder, doubt);
  }

  /** Writes what `written` lacks of the roots, and adds it there. */
  values(roots: readonly Node[], input: (node: Node) => Value, written: Written): Value[] {
    for (const node of inOrder(roots, (node) => written.has(node))) {
      if (written.has(node)) continue;
      const value = node.op === "constant"
        ? valueOf(node.value)
        : node.args.length === 0
        ? input(node)
        : this.#apply(node.op as Operation, node.args.map((arg) => written.get(arg)!));
      written.set(node, this.builder.settle(value));
    }
    return roots.map((root) => written.get(root)!);
  }

  #apply(op: Operation, args: Value[]): Value {
    const [a, b] = args;
    if (typeof op !== "string") return op.kind === "lookup" ? a : this.#gather(op, a);
    switch (op) {
      case "add":
      case "sub":
      case "mul":
      case "div":
        return { add, sub, mul, div }[op](a, b);
      case "neg":
      case "abs":
      case "sqrt":
        return { neg, abs, sqrt }[op](a);
      case "min":
      case "max":
        return where(unequal(b, b), b, { min, max }[op](a, b));
      case "ratio":
        return where(equal(b, 0), 0, div(a, b));
      case "above":
        return where(greater(a, b), 1, 0);
      case "clip":
        return min(max(a, 0), 1);
      case "norm":
        return sqrt(
          args.map((arg) => this.builder.settle(mul(arg, arg))).reduce((x, y) => add(x, y)),
        );
      default:
        return this.#elementary[op](a, b);
    }
  }

  /** The row is clamped, since nothing checks the access. That of a NaN is the first. */
  #gather({ rows, column }: Gather, row: Value): Value {
    const last = rows.numbers.length / rows.width - 1;
    const index = wholeOf(mul(floor(min(max(0, row), last)), rows.width));
    return tableEntry(this.builder.settle(index), this.starts.get(rows)! + column);
  }
}
