import type { PreconditionerKind } from "../solver/precondition.ts";
import { TUNING } from "../solver/tuning.ts";
import type { Model } from "../transcription/model.ts";
import { findSparsity, type Sparsity } from "./sparsity.ts";

/** An array of equal vectors in a workspace. Each vector starts on a quad of four floats. */
export interface Field {
  name: string;
  /** The WGSL type of a vector, and its length. */
  type: string;
  size: number;
  count: number;
  /** In quads. */
  start: number;
}

/** The memory of one solve on a device: the one description that host and kernels share. */
export interface Memory {
  /** The length of each WGSL array type. */
  types: Record<string, number>;
  fields: Field[];
  /** The members of the struct `solve`, which is stored first. */
  numbers: string[];
  flags: string[];
  /** Of the fast method. */
  preconditioner: PreconditionerKind;
  sparsity: Sparsity;
  /** Where the blocks start, and the size of it all, in quads. */
  blocks: number;
  quads: number;
}

const words = (text: string): string[] => text.split(/\s+/).filter(Boolean);

const SHARED = {
  numbers:
    `task steps toleranceFactor maxIterations maxInnerIterations weight descentWeight iteration inner innerTotal
    defect violation stationarity`,
  flags: "",
  nodes: "point step candidate gathered",
  rows: "value dual scratch",
  states: "",
};

const BY_METHOD: Record<Model["method"], typeof SHARED> = {
  fast: {
    numbers:
      `phase prox momentum penalty streak stalled raises leastViolation lastStationarity averaged length
      ascent square conjugacy gain longest share halvings curvature linearisationError violationBefore`,
    flags: "overshot",
    nodes: "unprojected shift average",
    rows: "diagonal gradient direction prediction before change",
    states: "",
  },
  paper: {
    numbers: "sigma powers",
    flags: "",
    nodes: "extrapolated_step reflected",
    rows: "extrapolated_dual vector",
    states: "surplus deficit",
  },
};

export function describeMemory(model: Model, preconditioner: PreconditionerKind): Memory {
  const { nodes, states, controls, bounds, slots, sampled } = model.shape;
  const intervals = nodes - 1;
  // WGSL has no empty arrays.
  const types = Object.fromEntries(
    Object.entries({
      State: states,
      Node: states + controls,
      Line: states + 2 * controls,
      Rows: states + bounds + slots,
      Cost: 2 + states + controls,
      Jacobian: model.pattern.length,
      Excesses: sampled,
      Places: 2 * slots,
      Constants: model.constants.length,
      Triangle: states * (states + 1) / 2,
      Range: 2,
      One: 1,
    }).map(([type, size]) => [type, Math.max(1, size)]),
  );
  const list = (kind: keyof typeof SHARED): string[] =>
    words(`${SHARED[kind]} ${BY_METHOD[model.method][kind]}`);
  const [numbers, flags] = [list("numbers"), list("flags")];
  let quads = quadsOf(numbers.length + flags.length);
  const fields = (names: string[], type: string, count: number): Field[] =>
    names.map((name) => {
      const field = { name, type, size: types[type], count, start: quads };
      quads += count * quadsOf(field.size);
      return field;
    });
  const ofPreconditioner = (): Field[] =>
    preconditioner === "diagonal" ? fields(["sums_ahead", "sums_behind"], "Node", nodes) : [
      ...fields(["scratch_state"], "State", 1),
      ...fields(["forward", "backward"], "State", intervals),
      ...fields(["triangle"], "Triangle", intervals),
      ...fields(["coupling"], "State", intervals * states),
    ];
  const all = [
    ...fields(["constants"], "Constants", 1),
    ...fields(["cost", "cost_before"], "Cost", 1),
    ...fields(["used"], "One", intervals),
    ...fields(list("nodes"), "Node", nodes),
    ...fields(list("rows"), "Rows", intervals),
    ...fields(list("states"), "State", intervals),
    ...model.method === "fast" ? ofPreconditioner() : [],
    ...fields(["held"], "Places", intervals),
    ...fields(["samples"], "Excesses", slots > 0 ? intervals * (TUNING.samples + 1) : 1),
  ];
  const sparsity = findSparsity(model);
  return {
    types,
    fields: all,
    numbers,
    flags,
    preconditioner,
    sparsity,
    blocks: quads,
    quads: quads + intervals * sparsity.quads,
  };
}

export function quadsOf(floats: number): number {
  return Math.ceil(floats / 4);
}
