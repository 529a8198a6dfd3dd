import { type Graph, isConstant, type Node } from "./graph.ts";
import { fold } from "./walk.ts";

/** `offset + Σ coefficient × term`, where the offset and the coefficients are fixed for a case. */
export interface Affine {
  offset: Node;
  /** From each term to its coefficient. */
  terms: Map<Node, Node>;
}

/** Expands the outermost sums and fixed factors of `root` into an affine form. */
export function affine(graph: Graph, root: Node): Affine {
  const scaled = (factor: Node, { offset, terms }: Affine): Affine => ({
    offset: graph.mul(factor, offset),
    terms: new Map([...terms].map(([term, weight]) => [term, graph.mul(factor, weight)])),
  });
  const added = (a: Affine, b: Affine): Affine => {
    const terms = new Map(a.terms);
    for (const [term, weight] of b.terms) {
      const total = graph.add(terms.get(term) ?? graph.zero, weight);
      if (total === graph.zero) terms.delete(term);
      else terms.set(term, total);
    }
    return { offset: graph.add(a.offset, b.offset), terms };
  };
  const minus = graph.constant(-1);
  return fold<Affine>([root], (node, [a, b]) => {
    if (!node.moves) return { offset: node, terms: new Map() };
    if (node.op === "add") return added(a, b);
    if (node.op === "sub") return added(a, scaled(minus, b));
    if (node.op === "neg") return scaled(minus, a);
    if (node.op === "mul" && !node.args[0].moves) return scaled(node.args[0], b);
    return { offset: graph.zero, terms: new Map([[node, graph.one]]) };
  })[0];
}

/** `offset + slope × point[index]`, with a slope that is the same for every case. */
export interface Line {
  index: number;
  slope: number;
  offset: Node;
}

export function asLine(graph: Graph, node: Node): Line | undefined {
  const { offset, terms } = affine(graph, node);
  if (terms.size !== 1) return undefined;
  const [[term, slope]] = terms;
  if (term.op !== "point" || !isConstant(slope)) return undefined;
  return { index: term.value, slope: slope.value, offset };
}
