import { InputError } from "../errors.ts";
import { quadsOf } from "../kernels/memory.ts";
import type { Model, Shape } from "../transcription/model.ts";
import { type AdapterInfo, checkWorkgroupSize } from "./adapter.ts";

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

export interface Geometry {
  layout: Layout;
  workgroupSize: number;
}

/**
 * Fills in what the user left open. The cooperative layout is the default wherever a trajectory
 * fits a workgroup; a layout asked for by name is never replaced.
 */
export function chooseGeometry(
  { shape }: Model,
  adapter: AdapterInfo,
  wish: Partial<Geometry>,
): Geometry {
  if (wish.workgroupSize !== undefined) checkWorkgroupSize(adapter, wish.workgroupSize);
  // Eight trajectories side by side fill a software adapter's vectors, and a GPU's memory transactions.
  const teamSize = wish.workgroupSize ?? Math.min(8 * shape.nodes, adapter.maxWorkgroupSize, 256);
  const fits = teamsOf(shape, teamSize) > 0;
  if (wish.layout === "cooperative" && !fits) {
    throw new InputError(
      `A trajectory of ${shape.nodes} nodes does not fit a cooperative workgroup of ${teamSize} ` +
        "invocations and 16 KiB. Give a larger workgroup size, or use the thread layout.",
    );
  }
  return wish.layout !== "thread" && fits
    ? { layout: "cooperative", workgroupSize: teamSize }
    : { layout: "thread", workgroupSize: wish.workgroupSize ?? (adapter.hardware ? 64 : 16) };
}
