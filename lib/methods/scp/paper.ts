import type { Model } from "../../transcription/model/model.ts";
import { type Job, OUTCOME, type Progress, type Solution } from "./backend.ts";
import { Linearise } from "./linearise.ts";
import { Pipg } from "./pipg.ts";
import { Power } from "./power.ts";
import { Shoot } from "./shoot.ts";
import { TUNING } from "./tuning.ts";
import { Work } from "./work.ts";

/** The paper's method: prox-linear steps with fixed weights, each subproblem solved by PIPG. */
export class Paper {
  readonly work: Work;
  readonly shoot: Shoot;
  readonly linearise: Linearise;
  readonly power: Power;
  readonly pipg: Pipg;

  constructor(model: Model) {
    const work = this.work = new Work(model);
    this.shoot = new Shoot(work);
    this.linearise = new Linearise(work);
    this.power = new Power(work);
    this.pipg = new Pipg(work);
  }

  solve(job: Job, watch?: (progress: Progress) => void): Solution {
    const { work } = this;
    const weight = work.settings.paper.prox_weight;
    work.begin(job);
    this.shoot.run();
    let iteration = 0;
    let innerIterations = 0;
    let outcome: number = OUTCOME.running;
    while (outcome === OUTCOME.running) {
      iteration++;
      this.linearise.run();
      innerIterations += this.pipg.run(this.power.run());
      const move = this.#move();
      this.shoot.run();
      const defect = work.defect();
      outcome = this.#decide(iteration, move, defect);
      watch?.({
        iteration,
        innerIterations,
        cost: work.cost[0],
        defect,
        stationarity: move,
        weight,
      });
    }
    return work.solution(outcome, iteration, innerIterations, weight);
  }

  /** Takes the step, and returns its largest entry. */
  #move(): number {
    const { nodes, width, point, step } = this.work;
    let most = 0;
    for (let k = 0; k < nodes; k++) {
      for (let j = 0; j < width; j++) {
        point[k][j] += step[k][j];
        most = Math.max(most, Math.abs(step[k][j]));
      }
    }
    return most;
  }

  #decide(iteration: number, move: number, defect: number): number {
    const { job, cost, settings: { paper } } = this.work;
    if (!(move + defect + Math.abs(cost[0]) < TUNING.huge)) return OUTCOME.numericalError;
    const hasSettled = move <= paper.step_tolerance;
    if (hasSettled && defect <= paper.feasibility * job.toleranceFactor) return OUTCOME.converged;
    if (iteration < job.maxIterations) return OUTCOME.running;
    return hasSettled && defect > paper.step_tolerance
      ? OUTCOME.infeasible
      : OUTCOME.iterationLimit;
  }
}
