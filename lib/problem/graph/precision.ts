import { type Graph, isConstant, type Node, type Operation } from "./graph.ts";
import { fold, inOrder } from "./walk.ts";

/** A value as `base + change`. The base is fixed for a case, so the host works it out in f64. */
interface Split {
  base: Node;
  change: Node;
  /** Whether the base may dwarf the change, so that their sum would round the change away. */
  far: boolean;
}

/**
 * Replaces each entry of `point` with `base + change`, arranged so that large bases cancel on the
 * host and never meet their changes in f32. For `r = R + h` the altitude `‖r‖ − R` then keeps the
 * precision of `h`.
 */
export function recentre(
  g: Graph,
  roots: readonly Node[],
  points: readonly { base: Node; change: Node }[],
): Node[] {
  const whole = ({ base, change }: Split): Node => g.add(base, change);
  const product = (a: Split, b: Split): Node =>
    g.add(g.mul(a.base, b.change), g.mul(a.change, whole(b)));
  const root = (op: Operation, args: Split[], changeOfSquare: Node): Split => {
    const base = g.apply(op, ...args.map((arg) => arg.base));
    const sum = g.add(base, g.apply(op, ...args.map(whole)));
    return { base, change: g.apply("ratio", changeOfSquare, sum), far: true };
  };
  return fold<Split>(roots, (node, args) => {
    if (!node.moves) return { base: node, change: g.zero, far: false };
    if (node.op === "point") {
      return { ...points[node.value], far: points[node.value].base !== g.zero };
    }
    const op = node.op as Operation;
    const [a, b] = args;
    if (args.some(({ far }) => far)) {
      const base = g.apply(op, ...args.map((arg) => arg.base));
      if (op === "add" || op === "sub" || op === "neg") {
        return { base, change: g.apply(op, ...args.map((arg) => arg.change)), far: true };
      }
      if (op === "mul") return { base, change: product(a, b), far: base !== g.zero };
      if (op === "norm") return root(op, args, g.sum(args.map((arg) => product(arg, arg))));
      // Split a square root only of a sum of squares, whose base cannot be negative.
      if (op === "sqrt" && isSumOfSquares(node.args[0])) return root(op, args, a.change);
      if (op === "div" && b.far) {
        const ratio = g.apply("ratio", a.base, b.base);
        const lost = g.mul(a.base, g.sub(g.one, g.apply("ratio", b.base, b.base)));
        const rest = g.sub(g.add(lost, a.change), g.mul(ratio, b.change));
        return { base: ratio, change: g.div(rest, whole(b)), far: ratio !== g.zero };
      }
    }
    const change = args.length === 0 ? node : g.apply(op, ...args.map(whole));
    return { base: g.zero, change, far: false };
  }).map(whole);
}

function isSumOfSquares(node: Node): boolean {
  const isTerm = ({ op }: Node): boolean => op !== "add";
  return inOrder([node], isTerm).filter(isTerm).every((term) =>
    term.op === "mul" && term.args[0] === term.args[1]
  );
}

/** Moves everything that is fixed for a case out of a set of functions, into a list of constants. */
export class Hoister {
  /** Expressions of the original givens. The rewritten functions read their values as `given`. */
  readonly constants: Node[] = [];
  #places = new Map<Node, Node>();

  constructor(readonly graph: Graph) {}

  hoist(roots: readonly Node[]): Node[] {
    const rebuilt = new Map<Node, Node>();
    for (const node of inOrder(roots, ({ moves }) => !moves)) {
      if (isConstant(node) || (node.moves && node.args.length === 0)) rebuilt.set(node, node);
      else if (!node.moves) rebuilt.set(node, this.#place(node));
      else {
        const args = node.args.map((arg) => rebuilt.get(arg)!);
        rebuilt.set(node, this.graph.apply(node.op as Operation, ...args));
      }
    }
    return roots.map((root) => rebuilt.get(root)!);
  }

  #place(node: Node): Node {
    if (!this.#places.has(node)) {
      this.#places.set(node, this.graph.input("given", this.constants.push(node) - 1));
    }
    return this.#places.get(node)!;
  }
}
