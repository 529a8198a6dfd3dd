import type { Graph, Node, Operation } from "./graph.ts";
import { inOrder } from "./walk.ts";

/** The derivative of `node` with respect to its argument number `which`. */
function partial(g: Graph, node: Node, which: number): Node {
  const [a, b] = node.args;
  const first = which === 0;
  const op = node.op as Operation;
  if (typeof op !== "string") return op.kind === "lookup" && first ? g.one : g.zero;
  switch (op) {
    case "add":
    case "clip":
      return g.one;
    case "sub":
      return g.constant(first ? 1 : -1);
    case "neg":
      return g.constant(-1);
    case "mul":
      return first ? b : a;
    case "div":
    case "ratio": {
      // −(a / b) / b, since the b² in −a / b² leaves the range of f32 much sooner.
      const inverse = g.apply(op, g.one, b);
      return first ? inverse : g.neg(g.mul(node, inverse));
    }
    case "above":
      return g.zero;
    case "norm":
      return g.mul(node.args[which], g.apply("ratio", g.one, node));
    case "sqrt":
      return g.apply("ratio", g.constant(0.5), node);
    case "pow":
      return first ? g.mul(b, g.apply("ratio", node, a)) : g.mul(node, g.apply("log", a));
    case "exp":
      return node;
    case "log":
      return g.div(g.one, a);
    case "sin":
      return g.apply("cos", a);
    case "cos":
      return g.neg(g.apply("sin", a));
    case "tanh":
      return g.sub(g.one, g.mul(node, node));
    case "atan2":
      return g.apply("ratio", first ? b : g.neg(a), g.dot(node.args, node.args));
    case "abs":
      return g.sub(g.apply("above", a, g.zero), g.apply("above", g.zero, a));
    case "min":
    case "max": {
      const picksFirst = node.op === "max" ? g.apply("above", a, b) : g.apply("above", b, a);
      return first ? picksFirst : g.sub(g.one, picksFirst);
    }
  }
}

/**
 * The exact derivatives of `root` with respect to the first `size` entries of `point`, by reverse
 * accumulation. A structural zero is `graph.zero`.
 */
export function gradient(graph: Graph, root: Node, size: number): Node[] {
  const adjoints = new Map<Node, Node>([[root, graph.one]]);
  for (const node of inOrder([root]).reverse()) {
    const adjoint = adjoints.get(node);
    if (adjoint === undefined) continue;
    node.args.forEach((arg, which) => {
      if (!arg.moves) return;
      const contribution = graph.mul(adjoint, partial(graph, node, which));
      adjoints.set(arg, graph.add(adjoints.get(arg) ?? graph.zero, contribution));
    });
  }
  return Array.from(
    { length: size },
    (_, i) => adjoints.get(graph.input("point", i)) ?? graph.zero,
  );
}

/** A derivative that is not structurally zero. */
export interface Entry {
  row: number;
  column: number;
  node: Node;
}

/** The sparse Jacobian of `rows`, row after row. */
export function jacobian(graph: Graph, rows: readonly Node[], size: number): Entry[] {
  return rows.flatMap((root, row) =>
    gradient(graph, root, size).map((node, column) => ({ row, column, node }))
      .filter(({ node }) => node !== graph.zero)
  );
}

export type Pattern = Pick<Entry, "row" | "column">[];

/** The union of some Jacobians' sparsity patterns, row after row. */
export function unionOf(jacobians: Entry[][]): Pattern {
  const places = new Map(
    jacobians.flat().map(({ row, column }) => [`${row} ${column}`, { row, column }]),
  );
  return [...places.values()].sort((a, b) => a.row - b.row || a.column - b.column);
}

/** A Jacobian's entries in the order of a pattern that holds them, with zeros between. */
export function inPattern(graph: Graph, entries: Entry[], pattern: Pattern): Node[] {
  const nodes = new Map(entries.map(({ row, column, node }) => [`${row} ${column}`, node]));
  return pattern.map(({ row, column }) => nodes.get(`${row} ${column}`) ?? graph.zero);
}

/**
 * The given variables and all that affect them through dynamics with this Jacobian pattern, in rising
 * order.
 */
export function reaching(variables: Iterable<number>, pattern: Pattern): number[] {
  const reached = new Set(variables);
  for (const variable of reached) {
    for (const { row, column } of pattern) if (row === variable) reached.add(column);
  }
  return [...reached].sort((a, b) => a - b);
}
