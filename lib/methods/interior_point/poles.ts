import { asLine } from "../../problem/graph/affine.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { evaluate, inOrder } from "../../problem/graph/walk.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Bound } from "./equations.ts";

/**
 * No flight can pass a pole of its equations, but Runge-Kutta steps can, as past burn-out. So a state that a rate only
 * divides by is bounded to the side of the pole on which it starts. Where the rate reads it otherwise too, as in
 * sin(x) / x, there need be no pole.
 */
export function poleBounds({ graph: g, problem, rates, variables }: System): Bound[] {
  return rates.flatMap((own, phase) => {
    const bounds = new Map<Node, Bound>();
    for (const rate of own) {
      for (const { op, args: [, divisor] } of inOrder([rate])) {
        const line = op === "div" && divisor.moves ? asLine(g, divisor) : undefined;
        const initial = line && variables[line.index].initial;
        if (!line || !initial || readsOtherwise(rate, divisor, line.index)) continue;
        const value = g.times(-1 / line.slope, line.offset);
        const [side] = evaluate([g.sub(value, initial)], problem.nominal);
        if (side !== 0) {
          bounds.set(divisor, {
            constraint: -1,
            variable: line.index,
            sign: Math.sign(side),
            value,
            phase,
            at: "path",
          });
        }
      }
    }
    return [...bounds.values()];
  });
}

function readsOtherwise(rate: Node, divisor: Node, state: number): boolean {
  const seen = new Set([rate]);
  for (const { op, args, value } of seen) {
    if (op === "point" && value === state) return true;
    for (const arg of op === "div" && args[1] === divisor ? args.slice(0, 1) : args) seen.add(arg);
  }
  return false;
}
