import type { Model } from "../model/model.ts";
import { type Job, OUTCOME, type Progress, type Solution } from "./backend.ts";
import { Conjugate } from "./conjugate.ts";
import { Linearise } from "./linearise.ts";
import { Safeguard } from "./safeguard.ts";
import { select } from "./select.ts";
import { Shoot } from "./shoot.ts";
import { Stationarity } from "./stationarity.ts";
import { TUNING } from "./tuning.ts";
import { Work } from "./work.ts";

/** The fast method: prox-linear steps with momentum, an adaptive weight and a safeguard. */
export class Fast {
  readonly work: Work;
  readonly shoot: Shoot;
  readonly linearise: Linearise;
  readonly conjugate: Conjugate;
  readonly safeguard: Safeguard;
  readonly stationarity: Stationarity;
  #weight = 0;
  /** The weight before finishing raised it. */
  #cruisingWeight = 0;
  #penalty = 0;
  #raises = 0;
  /** Steps since momentum was last dropped. */
  #run = 0;
  /** Whether the steps now only restore feasibility, and whether the point was stationary then. */
  #finishing = false;
  #stationary = false;
  #wasFeasible = false;
  #stalled = 0;
  #leastUnmet = 0;

  constructor(model: Model) {
    const work = this.work = new Work(model);
    this.shoot = new Shoot(work);
    this.linearise = new Linearise(work);
    this.conjugate = new Conjugate(work);
    this.safeguard = new Safeguard(work);
    this.stationarity = new Stationarity(work);
  }

  solve(job: Job, watch?: (progress: Progress) => void): Solution {
    const { work, safeguard, stationarity } = this, settings = work.settings.fast;
    this.#begin(job);
    let iteration = 0, innerIterations = 0, outcome: number = OUTCOME.running;
    while (outcome === OUTCOME.running) {
      iteration++;
      const prox = this.#weight / work.nodes, last = stationarity.now;
      const momentum = this.#finishing
        ? 0
        : Math.min(settings.momentum, this.#run / (this.#run + TUNING.momentumDelay));
      const tolerance = this.#finishing ? TUNING.finishingTolerance : settings.inner_tolerance;
      select(work);
      this.linearise.run();
      stationarity.remember();
      const inner = this.conjugate.run({ prox, momentum, penalty: this.#penalty, tolerance });
      innerIterations += inner;
      stationarity.measure(prox, momentum, iteration);
      safeguard.take();
      do this.shoot.run(); while (!safeguard.accepts(prox));
      outcome = this.#decide(iteration, last);
      watch?.({
        iteration,
        innerIterations,
        cost: work.cost[0],
        defect: work.defect(),
        stationarity: stationarity.now,
        weight: this.#weight,
      });
      this.#adapt(inner < job.maxInnerIterations);
    }
    return work.solution(outcome, iteration, innerIterations, this.#cruisingWeight);
  }

  #begin(job: Job): void {
    this.work.begin(job);
    this.stationarity.reset();
    this.shoot.run();
    this.#weight = this.#cruisingWeight = job.memory.weight;
    this.#penalty = this.work.settings.fast.penalty * job.severity;
    this.#run = this.#stalled = this.#raises = 0;
    this.#finishing = this.#stationary = this.#wasFeasible = false;
    this.#leastUnmet = Infinity;
  }

  #decide(iteration: number, last: number): number {
    const { work, safeguard, stationarity: { now, averaged } } = this;
    const { tolerance } = work.settings.fast, { maxIterations } = work.job;
    if (!(safeguard.unmet + Math.abs(work.cost[0]) + now < 1e30)) return OUTCOME.numericalError;
    const isSaturated = this.#isSaturated();
    if (isSaturated && this.#isStuck()) return OUTCOME.infeasible;
    if (!this.#finishing && !isSaturated) {
      const hasArrived = now <= tolerance && last <= 2 * tolerance;
      const isCircling = iteration > TUNING.settling && averaged <= tolerance &&
        now <= Math.max(10 * tolerance, 0.1);
      this.#stationary = (hasArrived || isCircling) && safeguard.load() <= TUNING.calmLoad;
      const isLate = maxIterations > 4 * TUNING.reserve &&
        iteration >= maxIterations - TUNING.reserve;
      this.#finishing = this.#stationary || isLate;
    }
    if (this.#finishing && this.#isFeasible()) {
      if (!this.#stationary) return OUTCOME.iterationLimit;
      if (now <= Math.max(TUNING.relapse * tolerance, TUNING.leastRelapse)) {
        return OUTCOME.converged;
      }
      // The step that restored feasibility shows in the gradient too, so one more is given.
      this.#finishing = !this.#wasFeasible;
      this.#wasFeasible = this.#finishing;
      if (!this.#finishing) this.#weight = 2 * this.#cruisingWeight;
    }
    return iteration >= maxIterations ? OUTCOME.iterationLimit : OUTCOME.running;
  }

  #isSaturated(): boolean {
    for (const dual of this.work.dual) {
      for (let i = 0; i < dual.length; i++) if (Math.abs(dual[i]) >= this.#penalty) return true;
    }
    return false;
  }

  /** Raises the penalty when progress has stalled, until that is shown not to help. */
  #isStuck(): boolean {
    if (this.safeguard.unmet < 0.8 * this.#leastUnmet) {
      this.#leastUnmet = this.safeguard.unmet;
      this.#stalled = 0;
    } else if (++this.#stalled >= TUNING.patience) {
      if (this.#raises++ === TUNING.raises) return true;
      this.#penalty *= 10;
      this.#stalled = 0;
      this.#finishing = false;
    }
    return false;
  }

  #isFeasible(): boolean {
    const { work } = this, { feasibility, limit_tolerance } = work.settings.fast;
    const leftover = TUNING.leftover * limit_tolerance * work.job.strictness;
    for (const samples of work.samples) {
      for (let i = 0; i < samples.length; i++) if (!(samples[i] <= leftover)) return false;
    }
    return work.defect() <= feasibility * work.job.strictness;
  }

  #adapt(wasSolved: boolean): void {
    const { safeguard } = this;
    this.#run = this.stationarity.overshot || safeguard.share < 1 ? 0 : this.#run + 1;
    if (this.#finishing) {
      this.#weight = Math.min(this.#weight * TUNING.finishingRise, 100 * this.#cruisingWeight);
      return;
    }
    const mostFall = wasSolved ? TUNING.mostFall : TUNING.mostFallUnsolved;
    const factor = Math.max(safeguard.load() ** TUNING.response, mostFall);
    this.#weight *= Math.min(factor, TUNING.mostRise) * (safeguard.halvings > 0 ? 1.5 : 1);
    this.#weight = this.#cruisingWeight = Math.max(this.#weight, TUNING.leastWeight);
  }
}
