import { quadsOf } from "../kernels/memory.ts";
import type { Shape } from "../model/model.ts";

/**
 * - `thread`: the paper's, with one invocation for each trajectory.
 * - `cooperative`: one invocation for each node, with its block in private variables.
 */
export const LAYOUTS = ["thread", "cooperative"] as const;
export type Layout = typeof LAYOUTS[number];

/** What WebGPU promises on every adapter. */
const PORTABLE_WORKGROUP_BYTES = 16384;

/** How many trajectories share a cooperative workgroup: zero if not even one fits. */
export function teamsOf({ nodes, states, controls }: Shape, workgroupSize: number): number {
  // For each node a relay cell and a share of a sum; for the trajectory its groups' sums and a flag.
  const bytes = 16 *
    (nodes * (quadsOf(states + controls) + 1) + Math.ceil(nodes / groupOf(nodes)) + 1);
  return Math.min(Math.floor(workgroupSize / nodes), Math.floor(PORTABLE_WORKGROUP_BYTES / bytes));
}

/** How many nodes' shares of a sum one invocation adds up. */
export function groupOf(nodes: number): number {
  return nodes <= 6 ? nodes : Math.ceil(Math.sqrt(nodes));
}
