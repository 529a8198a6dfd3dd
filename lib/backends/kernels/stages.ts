import kept from "../../../kernels/adjoints/kept.wgsl" with { type: "text" };
import recomputed from "../../../kernels/adjoints/recomputed.wgsl" with { type: "text" };
import conjugateByInterval from "../../../kernels/by_interval/conjugate.wgsl" with { type: "text" };
import pipgByInterval from "../../../kernels/by_interval/pipg.wgsl" with { type: "text" };
import powerByInterval from "../../../kernels/by_interval/power.wgsl" with { type: "text" };
import conjugateByRow from "../../../kernels/by_row/conjugate.wgsl" with { type: "text" };
import pipgByRow from "../../../kernels/by_row/pipg.wgsl" with { type: "text" };
import powerByRow from "../../../kernels/by_row/power.wgsl" with { type: "text" };
import cholesky from "../../../kernels/cholesky.wgsl" with { type: "text" };
import conjugate from "../../../kernels/conjugate.wgsl" with { type: "text" };
import fast from "../../../kernels/fast.wgsl" with { type: "text" };
import linearise from "../../../kernels/linearise.wgsl" with { type: "text" };
import math from "../../../kernels/math.wgsl" with { type: "text" };
import paper from "../../../kernels/paper.wgsl" with { type: "text" };
import pipg from "../../../kernels/pipg.wgsl" with { type: "text" };
import power from "../../../kernels/power.wgsl" with { type: "text" };
import products from "../../../kernels/products.wgsl" with { type: "text" };
import rungeKutta from "../../../kernels/runge_kutta.wgsl" with { type: "text" };
import safeguard from "../../../kernels/safeguard.wgsl" with { type: "text" };
import select from "../../../kernels/select.wgsl" with { type: "text" };
import shoot from "../../../kernels/shoot.wgsl" with { type: "text" };
import stationarity from "../../../kernels/stationarity.wgsl" with { type: "text" };
import work from "../../../kernels/work.wgsl" with { type: "text" };
import type { Model } from "../../transcription/model/model.ts";
import { type Addressing, entryAccessors, rowAccessors, solveAccessors } from "./accessors.ts";
import { modelConstants } from "./definitions.ts";
import type { Memory } from "./memory.ts";
import { modelFunctions, rateGradient } from "./model_functions.ts";
import { adjointProduct } from "./products.ts";
import { wgslFunction } from "./text.ts";

/** A WGSL function that the host calls for every workspace. */
export interface Stage {
  name: string;
  /**
   * - `case`: visits the whole trajectory, and may change its task.
   * - `nodes`: works on each node apart from the others.
   * - `chain`: works on each node after the one before it.
   * - `loop`: repeats an iteration in which neighbouring nodes talk to each other.
   */
  kind: "case" | "nodes" | "chain" | "loop";
  /** For a loop that a round must finish: the most iterations that a case can need. */
  iterations?: number;
  /** For a loop: the fields that its iterations only read, and those that they write. */
  reads?: string[];
  writes?: string[];
  /** For a loop: further fields that it writes, which the cooperative layout leaves in the workspace. */
  carries?: string[];
  /** For a loop: the members of `solve` that it changes. */
  changes?: string[];
}

/** For each method, the field whose value at a node is also read by the interval before that node. */
export const OFFERED = { fast: "candidate", paper: "reflected" } as const;

/** The stages of one round, in which each case gets through one SCP iteration. */
export function stagesOf(model: Model): Stage[] {
  const takeStep: Stage[] = [
    { name: "advance", kind: "case" },
    { name: "shoot", kind: "nodes" },
    { name: "review", kind: "case" },
  ];
  // The step's stages run twice, so that a halved step, or a case that has just taken a workspace, loses no
  // round.
  const start: Stage[] = [...takeStep, ...takeStep, { name: "linearise", kind: "nodes" }];
  const iterate = { name: "iterate", kind: "loop" } as const;
  if (model.method === "fast") {
    const writes = [
      "unprojected",
      "step_direction",
      "candidate",
      "dual",
      "gradient",
      "direction",
      "prediction",
    ];
    return [...start, { name: "prepare", kind: "nodes" }, { name: "factor", kind: "chain" }, {
      ...iterate,
      reads: ["point", "value", "diagonal", "inverse_metric"],
      writes,
      carries: ["forward"],
      changes: ["task", "inner", "length", "gradientSquare", "beta", "gain", "pendingLength"],
    }];
  }
  const iterations = model.settings.paper.max_power_iterations;
  return [
    ...start,
    {
      name: "power",
      kind: "loop",
      iterations,
      reads: [],
      writes: ["vector", "reflected"],
      changes: ["task", "sigma", "powers"],
    },
    {
      ...iterate,
      reads: ["point", "value"],
      writes: [
        "extrapolated_step",
        "reflected",
        "candidate",
        "dual",
        "extrapolated_dual",
        "surplus",
        "deficit",
      ],
      changes: ["task", "inner"],
    },
  ];
}

/** The ways in which the stages themselves differ between layouts. */
export interface Variant {
  /** What an invocation of an inner loop owns of the constraint matrix. */
  owns: "intervals" | "rows";
  /** Whether `linearise` keeps a Runge-Kutta step's four Jacobians while it visits the rows. */
  keepsJacobians: boolean;
}

export const BY_INTERVAL: Variant = { owns: "intervals", keepsJacobians: true };

const WORK_ON_VECTORS = {
  intervals: { fast: [conjugateByInterval], paper: [powerByInterval, pipgByInterval] },
  rows: { fast: [conjugateByRow], paper: [powerByRow, pipgByRow] },
};

function dependence({ dependentRows }: Model): string {
  const tests = dependentRows.map((row) => `row == ${row}`);
  return wgslFunction("is_dependent(row: i32) -> bool", [`return ${tests.join(" || ") || false};`]);
}

/** The source that the layouts share: what is generated, and then the stages. */
export function sharedSource(
  model: Model,
  memory: Memory,
  addressing: Addressing,
  { owns, keepsJacobians }: Variant = BY_INTERVAL,
): { head: string; body: string } {
  const own = model.method === "fast"
    ? [cholesky, conjugate, safeguard, stationarity, fast]
    : [power, pipg, paper];
  return {
    head: modelConstants(model, memory).join("\n"),
    body: [
      ...solveAccessors(memory, addressing),
      ...memory.fields.flatMap((field) => entryAccessors(field, addressing)),
      ...rowAccessors(memory, addressing.rows(memory)),
      ...modelFunctions(model),
      ...model.method === "fast" ? [dependence(model)] : [],
      ...keepsJacobians
        ? [adjointProduct(model, memory.sparsity), kept]
        : [...rateGradient(model), recomputed],
      ...[math, work, products, rungeKutta, select, shoot, linearise, ...own],
      ...WORK_ON_VECTORS[owns][model.method],
    ].join("\n\n"),
  };
}
