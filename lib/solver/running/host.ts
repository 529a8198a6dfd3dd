/**
 * Most cases end with their first attempt, so making its job and verifying its solution is nearly all of
 * the host's work. Both can be done on any thread, with the same result.
 */
import { emitJs, loadJs } from "../../problem/graph/emit_js.ts";
import { flightPlan } from "../../flight/integration/compiled_flight.ts";
import { flightsHere } from "../../flight/integration/pool.ts";
import { mismatch } from "../../transcription/scaling/auto_scaler.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import { Guesser } from "../../transcription/formulation/guess.ts";
import type { Model } from "../../transcription/model/model.ts";
import { Overflow } from "../../base/threads/overflow.ts";
import { moduleBeside } from "../../base/threads/workers.ts";
import { coldAttempt, paperAttempt, type Tools } from "../starts/scp_starts.ts";
import { type Errand, ERRANDS, type Posed, type Verified } from "./codecs.ts";
import { type Attempt, type ModelOutline, outlineOf, Scaler } from "../attempts/scaler.ts";
import { type NominalSolution, UNLIKE } from "../nominal/nominal_solution.ts";
import { rebuiltSystem, type Recipe, recipeOf } from "../attempts/configuration.ts";
import { held, type SolveResult } from "../attempts/result.ts";
import { Verifier } from "../attempts/verifier.ts";
import { WarmStart, type WarmStartFit } from "../starts/warm_start.ts";

interface Setup {
  recipe: Recipe;
  model: ModelOutline;
  /** The source of the model's constants. */
  constants: string;
  /** The nominal solution, if it converged. */
  solved?: SolveResult;
  warm?: WarmStartFit;
}

/** Runs errands in one thread. */
export class Host {
  readonly warm?: WarmStart;
  #tools: Tools;
  #scaler: Scaler;

  constructor(readonly setup: Setup) {
    const { model, warm } = setup, system = rebuiltSystem(setup.recipe);
    const verifier = new Verifier(system, model.method, flightsHere(flightPlan(system.problem)));
    this.#tools = { system, model, verifier, guesser: new Guesser(system) };
    this.#scaler = new Scaler(model, loadJs(setup.constants));
    this.warm = warm && new WarmStart(this.#tools.guesser, warm);
  }

  attempt(parameters: Float64Array, start: number): Attempt {
    const { model: { method, settings }, solved } = this.setup;
    if (method === "paper") return paperAttempt(this.#tools, parameters, start, solved);
    const attempt = this.warm && start === 0
      ? this.warm.attempt(parameters)
      : coldAttempt(this.#tools, parameters, start, solved);
    attempt.maxIterations = Math.min(attempt.maxIterations, settings.fast.max_iterations);
    return attempt;
  }

  pose(parameters: Float64Array, attempt: Attempt): Posed {
    return { job: this.#scaler.job(parameters, attempt), frame: () => attempt };
  }

  ask(errand: Errand): Posed | Promise<Verified> {
    const { parameters } = errand;
    if ("start" in errand) {
      return this.pose(parameters, this.attempt(parameters, errand.start));
    }
    const ending = this.#scaler.ending(errand.solution, errand.frame);
    return this.#tools.verifier.verify(parameters, ending).then((result) => {
      const { brief, whole } = held({ best: result, history: [result] });
      const isFinal = result.status === "converged" &&
        mismatch(result.autoScaling, errand.frame.scaling) < UNLIKE;
      return { isFinal, brief, whole };
    });
  }

  close(): void {}
}

export function openHost(setup: Setup): Host {
  return new Host(setup);
}

/** Makes the first attempts at cases, in this thread while it keeps up with the back end, and then on workers. */
export class FirstAttempts {
  readonly host: Host;
  readonly errands: Overflow<Setup, Errand, Posed | Verified>;

  /** With no `workers` all is done in this thread. */
  constructor(
    readonly backend: Backend,
    { model, nominalSolution, warm }: {
      model: Model;
      nominalSolution: NominalSolution;
      warm?: WarmStartFit;
    },
    workers: number,
  ) {
    const { best } = nominalSolution;
    const setup: Setup = {
      recipe: recipeOf(nominalSolution),
      model: outlineOf(model),
      constants: emitJs(model.constants),
      solved: best.status === "converged" ? best : undefined,
      warm,
    };
    this.host = openHost(setup);
    this.errands = new Overflow(this.host, {
      module: moduleBeside(import.meta.url, "host_worker"),
      service: openHost,
      codecs: ERRANDS,
      setup,
      most: workers,
    });
  }

  async run(parameters: Float64Array, start: number): Promise<Verified> {
    return this.#solve(parameters, await this.errands.ask({ parameters, start }) as Posed);
  }

  /** A later attempt is verified wherever the first ones are. */
  async again(parameters: Float64Array, attempt: Attempt): Promise<SolveResult> {
    return (await this.#solve(parameters, this.host.pose(parameters, attempt))).whole().best;
  }

  #solve(parameters: Float64Array, { job, frame }: Posed): Promise<Verified> {
    return this.backend.solve(job).then((solution) =>
      this.errands.ask({ parameters, frame: frame(), solution }) as Promise<Verified>
    );
  }

  close(): void {
    this.errands.close();
  }
}
