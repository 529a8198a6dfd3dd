import { flightPlan } from "../../flight/integration/compiled_flight.ts";
import { type Flights, flightsHere } from "../../flight/integration/pool.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import { Reference } from "../../methods/scp/reference.ts";
import { Guesser } from "../../transcription/formulation/guess.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { type Attempt, Scaler } from "./scaler.ts";
import type { SolveResult } from "./result.ts";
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
