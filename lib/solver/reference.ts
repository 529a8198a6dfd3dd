import type { Model } from "../model/model.ts";
import type { Backend, Job, Progress, Solution } from "./backend.ts";
import { Fast } from "./fast.ts";
import { Paper } from "./paper.ts";

/** The longest that solving keeps signals and timers waiting, apart from one job. */
const SLICE_MS = 50;

/** The serial f64 back end. */
export class Reference implements Backend {
  readonly appetite = 1;
  #solver: Fast | Paper;
  #paused = performance.now();

  constructor(model: Model, readonly trace: boolean = false) {
    this.#solver = model.method === "fast" ? new Fast(model) : new Paper(model);
  }

  async solve(job: Job): Promise<Solution> {
    if (performance.now() - this.#paused > SLICE_MS) {
      await new Promise((resume) => setTimeout(resume));
      this.#paused = performance.now();
    }
    if (!this.trace) return this.#solver.solve(job);
    const history: Progress[] = [];
    return { ...this.#solver.solve(job, (progress) => history.push(progress)), history };
  }

  close(): void {}
}
