import { flightPlan } from "../flight/plan.ts";
import { type Flights, flightsHere } from "../flight/pool.ts";
import type { Backend } from "../solver/backend.ts";
import { Reference } from "../solver/reference.ts";
import { Guesser } from "../transcription/guess.ts";
import type { Model } from "../transcription/model.ts";
import type { System } from "../transcription/system.ts";
import { type Attempt, Scaler } from "./jobs.ts";
import type { SolveResult } from "./solve_result.ts";
import { Verifier } from "./verifier.ts";

/** The way of one attempt on a back end: scale it, solve it, and fly it. */
export class AttemptRunner {
  readonly guesser: Guesser;
  readonly scaler: Scaler;
  readonly verifier: Verifier;

  constructor(
    readonly system: System,
    readonly model: Model,
    readonly backend: Backend,
    readonly flights: Flights,
  ) {
    this.guesser = new Guesser(system);
    this.scaler = Scaler.of(model);
    this.verifier = new Verifier(system, model.method, flights);
  }

  async run(parameters: Float64Array, attempt: Attempt): Promise<SolveResult> {
    const solution = await this.backend.solve(this.scaler.job(parameters, attempt));
    return await this.verifier.verify(parameters, this.scaler.ending(solution, attempt));
  }
}

/** Solves and flies in this thread, in f64. */
export function runnerHere(system: System, model: Model, signal?: AbortSignal): AttemptRunner {
  const flights = flightsHere(flightPlan(system.problem));
  return new AttemptRunner(system, model, new Reference(model, { signal }), flights);
}
