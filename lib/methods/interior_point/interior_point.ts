import { packed } from "../../base/numbers/buffers.ts";
import { TUNING } from "../scp/tuning.ts";
import { BarrierProblem, type Iterate, type Weights } from "./barrier_problem.ts";
import { addGradient, dot, type Program } from "./program.ts";

/** A step goes at most this share of the way to a bound, and must gain this share of its prediction. */
const TO_BOUNDARY = 0.99;
const SUFFICIENT = 0.01;
/** The damping rises or falls by this factor. It falls only after a share of the step above `LONG`. */
const DAMPING_FACTOR = 4;
const LONG = 0.1;
/** A step is corrected up to this many times, and halved up to `HALVINGS` times. */
const CORRECTIONS = 4;
const HALVINGS = 20;

/** What one iteration found. */
export interface Step {
  /** −∇φᵀd, which is twice the fall of φ that the Newton step predicts. */
  decrement: number;
  /** The norm of the Lagrangian's gradient that the step leaves, which is δ d. */
  gradient: number;
  /** The violation that the step would leave because the penalty is too low to remove it. */
  unpaid: number;
  /** The share of the step that was taken: zero if none was any good. */
  share: number;
}

/**
 * A primal-dual interior-point method with exact second derivatives. Each iteration solves
 *
 *     (∇²L + Jᵀ ψ″ J + δ I) d = −∇φ
 *
 * for a barrier problem's objective φ, where J has the rows' gradients. The damping δ makes the matrix
 * positive definite, and rises where steps fail. A line search on φ then takes a share of d.
 */
export class InteriorPoint {
  /** In the units of φ. A NaN is replaced by a first estimate. */
  readonly multipliers: Float64Array;
  problem!: BarrierProblem;
  iterate: Iterate;
  damping = 1;
  #candidate: Iterate;
  /** For each row: the change that the step predicts, and the multiplier that it aims at. */
  #changes: Float64Array;
  #aims: Float64Array;
  /** For each variable. */
  #step: Float64Array;
  #shift: Float64Array;
  #move: Float64Array;
  #correction: Float64Array;

  constructor(readonly program: Program, z: Float64Array) {
    this.multipliers = new Float64Array(program.rows.length).fill(NaN);
    [this.iterate, this.#candidate] = [z, z.slice()].map((z) => (
      { z, values: this.multipliers.slice(), cost: NaN, objective: NaN }
    ));
    [this.#changes, this.#aims] = packed(Array(2).fill(program.rows.length));
    [this.#step, this.#shift, this.#move, this.#correction] = packed(Array(4).fill(z.length));
  }

  /** Poses a barrier problem round the present point, and says whether all is finite there. */
  pose(weights: Weights): boolean {
    const { multipliers, iterate, program } = this;
    const before = this.problem as BarrierProblem | undefined;
    if (!before) this.#moveInside(weights);
    this.problem = new BarrierProblem(program, weights, iterate.z.slice());
    this.problem.evaluate(iterate);
    const isSameAim = before?.weights.seeksFeasibility === weights.seeksFeasibility;
    const factor = isSameAim ? this.problem.costWeight / before.costWeight || 1 : NaN;
    const { low, high, mu } = this.problem.barrier;
    multipliers.forEach((multiplier, r) => {
      // On the central path λ n = μ. A broken row starts well below its penalty.
      const central = low[r] < 0
        ? 0
        : Math.min(mu[r] / Math.max(0, -iterate.values[r]), LONG * high[r]);
      const kept = Number.isNaN(factor * multiplier) ? central : factor * multiplier;
      multipliers[r] = Math.min(Math.max(kept, TO_BOUNDARY * low[r]), TO_BOUNDARY * high[r]);
    });
    return Number.isFinite(iterate.objective);
  }

  /** The sum of the rows' violations, each as a share of its size. */
  violation(): number {
    const { problem, iterate: { values } } = this;
    let sum = 0;
    for (let r = 0; r < values.length; r++) sum += problem.violation(r, values[r]);
    return sum;
  }

  /** The farthest that a variable has moved since the problem was posed, in its scale. */
  travel(): number {
    const { metric, centre } = this.problem;
    const { z } = this.iterate;
    const most = z.reduce(
      (most, value, i) => Math.max(most, metric[i] * (value - centre[i]) ** 2),
      0,
    );
    return Math.sqrt(this.program.grid.nodes * most);
  }

  /** One iteration. There is none where a derivative is not finite. */
  step(): Step | undefined {
    const { program: { rows, hessian }, problem } = this;
    const { slope, curvature } = problem.barrier;
    const gradient = problem.expand(this.iterate, this.multipliers);
    if (!this.#factor()) return undefined;
    const step = this.#step;
    const changes = this.#changes;
    const aims = this.#aims;
    for (let i = 0; i < step.length; i++) step[i] = -gradient[i];
    hessian.solve(step);
    let decrement = 0;
    let square = 0;
    for (let i = 0; i < step.length; i++) {
      decrement -= step[i] * gradient[i];
      square += problem.metric[i] * step[i] ** 2;
    }
    if (!Number.isFinite(decrement)) return undefined;
    for (let r = 0; r < rows.length; r++) {
      changes[r] = dot(rows[r], step);
      aims[r] = slope[r] + curvature[r] * changes[r];
    }
    const found = {
      decrement,
      gradient: this.damping * Math.sqrt(square),
      unpaid: this.#unpaid(aims, changes),
    };
    const longest = this.#longestShare(aims);
    const share = this.#search(step, longest, decrement);
    if (share === longest && share > LONG) this.damping /= DAMPING_FACTOR;
    else if (share < longest / 2) this.#damp();
    this.#moveMultipliers(aims, share, share / longest);
    return { ...found, share };
  }

  #moveInside({ scaling, barrier }: Weights): void {
    const { lower, upper } = this.program;
    const { z } = this.iterate;
    for (let i = 0; i < z.length; i++) {
      const margin = barrier * Math.min(this.program.scaleOf(scaling, i), upper[i] - lower[i]);
      z[i] = margin > 0 ? Math.min(Math.max(z[i], lower[i] + margin), upper[i] - margin) : lower[i];
    }
  }

  #damp(): void {
    this.damping = DAMPING_FACTOR * Math.max(this.damping, this.problem.weights.barrier);
  }

  #factor(): boolean {
    const { metric, isFixed } = this.problem;
    const shift = this.#shift;
    for (; this.damping < TUNING.huge; this.#damp()) {
      for (let i = 0; i < shift.length; i++) {
        shift[i] = isFixed[i] ? Infinity : this.damping * metric[i];
      }
      if (this.program.hessian.factor(shift)) return true;
    }
    this.damping = 1;
    return false;
  }

  /** Counts the rows whose multipliers are aimed past half the penalty, unless the step halves their violation. */
  #unpaid(aims: Float64Array, changes: Float64Array): number {
    const { problem, iterate: { values } } = this;
    let before = 0;
    let after = 0;
    for (let r = 0; r < aims.length; r++) {
      if (Math.abs(aims[r]) < problem.barrier.high[r] / 2) continue;
      const violation = problem.violation(r, values[r]);
      before += violation;
      after += Math.min(violation, problem.violation(r, values[r] + changes[r]));
    }
    return after > before / 2 ? after : 0;
  }

  /** The longest share of the step that leaves each met inequality some of its slack: λ Δn = μ − λ⁺ n. */
  #longestShare(aims: Float64Array): number {
    const { low, mu, slack } = this.problem.barrier;
    let share = 1;
    for (let r = 0; r < aims.length; r++) {
      if (low[r] < 0 || this.iterate.values[r] > 0) continue;
      const loss = (slack[r] * aims[r] - mu[r]) / this.multipliers[r];
      if (share * loss > TO_BOUNDARY * slack[r]) share = TO_BOUNDARY * slack[r] / loss;
    }
    return share;
  }

  /**
   * Halves the step until φ falls. The rows curve, so even a good step breaks them to second order, and
   * the penalty would refuse it (the Maratos effect). So each try is corrected while that helps.
   */
  #search(step: Float64Array, longest: number, decrement: number): number {
    const { iterate, problem } = this;
    const candidate = this.#candidate;
    const { z } = iterate;
    for (let halvings = 0; halvings <= HALVINGS; halvings++) {
      const share = longest / 2 ** halvings;
      const correction = this.#correction.fill(0);
      for (let corrections = 0, last = Infinity;; corrections++) {
        for (let i = 0; i < z.length; i++) candidate.z[i] = z[i] + share * step[i] + correction[i];
        problem.evaluate(candidate);
        if (candidate.objective <= iterate.objective - SUFFICIENT * share * decrement) {
          [this.iterate, this.#candidate] = [candidate, iterate];
          return share;
        }
        if (!(candidate.objective < last) || corrections === CORRECTIONS) break;
        last = candidate.objective;
        this.#correct(candidate);
      }
    }
    return 0;
  }

  /** Finds the step that takes out the error e of the rows' linear prediction: matrix × step = −Jᵀ ψ″ e. */
  #correct(candidate: Iterate): void {
    const { program: { rows, hessian }, iterate: { z, values } } = this;
    const move = this.#move;
    const correction = this.#correction.fill(0);
    for (let i = 0; i < z.length; i++) move[i] = candidate.z[i] - z[i];
    const { curvature } = this.problem.barrier;
    for (let r = 0; r < rows.length; r++) {
      const error = candidate.values[r] - values[r] - dot(rows[r], move);
      addGradient(rows[r], -curvature[r] * error, correction);
    }
    hessian.solve(correction);
  }

  /** Each multiplier moves a share of the way to its aim, and keeps some of its distance from its limits. */
  #moveMultipliers(aims: Float64Array, ofEqualities: number, ofInequalities: number): void {
    const { multipliers } = this;
    const { low, high, mu } = this.problem.barrier;
    for (let r = 0; r < aims.length; r++) {
      const now = multipliers[r];
      const share = low[r] < 0 ? ofEqualities : ofInequalities;
      const least = now + TO_BOUNDARY * (low[r] - now);
      const most = now + TO_BOUNDARY * (high[r] - now);
      const moved = Math.min(Math.max(now + share * (aims[r] - now), least), most);
      if (mu[r] > 0 && moved > low[r] && moved < high[r]) multipliers[r] = moved;
    }
  }
}
