import type { Mesh } from "../../problem/language/mesh.ts";

/** A plan as the vehicle is given it. A place along it is counted in intervals from its first node. */
export interface GuidancePlan {
  /** The planner's, in which hidden values are nominal. */
  parameters: Float64Array;
  startTime: number;
  /** For each node: the problem's states, its controls, and the dilation. */
  nodes: Float64Array[];
  /** For each node its phase, and for each phase its nodes. The interval between two phases is a jump. */
  mesh: Pick<Mesh, "phaseOf" | "counts">;
  /** Of the states and controls. They weigh the feedback. */
  scales: number[];
  /** The parts of an interval over each of which the feedback holds a correction, and the Runge-Kutta steps in each. */
  holds: number;
  steps: number;
  /** The fewest parts of an interval over which the equations can be integrated in one step. */
  leastHolds: number;
}

/** Writes the controls and the dilation at a place, which are linear between nodes. */
export function commandAt(out: Float64Array, { nodes }: GuidancePlan, place: number): void {
  const k = Math.min(Math.floor(place), nodes.length - 2), along = place - k;
  const here = nodes[k], next = nodes[k + 1], first = here.length - out.length;
  for (let j = 0; j < out.length; j++) {
    out[j] = here[first + j] + along * (next[first + j] - here[first + j]);
  }
}

/**
 * The place at which a plan of one phase reaches a time, or its end. With the dilations s₀ and s₁ at the ends of
 * one of N intervals, the share a of it takes (s₀ a + (s₁ − s₀) a² / 2) / N.
 */
export function placeAt({ nodes, startTime }: GuidancePlan, time: number): number {
  const intervals = nodes.length - 1;
  let left = (time - startTime) * intervals;
  for (let k = 0; k < intervals; k++) {
    const [s0, s1] = [nodes[k].at(-1)!, nodes[k + 1].at(-1)!];
    if (left < (s0 + s1) / 2) {
      return k + (2 * left / (s0 + Math.sqrt(s0 * s0 + 2 * (s1 - s0) * left)) || 0);
    }
    left -= (s0 + s1) / 2;
  }
  return intervals;
}
