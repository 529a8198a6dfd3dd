import { isSumOfSquares } from "../model/cost_size.ts";
import { Guesser } from "../model/guess.ts";
import { type Attempt, Scaler } from "../model/jobs.ts";
import type { Model } from "../model/model.ts";
import { type Survey, Surveyor, type Trajectory } from "../model/survey.ts";
import type { System } from "../model/system.ts";
import { type Backend, OUTCOME, type Solution } from "../solver/backend.ts";
import type { Flight, FlightRequest } from "../solver/flight.ts";
import type { Flights } from "./flights.ts";
import { Examiner, type Verdict } from "./verdict.ts";

/**
 * How a case ended.
 *
 * - `converged`: the solver's test and the flight check both passed.
 * - `iteration_limit`: the solver's test had not passed when its iterations ran out.
 * - `infeasible`: the iterates settled with something unmet. A local finding, not a proof.
 * - `unverified`: the solver's test passed, and the flight check did not.
 * - `numerical_error`: a value was not finite.
 */
export type Status = typeof STATUSES[number];
export const STATUSES = [
  "converged",
  "iteration_limit",
  "infeasible",
  "unverified",
  "numerical_error",
] as const;

/** One attempt at a case, and all that is known of its result. */
export interface Trial {
  status: Status;
  attempt: Attempt;
  solution: Solution;
  points: Trajectory;
  survey: Survey;
  flight: Flight;
  verdict: Verdict;
}

/** A cost below this share of its size is zero. */
const NIL = 1e-3;
/** A flight that may have stepped over a narrow obstacle is refined until it has this many steps. */
const FINEST_FLIGHT = 2048;

/** The way of one attempt: scale it, solve it, fly it, judge it. */
export class Trials {
  readonly surveyor: Surveyor;
  readonly guesser: Guesser;
  readonly examiner: Examiner;
  readonly scaler: Scaler;
  #isZeroBest: boolean;

  constructor(
    readonly system: System,
    readonly model: Model,
    readonly backend: Backend,
    readonly flights: Flights,
  ) {
    this.surveyor = new Surveyor(system);
    this.guesser = new Guesser(system);
    this.examiner = new Examiner(system, model.method);
    this.scaler = new Scaler(model);
    this.#isZeroBest = model.method === "fast" && isSumOfSquares(system);
  }

  async run(parameters: Float64Array, attempt: Attempt): Promise<Trial> {
    const solution = await this.backend.solve(this.scaler.job(parameters, attempt));
    const points = this.scaler.trajectory(solution.trajectory, attempt.scaling);
    return await this.#examine(parameters, attempt, solution, points);
  }

  /** The trial of a case that is not worth solving, because its boundary values break `constraint`. */
  async refuse(parameters: Float64Array, attempt: Attempt, constraint: string): Promise<Trial> {
    const { guess: trajectory, memory } = this.scaler.job(parameters, attempt);
    const solution = {
      outcome: OUTCOME.infeasible,
      iterations: 0,
      innerIterations: 0,
      trajectory,
      memory,
    };
    const trial = await this.#examine(parameters, attempt, solution, attempt.guess);
    return { ...trial, verdict: { ...trial.verdict, worst: constraint } };
  }

  /** How far the solver's grid would end from the flight's with these steps, in tolerances. */
  async gridError(parameters: Float64Array, trial: Trial, steps: number): Promise<number> {
    const request: FlightRequest = { ...this.examiner.request(parameters, trial.points, 0), steps };
    return this.examiner.disagreement(trial.flight, await this.flights.ask(request), trial.survey);
  }

  async #examine(
    parameters: Float64Array,
    attempt: Attempt,
    solution: Solution,
    points: Trajectory,
  ): Promise<Trial> {
    const { examiner } = this;
    examiner.restore(parameters, points);
    const request = examiner.request(parameters, points, attempt.steps);
    let flight = await this.flights.ask(request);
    const survey = this.surveyor.survey(parameters, points, this.model.method, true);
    let verdict = examiner.judge(parameters, points, flight, survey);
    for (
      let steps = request.steps;
      verdict.passed && verdict.isDoubtful && steps < FINEST_FLIGHT;
    ) {
      flight = await this.flights.ask({ ...request, steps: steps *= 8 });
      verdict = examiner.judge(parameters, points, flight, survey);
    }
    // A cost at its lower bound is optimal, and its gradient is only rounding.
    const isNil = this.#isZeroBest && Math.abs(flight.results[0]) <= NIL * survey.cost;
    return {
      status: isNil && verdict.passed ? "converged" : statusOf(solution, verdict),
      attempt,
      solution,
      points,
      survey,
      flight,
      verdict,
    };
  }
}

function statusOf({ outcome }: Solution, { passed }: Verdict): Status {
  if (outcome === OUTCOME.converged) return passed ? "converged" : "unverified";
  if (outcome === OUTCOME.iterationLimit) return "iteration_limit";
  return outcome === OUTCOME.infeasible ? "infeasible" : "numerical_error";
}
