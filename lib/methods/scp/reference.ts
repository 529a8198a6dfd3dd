import { pauser } from "../../base/threads/pause.ts";
import { DeviceError } from "../../errors.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { Backend, Job, Progress, Solution } from "./backend.ts";
import { Fast } from "./fast.ts";
import { Paper } from "./paper.ts";

/** The serial f64 back end. */
export class Reference implements Backend {
  readonly capacity = 1;
  #solver: Fast | Paper;
  #isClosed = false;
  #pause: () => Promise<void>;

  constructor(model: Model, readonly options: { trace?: boolean; signal?: AbortSignal } = {}) {
    this.#solver = model.method === "fast" ? new Fast(model) : new Paper(model);
    this.#pause = pauser(options.signal);
  }

  async solve(job: Job): Promise<Solution> {
    await this.#pause();
    if (this.#isClosed) throw new DeviceError("The back end was closed.");
    if (!this.options.trace) return this.#solver.solve(job);
    const history: Progress[] = [];
    return { ...this.#solver.solve(job, (progress) => history.push(progress)), history };
  }

  close(): void {
    this.#isClosed = true;
  }
}
