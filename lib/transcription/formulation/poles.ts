import { asLine } from "../../problem/graph/affine.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { evaluate, inOrder } from "../../problem/graph/walk.ts";
import type { System } from "./system.ts";

/** A value of a state at which a phase's rates are infinite, such as a mass of zero. */
export interface Pole {
  phase: number;
  variable: number;
  value: Node;
  /** 1 if it lies above the state's initial value, and −1 if below. */
  sign: number;
}

/**
 * The poles at states that a rate only divides by. Where the rate reads the state otherwise too, as in sin(x) / x,
 * there need be no pole.
 */
export function polesOf({ graph: g, problem, rates, variables }: System): Pole[] {
  return rates.flatMap((own, phase) => {
    const poles = new Map<Node, Pole>();
    for (const rate of own) {
      for (const { op, args: [, divisor] } of inOrder([rate])) {
        const line = op === "div" && divisor.moves ? asLine(g, divisor) : undefined;
        const initial = line && variables[line.index].initial;
        if (!line || !initial || readsOtherwise(rate, divisor, line.index)) continue;
        const value = g.times(-1 / line.slope, line.offset);
        const [side] = evaluate([g.sub(value, initial)], problem.nominal);
        if (side !== 0) {
          poles.set(divisor, { phase, variable: line.index, value, sign: Math.sign(side) });
        }
      }
    }
    return [...poles.values()];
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
