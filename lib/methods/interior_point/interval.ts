import { allocated } from "../../base/numbers/buffers.ts";
import { STAGE_AT } from "../scp/runge_kutta.ts";
import type { PointShape } from "./chain_rule.ts";
import type { Chained, Flow } from "./equations.ts";
import type { SparseMatrix } from "./twice_differentiable.ts";

/** A point inside an interval, at which a function is evaluated. */
interface Site {
  /** The fraction of the interval that lies before it. */
  along: number;
  point: Float64Array;
  /** The derivative of its states with respect to the interval's columns, row after row. */
  tangent: Float64Array;
  /** The entries of the function's Jacobian there. */
  jacobian: Float64Array;
}

interface Sample extends Site {
  /** The step in which it lies, and the weights of that step's stages in the cubic interpolant. */
  step: number;
  weights: number[];
}

/**
 * One interval of multiple shooting by classical Runge-Kutta, with exact first and second derivatives.
 * Its columns are x and u at its first node, and u at its second. Its rows are the state at its end,
 * and then the inequalities at each sample.
 */
export class Interval {
  readonly columns: number;
  readonly rows: number;
  #states: number;
  #width: number;
  #steps: number;
  /** How far each stage looks ahead along the rate of the one before. */
  #offsets: number[];
  #weights: number[];
  #stages: Site[];
  #samples: Sample[];
  #state: Float64Array;
  #tangent: Float64Array;
  #rates: Float64Array[];
  #rateTangents: Float64Array[];
  #rateAdjoints: Float64Array[];
  #excess: Float64Array;
  #hessian: Float64Array;

  /**
   * Zero `steps` mean one step of Euler's method. A jump is such a step, with the controls of its first node.
   */
  constructor(
    readonly flow: Flow,
    { states, width }: PointShape,
    { density, steps, samples, isJump }: {
      /** One over the interval's length in normalised time. */
      density: number;
      steps: number;
      samples: number;
      isJump: boolean;
    },
  ) {
    const { rates, atSamples } = flow;
    const isEuler = steps === 0;
    steps = this.#steps = steps || 1;
    const columns = this.columns = 2 * width - states;
    const length = 1 / (density * steps);
    const four = (size: number): Float64Array[] => STAGE_AT.map(() => allocated(size));
    const site = (along: number, { rows }: SparseMatrix): Site => ({
      along,
      point: allocated(width),
      tangent: allocated(states * columns),
      jacobian: allocated(rows.length),
    });
    this.#stages = Array.from(
      { length: 4 * steps },
      (_, i) => site(isJump ? 0 : ((i >> 2) + STAGE_AT[i % 4]) / steps, rates.jacobian),
    );
    this.#samples = Array.from({ length: atSamples.size > 0 ? samples - 1 : 0 }, (_, i) => {
      const along = (i + 1) / samples;
      const step = Math.ceil(along * steps) - 1;
      const weights = stageWeights(along * steps - step, length);
      return { ...site(along, atSamples.jacobian), step, weights };
    });
    this.rows = states + this.#samples.length * atSamples.size;
    this.#states = states;
    this.#width = width;
    this.#offsets = STAGE_AT.map((fraction) => isEuler ? 0 : fraction * length);
    this.#weights = stageWeights(1, length);
    this.#state = new Float64Array(states);
    this.#tangent = new Float64Array(states * columns);
    this.#rates = four(states);
    this.#rateTangents = four(states * columns);
    this.#rateAdjoints = four(states);
    this.#excess = new Float64Array(atSamples.size);
    this.#hessian = new Float64Array(
      Math.max(rates.hessian.rows.length, atSamples.hessian.rows.length),
    );
  }

  /** Writes the rows' values for the interval whose first node starts at `z[at]`. */
  shoot(
    given: Float64Array,
    z: Float64Array,
    at: number,
    values: Float64Array,
    first: number,
  ): void {
    const { rates: dynamics, atSamples } = this.flow;
    const states = this.#states;
    const state = this.#state;
    const rates = this.#rates;
    const excess = this.#excess;
    for (let i = 0; i < states; i++) state[i] = z[at + i];
    for (let step = 0, next = 0, row = first + states; step < this.#steps; step++) {
      for (let s = 0; s < 4; s++) {
        const { point, along } = this.#stages[4 * step + s];
        const offset = this.#offsets[s];
        const last = rates[Math.max(0, s - 1)];
        for (let i = 0; i < states; i++) {
          point[i] = s === 0 ? state[i] : state[i] + offset * last[i];
        }
        this.#holdControls(point, z, at, along);
        dynamics.compute(rates[s], given, point);
      }
      for (; next < this.#samples.length && this.#samples[next].step === step; next++) {
        const { point, along, weights } = this.#samples[next];
        combine(point, state, rates, weights);
        this.#holdControls(point, z, at, along);
        atSamples.compute(excess, given, point);
        for (let c = 0; c < excess.length; c++) values[row++] = excess[c];
      }
      combine(state, state, rates, this.#weights);
    }
    for (let i = 0; i < states; i++) values[first + i] = state[i];
  }

  /**
   * After `shoot`: writes the rows' gradients, each `columns` long, by carrying the tangent
   * X = ∂x / ∂columns through the same steps as the state.
   */
  linearise(given: Float64Array, gradients: Float64Array): void {
    const { rates, atSamples } = this.flow;
    const { columns } = this;
    const tangent = this.#tangent.fill(0);
    const ofRates = this.#rateTangents;
    for (let i = 0; i < this.#states; i++) tangent[i * columns + i] = 1;
    gradients.fill(0);
    for (let step = 0, next = 0; step < this.#steps; step++) {
      for (let s = 0; s < 4; s++) {
        const stage = this.#stages[4 * step + s];
        const own = stage.tangent;
        const offset = this.#offsets[s];
        const last = ofRates[Math.max(0, s - 1)];
        if (s === 0) own.set(tangent);
        else for (let n = 0; n < own.length; n++) own[n] = tangent[n] + offset * last[n];
        this.#chain(given, rates, stage, ofRates[s], 0);
      }
      for (; next < this.#samples.length && this.#samples[next].step === step; next++) {
        const sample = this.#samples[next];
        combine(sample.tangent, tangent, ofRates, sample.weights);
        const first = this.#states + next * atSamples.size;
        this.#chain(given, atSamples, sample, gradients, first);
      }
      combine(tangent, tangent, ofRates, this.#weights);
    }
    gradients.set(tangent);
  }

  /**
   * After `linearise`: adds the Hessian of Σ multiplier × row to the lower triangle of a square matrix. The
   * steps are linear except for the function f at each site, so that Hessian is Σ Zᵀ ∇²(aᵀf) Z, where Z is
   * the site's tangent, and a is the adjoint of the function's value there.
   */
  addHessian(
    given: Float64Array,
    multipliers: Float64Array,
    first: number,
    sum: Float64Array,
  ): void {
    const { rates, atSamples } = this.flow;
    const states = this.#states;
    const adjoint = this.#state;
    const ofRates = this.#rateAdjoints;
    const excess = this.#excess;
    for (let i = 0; i < states; i++) adjoint[i] = multipliers[first + i];
    const pullBack = (
      { rows, columns }: SparseMatrix,
      { jacobian }: Site,
      weight: Float64Array,
      factor: number,
      into: Float64Array,
    ): void => {
      for (let e = 0; e < rows.length; e++) {
        if (columns[e] < states) into[columns[e]] += factor * jacobian[e] * weight[rows[e]];
      }
    };
    for (let step = this.#steps - 1, next = this.#samples.length - 1; step >= 0; step--) {
      for (let s = 0; s < 4; s++) {
        for (let i = 0; i < states; i++) ofRates[s][i] = this.#weights[s] * adjoint[i];
      }
      for (; next >= 0 && this.#samples[next].step === step; next--) {
        const sample = this.#samples[next];
        const row = first + states + next * excess.length;
        for (let c = 0; c < excess.length; c++) excess[c] = multipliers[row + c];
        this.#addCurvature(given, atSamples, sample, excess, sum);
        pullBack(atSamples.jacobian, sample, excess, 1, adjoint);
        for (let s = 0; s < 4; s++) {
          pullBack(atSamples.jacobian, sample, excess, sample.weights[s], ofRates[s]);
        }
      }
      for (let s = 3; s >= 0; s--) {
        const stage = this.#stages[4 * step + s];
        const offset = this.#offsets[s];
        this.#addCurvature(given, rates, stage, ofRates[s], sum);
        pullBack(rates.jacobian, stage, ofRates[s], 1, adjoint);
        if (s > 0) pullBack(rates.jacobian, stage, ofRates[s], offset, ofRates[s - 1]);
      }
    }
  }

  #holdControls(point: Float64Array, z: Float64Array, at: number, along: number): void {
    const width = this.#width;
    for (let j = this.#states; j < width; j++) {
      point[j] = z[at + j] + along * (z[at + width + j] - z[at + j]);
    }
  }

  /** Writes ∇f Z to the rows of `out` from `first` on. */
  #chain(given: Float64Array, f: Chained, site: Site, out: Float64Array, first: number): void {
    f.jacobian.compute(site.jacobian, given, site.point);
    f.chainJacobian(out, first * this.columns, site.jacobian, site.tangent, site.along);
  }

  /** Adds Zᵀ W Z, where W is the Hessian of Σ weight × f. */
  #addCurvature(
    given: Float64Array,
    f: Chained,
    site: Site,
    weight: Float64Array,
    sum: Float64Array,
  ): void {
    if (f.hessian.rows.length === 0) return;
    f.hessian.compute(this.#hessian, given, site.point, weight);
    f.chainHessian(sum, 0, this.#hessian, site.tangent, site.along);
  }
}

/** out = start + Σ weight × stage */
function combine(
  out: Float64Array,
  start: Float64Array,
  stages: Float64Array[],
  weights: number[],
): void {
  const a = stages[0];
  const b = stages[1];
  const c = stages[2];
  const d = stages[3];
  const first = weights[0];
  const middle = weights[1];
  const last = weights[3];
  for (let i = 0; i < start.length; i++) {
    out[i] = start[i] + (first * a[i] + middle * (b[i] + c[i]) + last * d[i]);
  }
}

/**
 * The stage weights of Runge-Kutta's cubic interpolant at the fraction θ of a step. At θ = 1 they are 1/6,
 * 1/3, 1/3 and 1/6 of its length.
 */
function stageWeights(theta: number, length: number): number[] {
  const square = theta * theta * length;
  const cube = 2 / 3 * theta * square;
  return [theta * length - 1.5 * square + cube, square - cube, square - cube, cube - 0.5 * square];
}
