import { evaluate } from "../graph/walk.ts";
import { LIMITS } from "../../limits.ts";
import type { Phase } from "./phases.ts";

/** A phase whose nodes the file does not give has at least this many. */
const LEAST_NODES = 5;

/** How a trajectory's nodes are shared out. Each phase has its own first and last node. */
export interface Mesh {
  nodes: number;
  /** For each phase: its nodes, and the first of them. */
  counts: number[];
  firsts: number[];
  /** For each node, its phase. */
  phaseOf: number[];
}

interface Phased {
  phases: Phase[];
  nominal: number[];
}

const known = new WeakMap<Phase[], Mesh[]>();

/**
 * The mesh of `wanted` nodes, or of the fewest that the phases need. What the phases' own `nodes` leave is
 * shared out, half evenly and half by the nominal durations. Asked for its own size, it gives itself.
 */
export function meshOf({ phases, nominal }: Phased, wanted: number): Mesh {
  const meshes = known.get(phases) ?? [];
  known.set(phases, meshes);
  if (meshes[wanted]) return meshes[wanted];
  const durations = evaluate(phases.map(({ duration }) => duration.guess), nominal);
  const whole = durations.reduce((a, b) => a + b),
    isAnyOpen = phases.some(({ nodes }) => nodes === undefined);
  const weights = phases.map(({ nodes }, p) =>
    !isAnyOpen ? nodes! : nodes ? 0 : 1 / phases.length + durations[p] / whole
  );
  const counts = phases.map(({ nodes }) => nodes ?? (phases.length > 1 ? LEAST_NODES : wanted));
  // Each further node goes to the phase that has the fewest for its weight.
  for (let nodes = counts.reduce((a, b) => a + b); nodes < wanted; nodes++) {
    counts[
      weights.reduce((a, weight, p) => weight / counts[p] > weights[a] / counts[a] ? p : a, 0)
    ]++;
  }
  const phaseOf = counts.flatMap((count, p) => Array<number>(count).fill(p));
  return meshes[wanted] = {
    nodes: phaseOf.length,
    counts,
    firsts: counts.map((_, p) => phaseOf.indexOf(p)),
    phaseOf,
  };
}

/** The nodes that a problem has when its settings ask for `wanted`. */
export function nodesFor(problem: Phased, wanted: number): number {
  return meshOf(
    problem,
    problem.phases.every(({ nodes }) => nodes) ? 0 : Math.min(wanted, LIMITS.nodes),
  ).nodes;
}

/** The first or the last node of a phase. */
export function nodeAt({ firsts, counts }: Mesh, phase: number, at: "initial" | "final"): number {
  return firsts[phase] + (at === "initial" ? 0 : counts[phase] - 1);
}
