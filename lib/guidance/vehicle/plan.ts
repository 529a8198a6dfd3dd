import type { Mesh } from "../../transcription/mesh/mesh.ts";
import type { FeedbackWeights } from "./weights.ts";

/**
 * A plan in the form that the vehicle flies. A `place` along it is counted in intervals from the first
 * node.
 */
export interface GuidancePlan {
  /** The planner's parameters, in which hidden values are nominal. */
  parameters: Float64Array;
  startTime: number;
  /** For each node: the problem's states, its controls, and the dilation. */
  nodes: Float64Array[];
  mesh: Mesh;
  weights: FeedbackWeights;
  /** Holds per interval, over each of which the feedback correction is constant, and RK4 steps per hold. */
  holds: number;
  steps: number;
  /** The fewest holds per interval at which one Runge-Kutta step per hold is accurate enough. */
  leastHolds: number;
}

/** Writes the controls and the dilation at a place, which are linear between nodes. */
export function commandAt(out: Float64Array, { nodes }: GuidancePlan, place: number): void {
  const k = Math.min(Math.floor(place), nodes.length - 2);
  const along = place - k;
  const here = nodes[k];
  const next = nodes[k + 1];
  const first = here.length - out.length;
  for (let j = 0; j < out.length; j++) {
    out[j] = here[first + j] + along * (next[first + j] - here[first + j]);
  }
}
