import { allocated } from "../../base/numbers/buffers.ts";
import { ImplicitStage, type StageEquations } from "../../base/numbers/implicit_stage.ts";
import type { Tableau } from "../../base/numbers/tableaus.ts";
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

/** What an interval is shot with, besides its nodes. */
export interface Shot {
  given: Float64Array;
  /** The interval's length in normalised time. */
  length: number;
  /** For each state, a small size, below which an implicit stage need not be resolved. */
  floors: number[];
}

/**
 * One interval of multiple shooting by a Runge-Kutta method, with exact first and second derivatives.
 * Its columns are x and u at its first node, and u at its second. Its rows are the state at its end,
 * and then the inequalities at each sample.
 */
export class Interval {
  readonly columns: number;
  readonly rows: number;
  #states: number;
  #width: number;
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
  #implicit?: ImplicitStage;
  #base: Float64Array;
  /** The last shot's `given`, and the length of its steps. */
  #given!: Float64Array;
  #step = 0;

  constructor(
    readonly flow: Flow,
    { states, width }: PointShape,
    readonly tableau: Tableau,
    readonly steps: number,
    samples: number,
  ) {
    const { rates, atSamples } = flow;
    const columns = this.columns = 2 * width - states;
    const each = (size: number): Float64Array[] => tableau.at.map(() => allocated(size));
    const site = (along: number, { rows }: SparseMatrix): Site => ({
      along,
      point: allocated(width),
      tangent: allocated(states * columns),
      jacobian: allocated(rows.length),
    });
    this.#stages = Array.from({ length: steps }, (_, step) => step)
      .flatMap((step) => tableau.at.map((at) => site((step + at) / steps, rates.jacobian)));
    this.#samples = Array.from({ length: atSamples.size > 0 ? samples - 1 : 0 }, (_, i) => {
      const along = (i + 1) / samples;
      const step = Math.ceil(along * steps) - 1;
      return {
        ...site(along, atSamples.jacobian),
        step,
        weights: tableau.weights(along * steps - step),
      };
    });
    this.rows = states + this.#samples.length * atSamples.size;
    this.#states = states;
    this.#width = width;
    this.#weights = tableau.weights(1);
    this.#state = new Float64Array(states);
    this.#base = new Float64Array(states);
    this.#tangent = new Float64Array(states * columns);
    this.#rates = each(states);
    this.#rateTangents = each(states * columns);
    this.#rateAdjoints = each(states);
    this.#excess = new Float64Array(atSamples.size);
    this.#hessian = new Float64Array(
      Math.max(rates.hessian.rows.length, atSamples.hessian.rows.length),
    );
    if (tableau.diagonal > 0) this.#implicit = new ImplicitStage(states);
  }

  /** Writes the rows' values for the interval whose first node starts at `z[at]`. */
  shoot(
    { given, length, floors }: Shot,
    z: Float64Array,
    at: number,
    values: Float64Array,
    first: number,
  ): void {
    const { rates: dynamics, atSamples } = this.flow;
    const { earlier, diagonal } = this.tableau;
    const states = this.#states;
    const state = this.#state;
    const base = this.#base;
    const rates = this.#rates;
    const excess = this.#excess;
    const h = this.#step = length / this.steps;
    this.#given = given;
    for (let i = 0; i < states; i++) state[i] = z[at + i];
    for (let step = 0, next = 0, n = 0, row = first + states; step < this.steps; step++) {
      for (let s = 0; s < earlier.length; s++, n++) {
        const site = this.#stages[n];
        const { point } = site;
        this.#holdControls(point, z, at, site.along);
        if (this.#implicit) {
          combine(base, state, rates, earlier[s], h);
          for (let i = 0; i < states; i++) {
            point[i] = s === 0 ? state[i] : this.#stages[n - 1].point[i];
          }
          this.#implicit.solve(this.#equationsAt(site), point, rates[s], {
            base,
            step: h * diagonal,
            floors,
          });
        } else {
          combine(point, state, rates, earlier[s], h);
          dynamics.compute(rates[s], given, point);
        }
      }
      for (; next < this.#samples.length && this.#samples[next].step === step; next++) {
        const { point, along, weights } = this.#samples[next];
        combine(point, state, rates, weights, h);
        this.#holdControls(point, z, at, along);
        atSamples.compute(excess, given, point);
        for (let c = 0; c < excess.length; c++) values[row++] = excess[c];
      }
      combine(state, state, rates, this.#weights, h);
    }
    for (let i = 0; i < states; i++) values[first + i] = state[i];
  }

  /**
   * After `shoot`: writes the rows' gradients, each `columns` long, by carrying the tangent
   * X = ∂x / ∂columns through the same steps as the state.
   */
  linearise(gradients: Float64Array): void {
    const { rates, atSamples } = this.flow;
    const { columns, tableau: { earlier, diagonal } } = this;
    const given = this.#given;
    const h = this.#step;
    const tangent = this.#tangent.fill(0);
    const ofRates = this.#rateTangents;
    for (let i = 0; i < this.#states; i++) tangent[i * columns + i] = 1;
    gradients.fill(0);
    for (let step = 0, next = 0, n = 0; step < this.steps; step++) {
      for (let s = 0; s < earlier.length; s++) {
        const stage = this.#stages[n++];
        const own = stage.tangent;
        const ofRate = ofRates[s];
        combine(own, tangent, ofRates, earlier[s], h);
        this.#chain(given, rates, stage, ofRate, 0);
        if (!this.#implicit) continue;
        this.#factor(stage, false).solve(ofRate, columns);
        for (let e = 0; e < own.length; e++) own[e] += h * diagonal * ofRate[e];
      }
      for (; next < this.#samples.length && this.#samples[next].step === step; next++) {
        const sample = this.#samples[next];
        combine(sample.tangent, tangent, ofRates, sample.weights, h);
        this.#chain(given, atSamples, sample, gradients, this.#states + next * atSamples.size);
      }
      combine(tangent, tangent, ofRates, this.#weights, h);
    }
    gradients.set(tangent);
  }

  /**
   * After `linearise`: adds the Hessian of Σ multiplier × row to the lower triangle of a square matrix. The
   * steps are linear except for the function f at each site, so that Hessian is Σ Zᵀ ∇²(aᵀf) Z, where Z is
   * the site's tangent, and a is the adjoint of the function's value there.
   */
  addHessian(multipliers: Float64Array, first: number, sum: Float64Array): void {
    const { rates, atSamples } = this.flow;
    const { earlier } = this.tableau;
    const given = this.#given;
    const states = this.#states;
    const adjoint = this.#state;
    const ofPoint = this.#base;
    const ofRates = this.#rateAdjoints;
    const excess = this.#excess;
    const h = this.#step;
    for (let i = 0; i < states; i++) adjoint[i] = multipliers[first + i];
    /** Passes the adjoint of a function's value back to the step's start, and to the rates that its point adds up. */
    const pullBack = (
      { rows, columns }: SparseMatrix,
      { jacobian }: Site,
      weight: Float64Array,
      factors: number[],
    ): void => {
      ofPoint.fill(0);
      for (let e = 0; e < rows.length; e++) {
        if (columns[e] < states) ofPoint[columns[e]] += jacobian[e] * weight[rows[e]];
      }
      for (let i = 0; i < states; i++) adjoint[i] += ofPoint[i];
      for (let s = 0; s < factors.length; s++) {
        if (factors[s] !== 0) {
          for (let i = 0; i < states; i++) ofRates[s][i] += h * factors[s] * ofPoint[i];
        }
      }
    };
    for (let step = this.steps - 1, next = this.#samples.length - 1; step >= 0; step--) {
      for (let s = 0; s < earlier.length; s++) {
        for (let i = 0; i < states; i++) ofRates[s][i] = h * this.#weights[s] * adjoint[i];
      }
      for (; next >= 0 && this.#samples[next].step === step; next--) {
        const sample = this.#samples[next];
        const row = first + states + next * excess.length;
        for (let c = 0; c < excess.length; c++) excess[c] = multipliers[row + c];
        this.#addCurvature(given, atSamples, sample, excess, sum);
        pullBack(atSamples.jacobian, sample, excess, sample.weights);
      }
      for (let s = earlier.length - 1; s >= 0; s--) {
        const stage = this.#stages[earlier.length * step + s];
        if (this.#implicit) this.#factor(stage, true).solve(ofRates[s]);
        this.#addCurvature(given, rates, stage, ofRates[s], sum);
        pullBack(rates.jacobian, stage, ofRates[s], earlier[s]);
      }
    }
  }

  #equationsAt(site: Site): StageEquations {
    const { rates } = this.flow;
    return {
      rates: (out, point) => rates.compute(out, this.#given, point),
      addJacobian: (matrix, factor, point) => {
        rates.jacobian.compute(site.jacobian, this.#given, point);
        this.#addJacobian(matrix, factor, site, false);
      },
    };
  }

  /** The factors of I − h γ ∂f/∂x at an implicit stage, or of its transpose. */
  #factor(site: Site, isTransposed: boolean): ImplicitStage["lu"] {
    const { lu } = this.#implicit!;
    this.#implicit!.reset();
    this.#addJacobian(lu.entries, -this.#step * this.tableau.diagonal, site, isTransposed);
    lu.factor();
    return lu;
  }

  #addJacobian(
    matrix: Float64Array,
    factor: number,
    { jacobian }: Site,
    isTransposed: boolean,
  ): void {
    const { rows, columns } = this.flow.rates.jacobian;
    const states = this.#states;
    for (let e = 0; e < rows.length; e++) {
      if (columns[e] >= states) continue;
      matrix[isTransposed ? columns[e] * states + rows[e] : rows[e] * states + columns[e]] +=
        factor * jacobian[e];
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

/** out = start + h Σ weight × stage */
function combine(
  out: Float64Array,
  start: Float64Array,
  stages: Float64Array[],
  weights: number[],
  h: number,
): void {
  const { length } = start;
  let from = start;
  // Two stages in each pass halve the passes over a tangent.
  for (let s = weights.length - 1; s >= 0; s -= 2) {
    const a = stages[s];
    const first = h * weights[s];
    const second = s > 0 ? h * weights[s - 1] : 0;
    if (second !== 0) {
      const b = stages[s - 1];
      for (let i = 0; i < length; i++) out[i] = from[i] + (first * a[i] + second * b[i]);
    } else if (first !== 0) { for (let i = 0; i < length; i++) out[i] = from[i] + first * a[i]; }
    else continue;
    from = out;
  }
  if (from !== out) { for (let i = 0; i < length; i++) out[i] = start[i]; }
}
