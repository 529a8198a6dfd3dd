import { compute, type Graph, type Node, type Operation, type Rows, type Source } from "./graph.ts";

/** The nodes that `roots` need, arguments first. The walk does not pass through a `leaf`. */
export function inOrder(roots: readonly Node[], leaf?: (node: Node) => boolean): Node[] {
  const seen = new Set(roots);
  for (const node of seen) {
    if (!leaf?.(node)) node.args.forEach((arg) => seen.add(arg));
  }
  return [...seen].sort((a, b) => a.id - b.id);
}

/** Computes a value for each root from the values of its arguments, visiting each node once. */
export function fold<T>(roots: readonly Node[], visit: (node: Node, args: T[]) => T): T[] {
  const values = new Map<Node, T>();
  for (const node of inOrder(roots)) {
    values.set(node, visit(node, node.args.map((arg) => values.get(arg)!)));
  }
  return roots.map((root) => values.get(root)!);
}

/** Builds the roots again with some inputs replaced. */
export function substitute(
  graph: Graph,
  roots: readonly Node[],
  replace: (input: Node) => Node | undefined,
): Node[] {
  return fold(
    roots,
    (node, args) =>
      args.length === 0 ? replace(node) ?? node : graph.apply(node.op as Operation, ...args),
  );
}

/** Builds the roots in another graph, in which `inputOf` gives what stands for each of their inputs. */
export function copyInto(
  graph: Graph,
  roots: readonly Node[],
  inputOf: (input: Node) => Node,
): Node[] {
  return fold(roots, (node, args) => {
    if (node.op === "constant") return graph.constant(node.value);
    return args.length === 0 ? inputOf(node) : graph.apply(node.op as Operation, ...args);
  });
}

/** Interprets the roots. Emitted code is for anything that runs more than a few times. */
export function evaluate(
  roots: readonly Node[],
  given: ArrayLike<number>,
  point: ArrayLike<number> = [],
): number[] {
  return fold(roots, (node, args) => {
    if (node.op === "constant") return node.value;
    if (node.op === "given") return given[node.value];
    if (node.op === "point") return point[node.value];
    return compute(node.op as Operation, args);
  });
}

/** The entries of `point` that the roots read, in rising order. */
export function pointsRead(roots: readonly Node[]): number[] {
  return inputsRead(roots, "point");
}

/** The entries of `given` that the roots read, in rising order. */
export function givensRead(roots: readonly Node[]): number[] {
  return inputsRead(roots, "given");
}

/** The lists of rows that the roots gather from. */
export function rowsRead(roots: readonly Node[]): Rows[] {
  const read = inOrder(roots).flatMap(({ op }) =>
    typeof op !== "string" && op.kind === "gather" ? op.rows : []
  );
  return [...new Set(read)];
}

function inputsRead(roots: readonly Node[], source: Source): number[] {
  return inOrder(roots).filter((node) => node.op === source).map((node) => node.value)
    .sort((a, b) => a - b);
}
