import { affine } from "../../problem/graph/affine.ts";
import { Graph, isConstant, type Node, type Operation } from "../../problem/graph/graph.ts";
import { fold } from "../../problem/graph/walk.ts";
import { isSquare } from "../../transcription/formulation/squares.ts";

/**
 * Copies expressions into a graph of their own, with their kinks rounded, since the interior-point solver
 * needs second derivatives. Every kink is a norm, also in max(a, b) = (a + b + |a − b|) / 2, and
 *
 *     ‖x‖ becomes √(‖x‖² + ε²) − c.
 *
 * The ε and c of kink i are `given[firstGiven + 2 i]` and the next.
 */
export class Smoother {
  /** The graph of the copies. It needs no size limit, since the problem's own graph has one. */
  readonly graph: Graph = new Graph(Infinity);
  /** For each kink, the entries of its x in the original graph. */
  readonly kinks: (readonly Node[])[] = [];
  #lengths = new Map<Node, Node>();

  constructor(readonly original: Graph, readonly firstGiven: number) {}

  copy(roots: readonly Node[]): Node[] {
    const g = this.graph;
    return fold<Node>(roots, (node, args) => {
      if (node.op === "constant") return g.constant(node.value);
      if (node.op === "given" || node.op === "point") return g.input(node.op, node.value);
      if (!node.moves) return g.apply(node.op as Operation, ...args);
      const parts = this.#partsOf(isSquare(node) ? node.args[0] : node);
      if (parts && isSquare(node)) return g.dot(this.copy(parts), this.copy(parts));
      if (parts) return this.#length(node, parts, node.op === "sqrt" ? args[0] : g.dot(args, args));
      if (node.op !== "max" && node.op !== "min") return g.apply(node.op as Operation, ...args);
      const gap = g.sub(args[0], args[1]);
      const length = this.#length(
        node,
        [this.original.sub(node.args[0], node.args[1])],
        g.mul(gap, gap),
      );
      return g.times(0.5, g.apply(node.op === "max" ? "add" : "sub", g.sum(args), length));
    });
  }

  /** The entries of x, if a node is ‖x‖. */
  #partsOf({ op, args }: Node): readonly Node[] | undefined {
    if (op === "norm" || op === "abs") return args;
    if (op !== "sqrt") return undefined;
    const { offset, terms } = affine(this.original, args[0]);
    const isLength = offset === this.original.zero &&
      [...terms].every(([term, weight]) =>
        isSquare(term) && isConstant(weight) && weight.value > 0
      );
    if (!isLength) return undefined;
    return [...terms].map(([{ args }, { value }]) =>
      this.original.times(Math.sqrt(value), args[0])
    );
  }

  #length(kink: Node, parts: readonly Node[], square: Node): Node {
    if (!this.#lengths.has(kink)) {
      const g = this.graph;
      const first = this.firstGiven + 2 * (this.kinks.push(parts) - 1);
      const [radius, shift] = [first, first + 1].map((i) => g.input("given", i));
      this.#lengths.set(kink, g.sub(g.apply("sqrt", g.add(square, g.mul(radius, radius))), shift));
    }
    return this.#lengths.get(kink)!;
  }
}
