import { affine } from "../../problem/graph/affine.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { evaluate } from "../../problem/graph/walk.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";

/** A term `weight × miss²` of a cost, with a positive weight. */
export interface Penalty {
  weight: Node;
  miss: Node;
}

export function isSquare({ op, args }: Node): boolean {
  return op === "mul" && args[0] === args[1];
}

/** Splits a sum into its positively weighted squares and the rest. */
export function splitSquares(
  { graph, nominal }: ControlProblem,
  sum: Node,
): { penalties: Penalty[]; rest: Node } {
  const { offset, terms } = affine(graph, sum);
  const penalties: Penalty[] = [];
  const others = [offset];
  for (const [term, weight] of terms) {
    if (isSquare(term) && evaluate([weight], nominal)[0] > 0) {
      const [root] = term.args;
      penalties.push(
        ...(root.op === "norm" ? root.args : [root]).map((miss) => ({ weight, miss })),
      );
    } else others.push(graph.mul(weight, term));
  }
  return { penalties, rest: penalties.length > 0 ? graph.sum(others) : sum };
}

export function sumSquares({ graph }: ControlProblem, penalties: Penalty[]): Node {
  return graph.sum(penalties.map(({ weight, miss }) => graph.mul(weight, graph.mul(miss, miss))));
}
