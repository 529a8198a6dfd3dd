import { DeviceError } from "../errors.ts";
import type { Model } from "../transcription/model.ts";
import type { Backend, Job, Progress, Solution } from "./backend.ts";
import { Fast } from "./fast.ts";
import { Paper } from "./paper.ts";

/** The longest that solving keeps signals and timers waiting, apart from one job. */
const SLICE_MS = 50;

/** The serial f64 back end. */
export class Reference implements Backend {
  readonly capacity = 1;
  #solver: Fast | Paper;
  #isClosed = false;
  #paused = performance.now();

  constructor(model: Model, readonly options: { trace?: boolean; signal?: AbortSignal } = {}) {
    this.#solver = model.method === "fast" ? new Fast(model) : new Paper(model);
  }

  async solve(job: Job): Promise<Solution> {
    if (performance.now() - this.#paused > SLICE_MS) {
      await new Promise((resume) => setTimeout(resume));
      this.#paused = performance.now();
    }
    this.options.signal?.throwIfAborted();
    if (this.#isClosed) throw new DeviceError("The back end was closed.");
    if (!this.options.trace) return this.#solver.solve(job);
    const history: Progress[] = [];
    return { ...this.#solver.solve(job, (progress) => history.push(progress)), history };
  }

  close(): void {
    this.#isClosed = true;
  }
}
