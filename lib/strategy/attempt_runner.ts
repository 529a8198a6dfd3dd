import { type CheckResult, FlightCheck } from "../flight/check.ts";
import type { Flights } from "../flight/pool.ts";
import type { Flight, FlightRequest } from "../flight/propagator.ts";
import { AutoScaler, type AutoScaling } from "../scaling/auto_scaler.ts";
import { isSumOfSquares } from "../scaling/cost_size.ts";
import { type Backend, OUTCOME, type Solution } from "../solver/backend.ts";
import { Guesser } from "../transcription/guess.ts";
import type { Model } from "../transcription/model.ts";
import type { System, Trajectory } from "../transcription/system.ts";
import { type Attempt, Scaler } from "./jobs.ts";
import type { Status } from "./status.ts";

/** One attempt at a case, and all that is known of its result. */
export interface SolveResult {
  status: Status;
  attempt: Attempt;
  solution: Solution;
  points: Trajectory;
  autoScaling: AutoScaling;
  flight: Flight;
  check: CheckResult;
}

/** A cost below this share of its size is zero. */
const NIL = 1e-3;
/** A flight that may have stepped over a narrow obstacle is refined until it has this many steps. */
const FINEST_FLIGHT = 2048;

/** The way of one attempt: scale it, solve it, fly it, judge it. */
export class AttemptRunner {
  readonly autoScaler: AutoScaler;
  readonly guesser: Guesser;
  readonly flightCheck: FlightCheck;
  readonly scaler: Scaler;
  #isZeroBest: boolean;

  constructor(
    readonly system: System,
    readonly model: Model,
    readonly backend: Backend,
    readonly flights: Flights,
  ) {
    this.autoScaler = new AutoScaler(system);
    this.guesser = new Guesser(system);
    this.flightCheck = new FlightCheck(system, model.method);
    this.scaler = new Scaler(model);
    this.#isZeroBest = model.method === "fast" && isSumOfSquares(system);
  }

  async run(parameters: Float64Array, attempt: Attempt): Promise<SolveResult> {
    const solution = await this.backend.solve(this.scaler.job(parameters, attempt));
    const points = this.scaler.trajectory(solution.trajectory, attempt.scaling);
    return await this.#examine(parameters, attempt, solution, points);
  }

  /** The result of a case that is not worth solving, because its boundary values break `constraint`. */
  async refuse(
    parameters: Float64Array,
    attempt: Attempt,
    constraint: string,
  ): Promise<SolveResult> {
    const { guess: trajectory, memory } = this.scaler.job(parameters, attempt);
    const solution = {
      outcome: OUTCOME.infeasible,
      iterations: 0,
      innerIterations: 0,
      trajectory,
      memory,
    };
    const result = await this.#examine(parameters, attempt, solution, attempt.guess);
    return { ...result, check: { ...result.check, worst: constraint } };
  }

  /** How far the solver's grid would end from the flight's with these steps, in tolerances. */
  async gridError(parameters: Float64Array, result: SolveResult, steps: number): Promise<number> {
    const request: FlightRequest = {
      ...this.flightCheck.request(parameters, result.points, 0),
      steps,
    };
    return this.flightCheck.disagreement(
      result.flight,
      await this.flights.ask(request),
      result.autoScaling,
    );
  }

  async #examine(
    parameters: Float64Array,
    attempt: Attempt,
    solution: Solution,
    points: Trajectory,
  ): Promise<SolveResult> {
    const { flightCheck } = this;
    flightCheck.restore(parameters, points);
    const request = flightCheck.request(parameters, points, attempt.steps);
    let flight = await this.flights.ask(request);
    const autoScaling = this.autoScaler.find(parameters, points, this.model.method, true);
    let check = flightCheck.judge(parameters, points, flight, autoScaling);
    for (
      let steps = request.steps;
      check.passed && check.isDoubtful && steps < FINEST_FLIGHT;
    ) {
      flight = await this.flights.ask({ ...request, steps: steps *= 8 });
      check = flightCheck.judge(parameters, points, flight, autoScaling);
    }
    // A cost at its lower bound is optimal, and its gradient is only rounding.
    const isNil = this.#isZeroBest && Math.abs(flight.results[0]) <= NIL * autoScaling.cost;
    return {
      status: isNil && check.passed ? "converged" : statusOf(solution, check),
      attempt,
      solution,
      points,
      autoScaling,
      flight,
      check,
    };
  }
}

function statusOf({ outcome }: Solution, { passed }: CheckResult): Status {
  if (outcome === OUTCOME.converged) return passed ? "converged" : "unverified";
  if (outcome === OUTCOME.iterationLimit) return "iteration_limit";
  return outcome === OUTCOME.infeasible ? "infeasible" : "numerical_error";
}
