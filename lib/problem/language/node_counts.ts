import { LIMITS } from "../../limits.ts";
import { evaluate } from "../graph/walk.ts";
import type { Phase } from "./phases.ts";

/** A phase whose nodes the file does not give has at least this many. */
const LEAST_NODES = 5;

/** The parts of a problem that decide how its nodes are divided among its phases. */
export interface Phased {
  phases: Phase[];
  nominal: number[];
}

/**
 * The nodes of each phase, `wanted` in all or the fewest that the phases need. Phases with `nodes`
 * of their own keep them. The rest are divided half evenly, and half by the nominal durations.
 */
export function nodeCounts({ phases, nominal }: Phased, wanted: number): number[] {
  const durations = evaluate(phases.map(({ duration }) => duration.guess), nominal);
  const whole = sum(durations);
  const isAnyOpen = phases.some(({ nodes }) => nodes === undefined);
  const weights = phases.map(({ nodes }, p) =>
    !isAnyOpen ? nodes! : nodes ? 0 : 1 / phases.length + durations[p] / whole
  );
  const counts = phases.map(({ nodes }) => nodes ?? (phases.length > 1 ? LEAST_NODES : wanted));
  // Each further node goes to the phase that has the fewest for its weight.
  for (let nodes = sum(counts); nodes < wanted; nodes++) {
    const neediest = weights.reduce(
      (a, weight, p) => weight / counts[p] > weights[a] / counts[a] ? p : a,
      0,
    );
    counts[neediest]++;
  }
  return counts;
}

/** The nodes that a problem has when its settings ask for `wanted`. */
export function nodesFor(problem: Phased, wanted: number): number {
  const areAllGiven = problem.phases.every(({ nodes }) => nodes);
  return sum(nodeCounts(problem, areAllGiven ? 0 : Math.min(wanted, LIMITS.nodes)));
}

function sum(values: number[]): number {
  return values.reduce((a, b) => a + b);
}
