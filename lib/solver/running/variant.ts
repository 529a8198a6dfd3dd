import type { Machine } from "../../backends/choice/backends.ts";
import type { Overflow } from "../../base/threads/overflow.ts";
import type { Server } from "../../base/threads/service.ts";
import type { Workers } from "../../base/threads/workers.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import type { Backend, Job } from "../../methods/scp/backend.ts";
import { emitJs } from "../../problem/graph/emit_js.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { Attempt } from "../attempts/attempt.ts";
import type { Configuration } from "../attempts/configuration.ts";
import type { AttemptResult, Solved } from "../attempts/result.ts";
import { outlineOf } from "../attempts/scaler.ts";
import type { Tools } from "../attempts/tools.ts";
import fallbackService from "./fallback_service.ts";
import type { Fallback } from "./fallback_service.ts";
import { Host, type HostRequest, type HostSetup, type Posed } from "./host.ts";
import hostService from "./host_service.ts";

/** The threads and the back end that all variants of one solver use. */
export interface Resources {
  /** Undefined if only the interior-point solver is used. */
  machine?: Machine;
  /** Workers for the f64 work: the machine's, or an empty pool that keeps that work in this thread. */
  helpers: Workers;
  overflow: Overflow;
}

/** Each worker gets one interior-point solve to run and one to queue, since these solves are long. */
const FALLBACK_SPREAD = { backlog: 2, holdsBack: true };

/**
 * One form of a solver's problem: the whole flight, what is left of it, or a relaxation. It runs single
 * attempts, and opens what each method needs on first use.
 */
export class Variant {
  host?: Host;
  #model?: Model;
  #hosts?: Pick<Server<HostRequest, Posed | Solved>, "ask">;
  #opening?: Promise<Backend>;
  #backend?: Backend;
  #fallback?: Promise<Fallback>;

  constructor(readonly configuration: Configuration, readonly resources: Resources) {}

  /** Opens the back end for the variant's model, if it is not open. */
  open(model: Model, sample: Job): Promise<Backend> {
    return this.#opening ??= this.resources.machine!.open(model, sample)
      .then((backend) => this.#backend = backend);
  }

  /** Sets up the host that builds and verifies this variant's SCP jobs. */
  equip(model: Model, starts: Pick<HostSetup, "solved" | "warm">, tools?: Tools): Host {
    const { configuration } = this;
    const setup = {
      ...starts,
      configuration,
      model: outlineOf(model),
      constants: emitJs(model.constants),
    };
    this.#model = model;
    this.host = new Host(setup, tools);
    this.#hosts = this.resources.overflow.add(
      hostService,
      setup,
      this.host,
      this.#backend?.onWorkers,
    );
    return this.host;
  }

  /** Runs a case's first attempt from the numbered `start`. A worker may do all of it, or only build its job. */
  async begin(parameters: Float64Array, start: number): Promise<Solved> {
    const reply = await this.#hosts!.ask({ parameters, start });
    return "job" in reply ? this.#solve(parameters, reply) : reply;
  }

  /** Runs one attempt. Without `tolerances`, the flight check derives them from the result itself. */
  async run(
    parameters: Float64Array,
    attempt: Attempt,
    tolerances?: Tolerances,
  ): Promise<AttemptResult> {
    if (attempt.kind === "interior_point") {
      this.#fallback ??= this.resources.helpers.open(
        fallbackService,
        this.configuration,
        FALLBACK_SPREAD,
      );
      return await (await this.#fallback).ask({ parameters, attempt, tolerances });
    }
    const posed = this.host!.pose(parameters, attempt);
    if (!this.#backend) await this.open(this.#model!, posed.job);
    return (await this.#solve(parameters, posed, tolerances)).best;
  }

  #solve(
    parameters: Float64Array,
    { job, frame }: Posed,
    tolerances?: Tolerances,
  ): Promise<Solved> {
    return this.#backend!.solve(job).then((solution) =>
      this.#hosts!.ask({ parameters, frame: frame(), solution, tolerances }) as
        | Solved
        | Promise<Solved>
    );
  }
}
