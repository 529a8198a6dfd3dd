import cooperative from "../../../kernels/layouts/cooperative.wgsl" with { type: "text" };
import device from "../../../kernels/layouts/device.wgsl" with { type: "text" };
import deviceTables from "../../../kernels/layouts/device_tables.wgsl" with { type: "text" };
import rowwise from "../../../kernels/layouts/rowwise.wgsl" with { type: "text" };
import rowwiseFactor from "../../../kernels/layouts/rowwise_factor.wgsl" with { type: "text" };
import serial from "../../../kernels/layouts/serial.wgsl" with { type: "text" };
import team from "../../../kernels/layouts/team.wgsl" with { type: "text" };
import thread from "../../../kernels/layouts/thread.wgsl" with { type: "text" };
import rolled from "../../../kernels/substitution/rolled.wgsl" with { type: "text" };
import unrolled from "../../../kernels/substitution/unrolled.wgsl" with { type: "text" };
import type { Model } from "../../transcription/model/model.ts";
import { constants, integers } from "../kernels/definitions.ts";
import { type MailLayout, mailLayout } from "../kernels/mailbox.ts";
import { describeMemory, type Memory, quadsOf } from "../kernels/memory.ts";
import { isUnrolled } from "../kernels/products.ts";
import { BY_INTERVAL, OFFERED, sharedSource, type Stage, stagesOf } from "../kernels/stages.ts";
import { packTables, tableStarts } from "../kernels/tables.ts";
import { wgslFunction } from "../kernels/text.ts";
import { keepRolled, unroll, withOneNode } from "../kernels/unroll.ts";
import { groupOf, type Layout, teamsOf } from "./layout.ts";
import { prune } from "./prune.ts";
import { jacobiansFit, layOutRowwise, type RowwiseLayout } from "./rowwise_layout.ts";
import { rowwiseAccessors } from "./rowwise_storage.ts";
import { ADDRESSING, inMemory, resident } from "./storage.ts";

/** Neighbouring workspaces whose memory is interleaved: 128 bytes, one transaction on most GPUs. */
export const TILE = 8;

/**
 * The workgroup size of the stages outside the inner loops. They take a few percent of the time, and are
 * compiled once for all sizes.
 */
function plainWorkgroupSize(layout: Layout): number {
  // A GPU's subgroup may be 64 wide.
  return layout === "rowwise" ? 64 : 32;
}

/**
 * The floats that stand before a workspace's two mailboxes: which of them it serves, how many dispatches
 * it has completed, and whether the adapter has cut a loop short. `header` is their number.
 */
export const WORKSPACE_HEADER = { mailbox: 0, completed: 1, cutShort: 2, header: 3 } as const;

/** The count of completed dispatches starts again here, well within the whole numbers of f32. */
export const COUNT_PERIOD = 65536;

export interface Kernel extends Stage {
  source: string;
  /** The workspaces that one workgroup serves. */
  workspaces: number;
  /** Whether one invocation visits all nodes of a trajectory in turn. */
  isSerial: boolean;
}

/** A model's kernels, and all that a device needs to run them. */
export interface GpuProgram {
  /** The kernels of one round (one SCP iteration), in order. A kernel that occurs twice is the same object. */
  kernels: Kernel[];
  method: Model["method"];
  layout: Layout;
  mail: MailLayout;
  /** Empty if the problem has no tables. */
  tables: Float32Array<ArrayBuffer>;
  /** The floats of mail, and the quads of memory, that a workspace takes. */
  workspaceMail: number;
  quads: number;
  nodes: number;
  /** The sizes that bound the loop iterations in a dispatch. */
  states: number;
  rows: number;
  slots: number;
  isUnrolled: boolean;
}

export function buildGpuProgram(model: Model, layout: Layout, workgroupSize: number): GpuProgram {
  const described = describeMemory(model);
  const mail = mailLayout(model);
  const stages = stagesOf(model);
  const rowwiseLayouts = new Map(
    stages.filter(({ kind }) => layout === "rowwise" && kind === "loop").map((stage) => [
      stage,
      layOutRowwise(model.shape, described, stage, OFFERED[model.method], workgroupSize),
    ]),
  );
  // The staging area ends a workspace. Each starts on a whole memory transaction.
  const staged = Math.max(0, ...rowwiseLayouts.values().map(({ sizes }) => sizes.stagedQuads));
  const memory = { ...described, quads: described.quads + TILE * Math.ceil(staged / TILE) };
  const workspaceMail = WORKSPACE_HEADER.header + 2 * mail.size;
  const { head, body } = sharedSource(
    model,
    memory,
    ADDRESSING,
    layout === "rowwise" ? { owns: "rows", keepsJacobians: jacobiansFit(memory) } : BY_INTERVAL,
  );
  const tables = packTables(tableStarts(model));
  const shared = [
    head,
    ...(tables.length > 0 ? [deviceTables] : []),
    ...integers({ tile: TILE, countPeriod: COUNT_PERIOD }),
    ...integers({ ...WORKSPACE_HEADER, mail: workspaceMail }, "WORKSPACE_"),
  ];
  const kernels = new Map([...new Set(stages)].map((stage): [Stage, Kernel] => {
    const isTeam = stage.kind === "loop" && layout !== "thread";
    const rowwiseLayout = rowwiseLayouts.get(stage);
    const size = stage.kind === "loop" ? workgroupSize : plainWorkgroupSize(layout);
    const workspaces = isTeam
      ? teamsOf(layout, model.shape, size, { workgroupBytes: Infinity })
      : size;
    const parts = rowwiseLayout
      ? rowwiseSource(model, described, stage, rowwiseLayout)
      : isTeam
      ? cooperativeSource(model, memory, stage, workspaces)
      : threadSource(model, memory, stage, size, layout);
    const whole = [
      ...shared,
      isTeam ? withOneNode(body, layout === "rowwise") : body,
      device,
      ...model.method === "fast" ? [stage.kind === "loop" ? rolled : unrolled] : [],
      ...parts,
      wgslFunction("stage()", [`${stage.name}();`]),
    ]
      .join("\n\n");
    const source = keepRolled(unroll(withZeros(prune(whole, "main"))));
    return [stage, {
      ...stage,
      source,
      workspaces,
      isSerial: layout === "thread" || stage.kind === "case" || stage.kind === "chain",
    }];
  }));
  return {
    kernels: stages.map((stage) => kernels.get(stage)!),
    method: model.method,
    layout,
    mail,
    tables,
    workspaceMail,
    quads: memory.quads,
    nodes: model.shape.nodes,
    states: model.shape.states,
    rows: memory.types.Rows,
    slots: model.shape.slots,
    isUnrolled: isUnrolled(memory.sparsity),
  };
}

/** Gives each `var` an explicit zero. In a loop, Deno's compiler zeroes one only in the first iteration. */
function withZeros(source: string): string {
  return source.replace(/^( +var \w+): ([^=;]+);/gm, "$1 = $2();");
}

function threadSource(
  model: Model,
  memory: Memory,
  stage: Stage,
  workgroupSize: number,
  layout: Layout,
): string[] {
  return [
    ...integers({ workgroupSize }),
    ...constants({ savesSolve: stage.kind === "case" || stage.kind === "loop" }),
    ...inMemory(memory, OFFERED[model.method], layout !== "rowwise"),
    serial,
    thread,
  ];
}

function cooperativeSource(model: Model, memory: Memory, stage: Stage, teams: number): string[] {
  const { nodes } = model.shape;
  const group = groupOf(nodes);
  return [
    ...integers({
      teams,
      group,
      groups: Math.ceil(nodes / group),
      nodeQuads: quadsOf(memory.types.Node),
    }),
    ...resident(memory, OFFERED[model.method], stage),
    cooperative,
    team,
  ];
}

function rowwiseSource(
  model: Model,
  memory: Memory,
  stage: Stage,
  layout: RowwiseLayout,
): string[] {
  return [
    ...integers({ ...layout.sizes, nodeQuads: quadsOf(memory.types.Node), staging: memory.quads }),
    ...rowwiseAccessors(memory, layout, stage, OFFERED[model.method]),
    rowwise,
    model.method === "fast" ? rowwiseFactor : wgslFunction("take_factor()", []),
    team,
  ];
}
