import type { Scaling } from "../../transcription/model/model.ts";
import { TUNING } from "../scp/tuning.ts";
import { Barrier } from "./barrier.ts";
import { addGradient, addOuterProduct, type Program, type Row } from "./program.ts";

/** The floor on a defect's 1 / ψ″. Beside a stiffer row, f64 could not resolve the other curvatures. */
const LEAST_COMPLIANCE = 1e-12;
/**
 * Sets the weight ρ on an uneven dilation, in proportion to μ². So the grid is nearly even at the first μ,
 * and free at the last.
 */
const EVEN_GRID = 1000;
const HELD_GRID = 100;
/** A path equality cannot hold between nodes, and gets a band of at least this many μ there. */
const EQUALITY_BAND = 30;
/** Between nodes an inequality may be exceeded by this fraction of `limit_tolerance`. */
const ALLOWANCE = 0.1;

/** The objective has this times half the mean square of an algebraic equality's relative residual at the nodes. */
const ALGEBRAIC_WEIGHT = 10;

/** Whether a row is a term of the objective, and need not be met. */
export function isSoft({ kind, isAlgebraic, isEquality }: Row): boolean {
  return kind === "node" && isAlgebraic! && isEquality!;
}

export interface Weights {
  scaling: Scaling;
  /** The barrier weight μ, which is divided among the nodes. */
  barrier: number;
  /** The weight ν of the exact penalty. */
  penalty: number;
  /** Whether the cost is left out. */
  seeksFeasibility: boolean;
  holdsNodes?: boolean;
}

/** A trajectory, with the program's rows and cost there, and the objective φ. */
export interface Iterate {
  z: Float64Array;
  values: Float64Array;
  cost: number;
  objective: number;
}

/**
 * A program with its constraints turned into terms of one smooth objective. In scaled variables, and with
 * norms that are means over the nodes,
 *
 *     φ(z) = cost + Σ ψ(row) + μ/2 ‖z − centre‖² + ρ/2 ‖the dilation's rate of change‖².
 *
 * The third term keeps a barrier from pushing a variable far where the cost does not care. The fourth holds
 * the nodes still until the trajectory is known, since moving them makes long, curved valleys.
 */
export class BarrierProblem {
  readonly barrier: Barrier;
  readonly costWeight: number;
  /** The size that each row's value is relative to. */
  readonly sizes: Float64Array;
  /** 1 / (nodes × scale²) for each variable, but zero for an integral, which follows the others. */
  readonly metric: Float64Array;
  readonly isFixed: Uint8Array;
  #allowances: Float64Array;
  /** For each node but the first, ρ in the units of its dilation: zero after a jump. */
  #evenGrid: number[];

  constructor(readonly program: Program, readonly weights: Weights, readonly centre: Float64Array) {
    const { rows, width, lower, upper, grid: { samples }, mesh: { nodes } } = program;
    const { scaling, barrier, penalty, seeksFeasibility } = weights;
    const { limit_tolerance } = program.equations.system.problem.settings.fast;
    const isLeftOut = (variable: number): boolean =>
      seeksFeasibility && program.isIntegral(variable);
    const { low, high, mu } = this.barrier = new Barrier(rows.length);
    this.costWeight = seeksFeasibility ? 0 : 1 / scaling.cost;
    this.metric = centre.map((_, i) =>
      program.isIntegral(i % width) ? 0 : 1 / (nodes * program.scaleOf(scaling, i) ** 2)
    );
    this.isFixed = new Uint8Array(centre.length).map((_, i) =>
      +(!(lower[i] < upper[i]) || isLeftOut(i % width))
    );
    const { phaseOf, counts } = program.mesh;
    this.#evenGrid = phaseOf.map((phase, k) =>
      phase === phaseOf[k - 1]
        ? (weights.holdsNodes ? HELD_GRID : EVEN_GRID * barrier ** 2) * counts[phase] ** 2 *
          this.metric[(k + 1) * width - 1]
        : 0
    );
    this.sizes = new Float64Array(rows.length);
    this.#allowances = new Float64Array(rows.length);
    rows.forEach(
      ({ kind, variable, isEquality, isBand, branch, isOff, sizeFactor }, r) => {
        const size = sizeFactor * program.sizeOf(scaling, rows[r]);
        this.sizes[r] = size;
        high[r] = kind === "bound" ? Infinity : penalty / size;
        low[r] = isEquality && kind !== "sample" ? -high[r] : 0;
        mu[r] = isOff ? 0 : barrier / nodes;
        if (kind === "defect") {
          mu[r] = isLeftOut(variable!) ? 0 : Math.max(mu[r], LEAST_COMPLIANCE * penalty ** 2 / 2);
        }
        if (isSoft(rows[r])) mu[r] = penalty ** 2 * nodes / (2 * ALGEBRAIC_WEIGHT);
        if (kind !== "sample") return;
        mu[r] /= samples;
        if (isOff || branch?.[1]) return;
        this.#allowances[r] = size *
          (isBand
            ? Math.max(TUNING.allowance * limit_tolerance, EQUALITY_BAND * barrier)
            : ALLOWANCE * limit_tolerance);
      },
    );
  }

  /** Fills in the rest of an iterate from its z. */
  evaluate(iterate: Iterate): void {
    const { z, values } = iterate;
    const { metric, centre, program: { width } } = this;
    iterate.cost = this.program.evaluate(z, values);
    for (let r = 0; r < values.length; r++) values[r] -= this.#allowances[r];
    let proximal = 0;
    let uneven = 0;
    for (let i = 0; i < z.length; i++) proximal += metric[i] * (z[i] - centre[i]) ** 2;
    for (let k = 1, i = 2 * width - 1; i < z.length; k++, i += width) {
      uneven += this.#evenGrid[k] * (z[i] - z[i - width]) ** 2;
    }
    iterate.objective = this.costWeight * iterate.cost + this.barrier.sum(values) +
      (this.weights.barrier * proximal + uneven) / 2;
  }

  /** Returns ∇φ by the free variables, and leaves ∇²L + Jᵀ ψ″ J in the program's Hessian. */
  expand({ z, values }: Iterate, multipliers: Float64Array): Float64Array {
    const { program, metric, centre } = this;
    const { rows, width, hessian: { entries, base } } = program;
    const { slope, curvature } = this.barrier;
    const { barrier } = this.weights;
    this.barrier.expand(values, multipliers);
    program.linearise(z, this.costWeight, multipliers);
    const gradient = program.costGradient.slice();
    for (let i = 0; i < z.length; i++) {
      gradient[i] += barrier * metric[i] * (z[i] - centre[i]);
      entries[base[i] + i] += barrier * metric[i];
    }
    for (let i = 2 * width - 1, last = width - 1; i < z.length; last = i, i += width) {
      const evenGrid = this.#evenGrid[(last + 1) / width];
      gradient[i] += evenGrid * (z[i] - z[last]);
      gradient[last] -= evenGrid * (z[i] - z[last]);
      entries[base[i] + i] += evenGrid;
      entries[base[i] + last] -= evenGrid;
      entries[base[last] + last] += evenGrid;
    }
    for (let r = 0; r < rows.length; r++) {
      if (rows[r].isOff) continue;
      addGradient(rows[r], slope[r], gradient);
      addOuterProduct(rows[r], curvature[r], program.hessian);
    }
    for (let i = 0; i < z.length; i++) if (this.isFixed[i]) gradient[i] = 0;
    return gradient;
  }

  /** The violation of row r at this value, relative to the row's size. */
  violation(r: number, value: number): number {
    const row = this.program.rows[r];
    if (row.isOff || isSoft(row)) return 0;
    return (this.barrier.low[r] < 0 ? Math.abs(value) : Math.max(0, value)) / this.sizes[r];
  }
}
