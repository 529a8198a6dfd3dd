import type { Model } from "../transcription/model.ts";
import { type Job, OUTCOME, type Progress, type Solution } from "./backend.ts";
import { Conjugate } from "./conjugate.ts";
import { Linearise } from "./linearise.ts";
import { preconditionerFor, type PreconditionerKind } from "./precondition.ts";
import { Safeguard } from "./safeguard.ts";
import { select } from "./select.ts";
import { Shoot } from "./shoot.ts";
import { Stationarity } from "./stationarity.ts";
import { TUNING } from "./tuning.ts";
import { Work } from "./work.ts";

/** What the steps of a solve are for. */
export const PHASE = {
  /** Lowering the cost. */
  descending: 0,
  /** The point is stationary, and the steps remove its defects. */
  restoring: 1,
  /** It is feasible now, but the step that made it so shows in the gradient. One more is taken. */
  confirming: 2,
  /** The iterations are running out, and the last ones leave a feasible point. */
  windingUp: 3,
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
  /** The proximal weight, before it is shared among the nodes. */
  weight = 0;
  /** The weight when the descent ended. */
  descentWeight = 0;
  penalty = 0;
  /** Steps since momentum was last dropped. */
  streak = 0;
  #raises = 0;
  #stalled = 0;
  #leastViolation = 0;

  constructor(model: Model, kind: PreconditionerKind = preconditionerFor(model.shape)) {
    const work = this.work = new Work(model);
    this.shoot = new Shoot(work);
    this.linearise = new Linearise(work);
    this.conjugate = new Conjugate(work, kind);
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
    const { work, safeguard, stationarity } = this, settings = work.settings.fast;
    const iteration = ++this.iteration, prox = this.weight / work.nodes, last = stationarity.now;
    const descends = this.phase === PHASE.descending;
    const momentum = descends
      ? Math.min(settings.momentum, this.streak / (this.streak + TUNING.momentumDelay))
      : 0;
    const tolerance = descends ? settings.inner_tolerance : TUNING.restoringTolerance;
    select(work);
    this.linearise.run();
    stationarity.remember();
    const inner = this.conjugate.run({ prox, momentum, penalty: this.penalty, tolerance });
    this.innerIterations += inner;
    stationarity.measure(prox, momentum, iteration);
    safeguard.take();
    do this.shoot.run(); while (!safeguard.accepts(prox));
    const outcome = this.#decide(iteration, last);
    watch?.({
      iteration,
      innerIterations: this.innerIterations,
      cost: work.cost[0],
      defect: work.defect(),
      stationarity: stationarity.now,
      weight: this.weight,
    });
    this.#adapt(inner < this.conjugate.limit);
    return outcome;
  }

  begin(job: Job): void {
    this.iteration = this.innerIterations = 0;
    this.work.begin(job);
    this.stationarity.reset();
    this.shoot.run();
    this.weight = this.descentWeight = job.memory.weight;
    this.penalty = this.work.settings.fast.penalty * job.penaltyFactor;
    this.streak = this.#stalled = this.#raises = 0;
    this.phase = PHASE.descending;
    this.#leastViolation = Infinity;
  }

  #decide(iteration: number, last: number): number {
    const { work, safeguard, stationarity: { now } } = this, { maxIterations } = work.job;
    if (!(safeguard.violation + Math.abs(work.cost[0]) + now < TUNING.huge)) {
      return OUTCOME.numericalError;
    }
    if (this.#isSaturated()) {
      if (this.#isStuck()) return OUTCOME.infeasible;
    } else if (this.phase === PHASE.descending) {
      const isLate = maxIterations > TUNING.leastForReserve &&
        iteration >= maxIterations - TUNING.reserve;
      if (this.#isStationary(iteration, last)) this.phase = PHASE.restoring;
      else if (isLate) this.phase = PHASE.windingUp;
    }
    if (this.phase !== PHASE.descending && this.#isFeasible()) {
      if (this.phase === PHASE.windingUp) return OUTCOME.iterationLimit;
      if (now <= Math.max(TUNING.relapse * work.settings.fast.tolerance, TUNING.leastRelapse)) {
        return OUTCOME.converged;
      }
      if (this.phase === PHASE.restoring) this.phase = PHASE.confirming;
      else {
        this.phase = PHASE.descending;
        this.weight = TUNING.resumingRise * this.descentWeight;
      }
    }
    return iteration >= maxIterations ? OUTCOME.iterationLimit : OUTCOME.running;
  }

  /** Whether the gradient is small, or its average is while the steps go to and fro. */
  #isStationary(iteration: number, last: number): boolean {
    const { now, averaged } = this.stationarity, { tolerance } = this.work.settings.fast;
    const hasArrived = now <= tolerance && last <= TUNING.arriving * tolerance;
    const isCircling = iteration > TUNING.settling && averaged <= tolerance &&
      now <= Math.max(TUNING.circling * tolerance, TUNING.leastCircling);
    return (hasArrived || isCircling) && this.safeguard.weightRatio() <= TUNING.calmRatio;
  }

  #isSaturated(): boolean {
    for (const dual of this.work.dual) {
      for (let i = 0; i < dual.length; i++) if (Math.abs(dual[i]) >= this.penalty) return true;
    }
    return false;
  }

  /** Raises the penalty when progress has stalled, until that is shown not to help. */
  #isStuck(): boolean {
    if (this.safeguard.violation < TUNING.progress * this.#leastViolation) {
      this.#leastViolation = this.safeguard.violation;
      this.#stalled = 0;
    } else if (++this.#stalled >= TUNING.patience) {
      if (this.#raises++ === TUNING.raises) return true;
      this.penalty *= TUNING.penaltyRise;
      this.#stalled = 0;
      this.phase = PHASE.descending;
    }
    return false;
  }

  #isFeasible(): boolean {
    const { work } = this, { feasibility, limit_tolerance } = work.settings.fast;
    const leftover = TUNING.leftover * limit_tolerance * work.job.toleranceFactor;
    for (const samples of work.samples) {
      for (let i = 0; i < samples.length; i++) if (!(samples[i] <= leftover)) return false;
    }
    return work.defect() <= feasibility * work.job.toleranceFactor;
  }

  #adapt(wasSolved: boolean): void {
    const { safeguard } = this;
    this.streak = this.stationarity.overshot || safeguard.stepLength < 1 ? 0 : this.streak + 1;
    if (this.phase !== PHASE.descending) {
      const most = TUNING.mostRestoringRise * this.descentWeight;
      this.weight = Math.min(this.weight * TUNING.restoringRise, most);
      return;
    }
    const mostFall = wasSolved ? TUNING.mostFall : TUNING.mostFallUnsolved;
    const factor = Math.max(safeguard.weightRatio() ** TUNING.response, mostFall);
    this.weight *= Math.min(factor, TUNING.mostRise) *
      (safeguard.halvings > 0 ? TUNING.halvedRise : 1);
    this.weight = this.descentWeight = Math.max(this.weight, TUNING.leastWeight);
  }
}
