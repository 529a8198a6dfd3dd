import type { Mesh } from "../../transcription/mesh/mesh.ts";
import type { FeedbackWeights } from "./weights.ts";

/** A plan as the vehicle is given it. A place along it is counted in intervals from its first node. */
export interface GuidancePlan {
  /** The planner's, in which hidden values are nominal. */
  parameters: Float64Array;
  startTime: number;
  /** For each node: the problem's states, its controls, and the dilation. */
  nodes: Float64Array[];
  mesh: Mesh;
  weights: FeedbackWeights;
  /** The parts of an interval over each of which the feedback holds a correction, and the Runge-Kutta steps in each. */
  holds: number;
  steps: number;
  /** The fewest parts of an interval over which the equations can be integrated in one step. */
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
