import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Settings } from "../../problem/language/settings.ts";
import { type Functions, mapFunctions, type Model } from "../../transcription/model/model.ts";
import type { Job, Solution } from "./backend.ts";
import { TUNING } from "./tuning.ts";

/**
 * The memory of one solve, allocated once and used for case after case.
 *
 * Node k holds z = (x, u). Interval k has `rows` constraints, or rows: first the defects of the
 * dynamics, then the bounds on its duration, then the slots. A slot is a row that holds one path
 * constraint at one sample of the interval: select.ts chooses which. K is the Jacobian of all rows, and
 * interval k's block of it has `columns` columns, for x_k, u_k and u_{k+1}.
 */
export class Work {
  readonly settings: Settings;
  /** The compiled functions of each of the model's segments. */
  readonly functions: Functions<Compiled>[];
  readonly nodes: number;
  readonly intervals: number;
  readonly states: number;
  readonly controls: number;
  readonly width: number;
  readonly columns: number;
  readonly firstSlot: number;
  readonly rows: number;
  /** The row that bounds the growth of the violation integral, or -1. */
  readonly violationRow: number;

  job!: Job;
  /** The trajectory that the subproblem is built on, and the subproblem's step from it. */
  readonly point: Float64Array[];
  readonly step: Float64Array[];
  readonly inverseMetric: Float64Array[];
  /** The model's `cost` at the last node. */
  readonly cost: Float64Array;
  /** Each row's value at `point`: zero for the dynamics and at most zero for the rest, when met. */
  readonly value: Float64Array[];
  readonly block: Float64Array[];
  readonly dual: Float64Array[];
  /** Scratch for one interval's rows and for one node. */
  readonly row: Float64Array;
  readonly node: Float64Array;

  /** Each interval's inequalities at its sample points, less the excess that is allowed between nodes. */
  readonly samples: Float64Array[];
  /** For each slot, its place in `samples`, or -1 while it is empty. */
  readonly held: Int32Array[];

  constructor(readonly model: Model) {
    const { nodes, states, controls, bounds, slots, sampled } = model.shape;
    this.settings = model.settings;
    this.functions = model.segments.map(({ functions }) => mapFunctions(functions, compileJs));
    this.nodes = nodes;
    this.intervals = nodes - 1;
    this.states = states;
    this.controls = controls;
    this.width = states + controls;
    this.columns = this.width + controls;
    this.firstSlot = states + bounds;
    this.rows = this.firstSlot + slots;
    this.violationRow = model.method === "paper" ? this.firstSlot - 1 : -1;
    this.point = this.perNode();
    this.step = this.perNode();
    this.inverseMetric = this.perNode();
    this.cost = new Float64Array(2 + this.width);
    this.value = this.perInterval();
    this.block = this.perInterval(this.rows * this.columns);
    this.dual = this.perInterval();
    this.row = new Float64Array(this.rows);
    this.node = new Float64Array(this.width);
    this.samples = this.perInterval((TUNING.samples + 1) * sampled);
    this.held = this.value.map(() => new Int32Array(slots));
  }

  perNode(): Float64Array[] {
    return arrays(this.nodes, this.width);
  }

  perInterval(size: number = this.rows): Float64Array[] {
    return arrays(this.intervals, size);
  }

  /** Forgets the last case, and starts from the nearest allowed point to the job's guess. */
  begin(job: Job): void {
    this.job = job;
    clear(this.step, this.dual);
    this.dual.forEach((dual, k) => dual.set(slice(job.memory.duals, k, this.states)));
    for (const held of this.held) held.fill(-1);
    const { slots } = job.memory;
    const count = this.rows - this.firstSlot;
    for (let n = 0; 2 * n < slots.length; n++) {
      const k = Math.floor(n / count);
      const slot = n % count;
      this.held[k][slot] = slots[2 * n + 1] > 0 ? slots[2 * n] : -1;
      this.dual[k][this.firstSlot + slot] = slots[2 * n + 1];
    }
    for (let k = 0; k < this.nodes; k++) {
      this.inverseMetric[k].fill(1).set(slice(job.inverseMetric, k, this.width));
      this.point[k].set(slice(job.guess, k, this.width));
      this.project(k, this.point[k]);
    }
  }

  trajectory(): Float64Array {
    return join(this.point, this.width);
  }

  solution(outcome: number, iterations: number, innerIterations: number, weight: number): Solution {
    const trajectory = this.trajectory();
    const slots = this.held.flatMap((held, k) =>
      [...held].flatMap((place, slot) => [place, this.dual[k][this.firstSlot + slot]])
    );
    const memory = { duals: join(this.dual, this.states), slots: Float64Array.from(slots), weight };
    return { outcome, iterations, innerIterations, trajectory, memory };
  }

  /** The largest defect of the dynamics or excess of a bound. Math.max keeps a NaN. */
  defect(): number {
    let most = 0;
    for (const value of this.value) {
      for (let i = 0; i < this.firstSlot; i++) {
        most = Math.max(most, i < this.states ? Math.abs(value[i]) : value[i]);
      }
    }
    return most;
  }

  /** dᵀ W d for the present step. */
  stepSquare(): number {
    let sum = 0;
    for (let k = 0; k < this.nodes; k++) {
      const step = this.step[k];
      const inverse = this.inverseMetric[k];
      for (let j = 0; j < this.width; j++) sum += step[j] * step[j] / inverse[j];
    }
    return sum;
  }

  /** kᵀ W⁻¹ k for a row k of an interval's block, without a defect's −1 on the next state. */
  rowSquare(k: number, row: number): number {
    const { width, controls, columns, block, inverseMetric } = this;
    let sum = 0;
    for (let j = 0; j < columns; j++) {
      const inverse = j < width ? inverseMetric[k][j] : inverseMetric[k + 1][j - controls];
      sum += block[k][row * columns + j] ** 2 * inverse;
    }
    return sum;
  }

  /** Moves `z` to the nearest point that node k allows. */
  project(k: number, z: Float64Array): void {
    this.functions[this.model.nodeSegments[k]].project(z, this.job.constants, z);
    this.pin(k, z);
  }

  /** Imposes on `z` the fixed values and bounds at an end of a phase, if node k is such an end. */
  pin(k: number, z: Float64Array): void {
    const { segments, nodeSegments } = this.model;
    const { firstNode, lastNode } = segments[nodeSegments[k]];
    const { pinFirst, pinLast } = this.functions[nodeSegments[k]];
    if (k === firstNode) pinFirst(z, this.job.constants, z);
    if (k === lastNode) pinLast(z, this.job.constants, z);
  }
}

export function arrays(count: number, size: number): Float64Array[] {
  return Array.from({ length: count }, () => new Float64Array(size));
}

function slice(whole: Float64Array, k: number, size: number): Float64Array {
  return whole.subarray(k * size, (k + 1) * size);
}

function join(parts: Float64Array[], size: number): Float64Array {
  const whole = new Float64Array(parts.length * size);
  parts.forEach((part, k) => whole.set(part.subarray(0, size), k * size));
  return whole;
}

export function clear(...fields: Float64Array[][]): void {
  for (const field of fields) for (const part of field) part.fill(0);
}
