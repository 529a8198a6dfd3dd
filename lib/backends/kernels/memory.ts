import { TUNING } from "../../methods/scp/tuning.ts";
import type { Model } from "../../transcription/model/model.ts";
import { findSparsity, type Sparsity } from "./sparsity.ts";

/** An array of equal vectors in a workspace. Each vector starts on a quad of four floats. */
export interface Field {
  name: string;
  /** The WGSL type of a vector, and its length. */
  type: string;
  size: number;
  count: number;
  /** The field's offset in the workspace, in quads. */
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
  sparsity: Sparsity;
  /** In quads: where the intervals' Jacobian blocks start, and the size of the whole workspace. */
  blocks: number;
  quads: number;
}

/** The members of `solve`, and the fields with a vector for each node or interval. */
interface Names {
  numbers: string[];
  flags: string[];
  nodes: string[];
  rows: string[];
  states: string[];
}

// A name with no remark means what it does in lib/methods/scp.
const SHARED: Names = {
  numbers: [
    "task", // the stage that the solve waits for
    ...["steps", "toleranceFactor", "maxIterations", "maxInnerIterations"], // from the job
    ...["weight", "descentWeight", "iteration", "defect", "violation", "stationarity"],
    ...["inner", "innerTotal"], // the iterations of this subproblem, and of those before it
  ],
  flags: [],
  nodes: [
    "point",
    "step", // the last that was taken
    "candidate", // the step of the subproblem that is being solved
    "gathered", // Kᵀ times a vector, summed over a node's two intervals
  ],
  rows: ["value", "dual", "scratch"],
  states: [],
};

const BY_METHOD: Record<Model["method"], Names> = {
  fast: {
    numbers: [
      ...["phase", "prox", "momentum", "penalty", "streak", "stalled", "leastViolation"],
      "averaged",
      ...["length", "gradientSquare", "beta", "gain"], // of the conjugate gradients
      "pendingLength", // their last move, which the next iteration carries out
      ...["largestEntry", "stepLength", "halvings"], // of the safeguard, like the next
      ...["curvature", "violationBefore", "highest", "highestBefore", "firstViolation"],
    ],
    flags: ["overshot"],
    nodes: ["unprojected", "step_direction", "average", "inverse_metric"],
    rows: [
      ...["diagonal", "gradient", "direction"],
      ...["prediction", "step_prediction"], // K times `candidate`, and K times the step on trial
      "before", // `value` before that step
    ],
    states: ["forward", "backward"], // the two substitutions with the Cholesky factor
  },
  paper: {
    numbers: ["sigma", "powers"], // the power iteration's estimate, and its count
    flags: [],
    nodes: ["extrapolated_step", "reflected"],
    rows: ["extrapolated_dual", "vector"], // the second is the power iteration's
    states: ["surplus", "deficit"],
  },
};

/** The fields of the Cholesky factor. Each has a vector for every defect row of every interval. */
export const FACTOR = ["triangle", "coupling"];

export function describeMemory(model: Model): Memory {
  const { nodes, states, controls, bounds, slots, sampled } = model.shape;
  const intervals = nodes - 1;
  // WGSL has no empty arrays.
  const types = Object.fromEntries(
    Object.entries({
      State: states,
      Node: states + controls,
      Line: states + 2 * controls, // one row of a block: x and u here, and u at the next node
      Rows: states + bounds + slots, // an entry for each row of an interval
      Cost: 2 + states + controls,
      Jacobian: model.pattern.length,
      Excesses: sampled,
      Places: 2 * slots, // the constraint and the sample of each slot
      Constants: model.constants.length,
      Range: 2,
      One: 1,
    }).map(([type, size]) => [type, Math.max(1, size)]),
  );
  const list = (kind: keyof Names): string[] => [...SHARED[kind], ...BY_METHOD[model.method][kind]];
  const [numbers, flags] = [list("numbers"), list("flags")];
  let quads = quadsOf(numbers.length + flags.length);
  const fields = (names: string[], type: string, count: number): Field[] =>
    names.map((name) => {
      const field = { name, type, size: types[type], count, start: quads };
      quads += count * quadsOf(field.size);
      return field;
    });
  const all = [
    ...fields(["constants"], "Constants", 1),
    ...fields(["cost", "cost_before"], "Cost", 1),
    ...fields(["used"], "One", intervals), // one more than the last slot that is not empty
    ...fields(list("nodes"), "Node", nodes),
    ...fields(list("rows"), "Rows", intervals),
    ...fields(list("states"), "State", intervals),
    ...model.method === "fast" ? fields(FACTOR, "State", intervals * states) : [],
    ...fields(["held"], "Places", intervals),
    ...fields(["samples"], "Excesses", slots > 0 ? intervals * (TUNING.samples + 1) : 1),
  ];
  const sparsity = findSparsity(model);
  return {
    types,
    fields: all,
    numbers,
    flags,
    sparsity,
    blocks: quads,
    quads: quads + intervals * sparsity.quads,
  };
}

export function quadsOf(floats: number): number {
  return Math.ceil(floats / 4);
}
