/**
 * The host's work on an SCP attempt: to make its job, and to verify its solution. Most cases end with their
 * first attempt, so this is nearly all that is done outside the back end. It gives the same on any thread.
 */
import type { VectorCode } from "../../base/vectors/instance.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import { LaneFlights } from "../../flight/lanes/lane_flights.ts";
import { type Job, OUTCOME, type Solution } from "../../methods/scp/backend.ts";
import { loadJs } from "../../problem/graph/emit_js.ts";
import type { ScpAttempt } from "../attempts/attempt.ts";
import { type Configuration, systemOf } from "../attempts/configuration.ts";
import { type AttemptResult, type Ending, type Solved, solvedAs } from "../attempts/result.ts";
import { Restorer } from "../attempts/restorer.ts";
import { type Frame, type ModelOutline, Scaler } from "../attempts/scaler.ts";
import { type Tools, toolsFor } from "../attempts/tools.ts";
import { type EndedCase, type Flown, stableSteps } from "../attempts/verifier.ts";
import { coldAttempt, paperAttempt } from "../starts/scp_starts.ts";
import { WarmStart, type WarmStartFit } from "../starts/warm_start.ts";

/** One round mends the final values, and the next may then find a limit at fault. They stop once the same error does not halve. */
const MOST_RESTORATIONS = 3;

export interface HostSetup {
  configuration: Configuration;
  model: ModelOutline;
  /** Generated JavaScript that computes the model's constants for a case. */
  constants: string;
  /** The compiled flight in lanes. Without it, solutions are flown one at a time. */
  flight?: VectorCode;
  /** The nominal solution if it converged, and the warm start. First attempts are made from these. */
  solved?: AttemptResult;
  warm?: WarmStartFit;
}

/** A request to build a case's first job from a numbered start. */
export interface StartRequest {
  parameters: Float64Array;
  start: number;
}

export interface VerifyRequest {
  parameters: Float64Array;
  frame: Frame;
  solution: Solution;
  tolerances?: Tolerances;
}

export type HostRequest = StartRequest | VerifyRequest;

export interface Posed {
  job: Job;
  frame(): Frame;
}

export class Host {
  readonly scaler: Scaler;
  readonly warm?: WarmStart;
  #restorer?: Restorer;
  #lanes?: LaneFlights;

  /** `tools` must come from `toolsFor` on a fresh system, so that they match those that workers build. */
  constructor(
    readonly setup: HostSetup,
    readonly tools: Tools = toolsFor(
      systemOf(setup.configuration),
      setup.model.method,
      setup.configuration.isUnstable,
    ),
  ) {
    this.scaler = new Scaler(setup.model, loadJs(setup.constants));
    this.#lanes = setup.flight &&
      new LaneFlights(tools.system.problem, setup.model.shape.nodes, setup.flight);
    this.warm = setup.warm && new WarmStart(tools.guesser, setup.warm);
  }

  firstAttempt(parameters: Float64Array, start: number): ScpAttempt {
    const { model: { method, settings }, solved } = this.setup;
    if (method === "paper") return paperAttempt(this.tools, parameters, start, solved);
    const attempt = this.warm && start === 0
      ? this.warm.attempt(parameters)
      : coldAttempt(this.tools, parameters, start, solved);
    attempt.maxIterations = Math.min(attempt.maxIterations, settings.fast.max_iterations);
    return attempt;
  }

  pose(parameters: Float64Array, attempt: ScpAttempt): Posed {
    return { job: this.scaler.job(parameters, attempt), frame: () => attempt };
  }

  begin({ parameters, start }: StartRequest): Posed {
    return this.pose(parameters, this.firstAttempt(parameters, start));
  }

  /** The solutions among the requests are flown side by side. */
  askAll(requests: HostRequest[]): (Posed | Solved)[] {
    const solved = requests.filter((one): one is VerifyRequest => !("start" in one));
    const cases = solved.map((one) =>
      this.#ended(one, this.scaler.ending(one.solution, one.frame))
    );
    const flown = this.tools.verifier.flyAll(cases, this.#lanes);
    let next = 0;
    return requests.map((request) =>
      "start" in request
        ? this.begin(request)
        : this.#verify(request, [cases[next].ending, flown[next++]])
    );
  }

  close(): void {
    this.#lanes?.close();
  }

  #ended({ parameters, tolerances }: VerifyRequest, ending: Ending): EndedCase {
    // A back end has no duals for the limits that it projects onto, so those of the nominal solution stand in.
    this.setup.solved?.prices.forEach((price, c) => ending.prices[c] ||= price);
    return { parameters, ending, tolerances };
  }

  #verify(request: VerifyRequest, first: [Ending, Flown]): Solved {
    const { parameters, solution, frame, tolerances } = request;
    const isRestorable = frame.kind !== "paper" && solution.outcome === OUTCOME.converged;
    const [ending, flown] = isRestorable && !first[1].check.passed && first[1].flight.finite
      ? this.#restored(request, first)
      : first;
    // The paper's method and re-plans choose their own scales, so those are not checked against the result.
    const scaling = frame.kind === "paper" || tolerances ? undefined : frame.scaling;
    const nominal = frame.kind === "warm" ? this.setup.solved : undefined;
    return solvedAs(
      this.tools.verifier.verify(parameters, ending, { tolerances, scaling, nominal }, flown),
    );
  }

  /** The best of a solution that has failed the check and its restorations. */
  #restored(request: VerifyRequest, first: [Ending, Flown]): [Ending, Flown] {
    const { verifier, system } = this.tools;
    const { solved, warm, model } = this.setup;
    const steps = solved ? stableSteps(model.shape.nodes, solved.autoScaling) : Infinity;
    this.#restorer ??= new Restorer(system, model, steps, warm?.nominal.inverseMetric);
    const restore = this.#restorer.from(request.parameters, request.solution, request.frame);
    let best = first;
    let last = first;
    for (let round = 0; restore && round < MOST_RESTORATIONS && !best[1].check.passed; round++) {
      const { missed, use } = last[1].check;
      const ending = restore(...last);
      last = [ending, verifier.flyAll([this.#ended(request, ending)], this.#lanes)[0]];
      const { check, flight } = last[1];
      if (check.use < best[1].check.use) best = last;
      if (!flight.finite || (check.missed === missed && !(check.use < use / 2))) break;
    }
    return best;
  }
}
