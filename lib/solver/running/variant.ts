import type { Machine } from "../../backends/choice/backends.ts";
import { jobsForNative } from "../../backends/choice/break_even.ts";
import type { Overflow } from "../../base/threads/overflow.ts";
import type { Server } from "../../base/threads/service.ts";
import type { Workers } from "../../base/threads/workers.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import { flightSource } from "../../flight/lanes/program.ts";
import type { Backend, Job } from "../../methods/scp/backend.ts";
import { emitJs } from "../../problem/graph/emit_js.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { Attempt } from "../attempts/attempt.ts";
import { type Configuration, systemOf } from "../attempts/configuration.ts";
import type { AttemptResult, Solved } from "../attempts/result.ts";
import { outlineOf } from "../attempts/scaler.ts";
import { type Tools, toolsFor } from "../attempts/tools.ts";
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

/** With fewer attempts under way than this, wide vectors would be mostly empty, and no faster. */
const FILLS_LANES = 16;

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

  /** The SCP attempts that remain until native vectors would have repaid compiling them. */
  #untilNative = Infinity;
  #underWay = 0;

  /** `jobs` is about how many SCP attempts it will run, as far as that is known. */
  constructor(
    readonly configuration: Configuration,
    readonly resources: Resources,
    readonly jobs: number = 0,
  ) {}

  /** Opens the back end for the variant's model, if it is not open. */
  open(model: Model, sample: Job): Promise<Backend> {
    return this.#opening ??= this.resources.machine!.open(model, sample, this.jobs)
      .then((backend) => this.#backend = backend);
  }

  /** Sets up the host that builds and verifies this variant's SCP jobs. */
  equip(
    model: Model,
    starts: Pick<HostSetup, "solved" | "warm">,
    tools: Tools = toolsFor(
      systemOf(this.configuration),
      model.method,
      this.configuration.isUnstable,
    ),
  ): Host {
    const { configuration, resources: { machine, overflow } } = this;
    this.#untilNative = jobsForNative(model);
    const setup = {
      ...starts,
      configuration,
      model: outlineOf(model),
      constants: emitJs(model.constants),
      flight: machine?.compiler?.compile(
        flightSource(tools.system.problem, model.shape.nodes),
        this.jobs >= this.#untilNative,
      ),
    };
    this.#model = model;
    const host = this.host = new Host(setup, tools);
    const here = (requests: HostRequest[]): (Posed | Solved)[] => host.askAll(requests);
    this.#hosts = overflow.add(hostService, setup, here, this.#backend?.onWorkers);
    return host;
  }

  /** Runs a case's first attempt from the numbered `start`. A worker may do all of it, or only build its job. */
  async begin(parameters: Float64Array, start: number): Promise<Solved> {
    this.#countAttempt();
    const reply = await this.#hosts!.ask({ parameters, start });
    const solved = "job" in reply ? await this.#solve(parameters, reply) : reply;
    this.#underWay--;
    return solved;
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
    this.#countAttempt();
    const posed = this.host!.pose(parameters, attempt);
    if (!this.#backend) await this.open(this.#model!, posed.job);
    const { best } = await this.#solve(parameters, posed, tolerances);
    this.#underWay--;
    return best;
  }

  #countAttempt(): void {
    if (++this.#underWay < FILLS_LANES || --this.#untilNative !== 0) return;
    for (const code of [this.#backend?.kernels, this.host!.setup.flight]) {
      if (code) this.resources.machine!.compiler!.hasten(code);
    }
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
