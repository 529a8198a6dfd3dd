import type { Model } from "../../transcription/model/model.ts";
import { type Job, OUTCOME, type Progress, type Solution } from "./backend.ts";
import { Conjugate } from "./conjugate.ts";
import { Linearise } from "./linearise.ts";
import { Safeguard } from "./safeguard.ts";
import { select } from "./select.ts";
import { Shoot } from "./shoot.ts";
import { Stationarity } from "./stationarity.ts";
import { TUNING } from "./tuning.ts";
import { Work } from "./work.ts";

/** What the steps of a solve are currently for. These are not the phases of a flight. */
export const PHASE = {
  /** Lowering the cost. */
  descending: 0,
  /** The point is stationary, and the steps remove its defects. */
  restoring: 1,
  /**
   * The point is feasible, but the last restoring step still shows in the gradient, so one more step is
   * taken.
   */
  confirming: 2,
} as const;

/** The fast method: prox-linear steps with momentum, an adaptive weight and a safeguard. */
export class Fast {
  readonly work: Work;
  readonly shoot: Shoot;
  readonly linearise: Linearise;
  readonly conjugate: Conjugate;
  readonly safeguard: Safeguard;
  readonly stationarity: Stationarity;
  iteration = 0;
  innerIterations = 0;
  phase: typeof PHASE[keyof typeof PHASE] = PHASE.descending;
  /** The proximal weight of the whole trajectory. Each node gets weight / nodes. */
  weight = 0;
  /** The weight when the descent ended. */
  descentWeight = 0;
  penalty = 0;
  /** Steps since momentum was last dropped. */
  streak = 0;
  #stalled = 0;
  #leastViolation = 0;

  constructor(model: Model) {
    const work = this.work = new Work(model);
    this.shoot = new Shoot(work);
    this.linearise = new Linearise(work);
    this.conjugate = new Conjugate(work);
    this.safeguard = new Safeguard(work);
    this.stationarity = new Stationarity(work);
  }

  solve(job: Job, watch?: (progress: Progress) => void): Solution {
    this.begin(job);
    let outcome: number = OUTCOME.running;
    while (outcome === OUTCOME.running) outcome = this.iterate(watch);
    return this.work.solution(outcome, this.iteration, this.innerIterations, this.descentWeight);
  }

  /** One SCP iteration. Returns the outcome. */
  iterate(watch?: (progress: Progress) => void): number {
    const { work, safeguard, stationarity } = this;
    const settings = work.settings.fast;
    const iteration = ++this.iteration;
    const prox = this.weight / work.nodes;
    const momentum = this.phase === PHASE.descending
      ? Math.min(settings.momentum, this.streak / (this.streak + TUNING.momentumDelay))
      : 0;
    const tolerance = settings.inner_tolerance;
    select(work);
    this.linearise.run();
    stationarity.remember();
    const inner = this.conjugate.run({ prox, momentum, penalty: this.penalty, tolerance });
    this.innerIterations += inner;
    stationarity.measure(prox, momentum, iteration);
    safeguard.take(iteration === 1);
    do this.shoot.run(); while (!safeguard.accepts(prox));
    const outcome = this.#decide();
    watch?.({
      iteration,
      innerIterations: this.innerIterations,
      cost: work.cost[0],
      defect: work.defect(),
      stationarity: stationarity.now,
      weight: this.weight,
    });
    this.#adapt(inner < this.work.job.maxInnerIterations);
    return outcome;
  }

  begin(job: Job): void {
    this.iteration = this.innerIterations = 0;
    this.work.begin(job);
    this.stationarity.reset();
    this.shoot.run();
    this.safeguard.measureSamples();
    this.weight = this.descentWeight = job.memory.weight;
    this.penalty = this.work.settings.fast.penalty * job.penaltyFactor;
    this.streak = this.#stalled = 0;
    this.phase = PHASE.descending;
    this.#leastViolation = Infinity;
  }

  /**
   * A solve has converged when the gradient or its average has met the tolerance, the point has then been
   * made feasible, and the gradient there is still within `scatter` times the tolerance. The gradient is
   * measured before the last step. That is safe, since the last step is always a restoring one, whose weight
   * is too high for it to overshoot.
   */
  #decide(): number {
    const { work, safeguard, stationarity: { now, averaged } } = this;
    const { tolerance } = work.settings.fast;
    const isNear = now <= TUNING.scatter * tolerance;
    if (!(safeguard.violation + Math.abs(work.cost[0]) + now < TUNING.huge)) {
      return OUTCOME.numericalError;
    }
    const isSaturated = this.#isSaturated();
    if (isSaturated && this.#hasStalled()) return OUTCOME.infeasible;
    if (this.phase === PHASE.descending) {
      const isStationary = isNear && Math.min(now, averaged) <= tolerance;
      if (isStationary && !isSaturated) this.phase = PHASE.restoring;
    } else if (this.#isFeasible()) {
      if (isNear) return OUTCOME.converged;
      if (this.phase === PHASE.restoring) this.phase = PHASE.confirming;
      else {
        this.phase = PHASE.descending;
        this.weight = this.descentWeight;
      }
    }
    return this.iteration >= work.job.maxIterations ? OUTCOME.iterationLimit : OUTCOME.running;
  }

  /** Whether a dual is at the penalty, so that the subproblem leaves its row violated. */
  #isSaturated(): boolean {
    for (const dual of this.work.dual) {
      for (let i = 0; i < dual.length; i++) if (Math.abs(dual[i]) >= this.penalty) return true;
    }
    return false;
  }

  /**
   * Counts the iterations with a dual at the penalty and no fall in the violation, and says when there are
   * too many.
   */
  #hasStalled(): boolean {
    if (this.safeguard.violation < TUNING.progress * this.#leastViolation) {
      this.#leastViolation = this.safeguard.violation;
      this.#stalled = 0;
    } else this.#stalled++;
    return this.#stalled >= TUNING.patience;
  }

  #isFeasible(): boolean {
    const { work } = this;
    const { feasibility, limit_tolerance } = work.settings.fast;
    const leftover = TUNING.leftover * limit_tolerance * work.job.toleranceFactor;
    return this.safeguard.highest <= leftover &&
      work.defect() <= feasibility * work.job.toleranceFactor;
  }

  /**
   * Adapts the proximal weight w. In the descent w ← w √weightRatio, within limits: half the way, in the
   * logarithm, to the weight that would have suited the last step.
   */
  #adapt(wasSolved: boolean): void {
    const { safeguard } = this;
    this.streak = this.stationarity.overshot || safeguard.stepLength < 1 ? 0 : this.streak + 1;
    if (this.phase !== PHASE.descending) {
      const most = TUNING.mostRestoringRise * this.descentWeight;
      this.weight = Math.min(this.weight * TUNING.mostRise, most);
      return;
    }
    const mostFall = wasSolved ? TUNING.mostFall : TUNING.mostFallUnsolved;
    const factor = Math.max(Math.sqrt(safeguard.weightRatio()), mostFall);
    this.weight *= Math.min(factor, TUNING.mostRise);
    this.weight = this.descentWeight = Math.max(this.weight, TUNING.leastWeight);
  }
}
