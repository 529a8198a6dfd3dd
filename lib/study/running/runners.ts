import { DeviceError } from "../../errors.ts";
import { flightPlan } from "../../flight/integration/compiled_flight.ts";
import { flightsHere, flightsOnWorkers } from "../../flight/integration/pool.ts";
import type { Job } from "../../methods/scp/backend.ts";
import { AttemptRunner } from "../../solver/attempts/scp_tools.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { System } from "../../transcription/formulation/system.ts";
import {
  type BackendWish,
  type Demand,
  type openBackend,
  type Platform,
} from "../../backends/choice/backends.ts";

/** Fewer jobs than this are checked and finished in the calling thread. */
const FEW_JOBS = 16;

export interface OpenedRunner {
  runner: AttemptRunner;
  platform: Platform;
  /** The workers that each kind of work in f64 may have. With none it is done in this thread. */
  helpers: number;
}

/** Opens the chosen back end for each model that a batch needs, and closes them all. */
export class Runners {
  #opened: { close(): void }[] = [];
  #isClosed = false;

  constructor(
    private wish: BackendWish,
    readonly demand: Omit<Demand, "sample">,
    readonly openOne: typeof openBackend,
  ) {}

  /** The first attempts have workers of their own, so only a runner that `fliesAll` its attempts gets some. */
  async open(
    system: System,
    model: Model,
    sample: Job,
    fliesAll: boolean = false,
  ): Promise<OpenedRunner> {
    const { backend, platform } = await this.openOne(model, this.wish, {
      ...this.demand,
      sample,
    });
    this.#keep(backend);
    // The first model settles what `auto` means, for all.
    this.wish = { ...this.wish, backend: platform.backend };
    const isSerial = platform.backend === "reference" || this.demand.jobs < FEW_JOBS;
    const plan = flightPlan(system.problem), helpers = isSerial ? 0 : platform.workers;
    const flights = isSerial || !fliesAll
      ? flightsHere(plan)
      : await flightsOnWorkers(plan, helpers);
    this.#keep(flights);
    return { runner: new AttemptRunner(system, model, backend, flights), platform, helpers };
  }

  close(): void {
    this.#isClosed = true;
    for (const one of this.#opened.splice(0)) one.close();
  }

  /** The batch may have been stopped while this was being opened. */
  #keep(opened: { close(): void }): void {
    this.#opened.push(opened);
    if (!this.#isClosed) return;
    this.close();
    throw new DeviceError("The back end was closed.");
  }
}
