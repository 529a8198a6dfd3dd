import { InputError } from "../../errors.ts";
import type { Model, Shape } from "../../transcription/model/model.ts";
import { quadsOf } from "../kernels/memory.ts";
import { type AdapterInfo, checkWorkgroupSize } from "./adapter.ts";
import { PORTABLE } from "./portable.ts";
import { rowwiseTeams, teamOf } from "./rowwise_layout.ts";

/**
 * - `thread`: the paper's, with one invocation for each trajectory.
 * - `cooperative`: one invocation for each node, with its block in private variables.
 * - `rowwise`: one invocation for a row and a column of a block, which fit a GPU's registers.
 */
export const LAYOUTS = ["thread", "cooperative", "rowwise"] as const;
export type Layout = typeof LAYOUTS[number];

/** The layouts in which a team of invocations shares a trajectory. */
type TeamLayout = Exclude<Layout, "thread">;

/** How many trajectories share a workgroup: zero if not even one fits. */
export function teamsOf(
  layout: TeamLayout,
  shape: Shape,
  workgroupSize: number,
  { workgroupBytes = PORTABLE.workgroupBytes }: Pick<AdapterInfo, "workgroupBytes"> = {},
): number {
  return layout === "rowwise"
    ? rowwiseTeams(shape, workgroupSize, workgroupBytes)
    : cooperativeTeams(shape, workgroupSize);
}

function cooperativeTeams({ nodes, states, controls }: Shape, workgroupSize: number): number {
  // For each node a relay cell and a partial sum; for the trajectory its groups' sums and a flag.
  const bytes = 16 *
    (nodes * (quadsOf(states + controls) + 1) + Math.ceil(nodes / groupOf(nodes)) + 1);
  return Math.min(Math.floor(workgroupSize / nodes), Math.floor(PORTABLE.workgroupBytes / bytes));
}

/** How many nodes' partial sums one invocation adds up. */
export function groupOf(nodes: number): number {
  return nodes <= 6 ? nodes : Math.ceil(Math.sqrt(nodes));
}

export interface Geometry {
  layout: Layout;
  workgroupSize: number;
}

function preferredSize(layout: TeamLayout, shape: Shape): number {
  // Eight trajectories side by side fill a software adapter's vectors, and a GPU's memory transactions.
  if (layout === "cooperative") return 8 * shape.nodes;
  // One team in a workgroup never waits for another's iterations, but a subgroup may be 64 wide.
  return Math.max(teamOf(shape).members, 64);
}

/**
 * Fills in what the user left open. The default is the first layout in which a trajectory fits a workgroup:
 * rowwise, on hardware only, since its barriers are slow on a CPU; cooperative; thread. A layout asked for by
 * name is never replaced.
 */
export function chooseGeometry(
  { shape }: Model,
  adapter: AdapterInfo,
  requested: Partial<Geometry>,
): Geometry {
  if (requested.workgroupSize !== undefined) checkWorkgroupSize(adapter, requested.workgroupSize);
  const defaults: Layout[] = adapter.hardware ? ["rowwise", "cooperative"] : ["cooperative"];
  for (const layout of requested.layout ? [requested.layout] : defaults) {
    if (layout === "thread") break;
    const workgroupSize = requested.workgroupSize ??
      Math.min(preferredSize(layout, shape), adapter.maxWorkgroupSize, PORTABLE.invocations);
    if (teamsOf(layout, shape, workgroupSize, adapter) > 0) return { layout, workgroupSize };
    if (requested.layout) throw doesNotFit(layout, shape, workgroupSize, adapter);
  }
  return {
    layout: "thread",
    workgroupSize: requested.workgroupSize ?? (adapter.hardware ? 64 : 16),
  };
}

function doesNotFit(
  layout: TeamLayout,
  shape: Shape,
  workgroupSize: number,
  adapter: AdapterInfo,
): InputError {
  const least = layout === "rowwise" ? teamOf(shape).members : shape.nodes;
  const remedy = teamsOf(layout, shape, least, adapter) > 0
    ? `Give a workgroup size of at least ${least}`
    : "Use fewer nodes";
  return new InputError(
    `A trajectory of ${shape.nodes} nodes does not fit a ${layout} workgroup of ${workgroupSize} ` +
      `invocations and its memory. ${remedy}, or leave the layout out.`,
  );
}
