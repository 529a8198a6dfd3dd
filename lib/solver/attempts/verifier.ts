import { FlightCheck } from "../../flight/check/check.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import { compileFlight } from "../../flight/integration/compiled_flight.ts";
import { Propagator } from "../../flight/integration/propagator.ts";
import { LIMITS } from "../../limits.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import { AutoScaler, type AutoScaling, mismatch } from "../../transcription/scaling/auto_scaler.ts";
import { UNLIKE } from "./attempt.ts";
import type { AttemptResult, Ending } from "./result.ts";
import type { Status } from "./status.ts";

/** A flight that may have stepped over a narrow obstacle is refined until it has this many steps in an interval. */
const FINEST_FLIGHT = 2048;
/** The fraction of the terminal tolerance that the error of the solver's Runge-Kutta steps may use up. */
const INTEGRATION_ALLOWANCE = 0.5;

export interface Standards {
  /** By default they are made from the trajectory itself. A re-plan has those of its whole flight. */
  tolerances?: Tolerances;
  /** The least that the variables' magnitudes may be. */
  leastMagnitudes?: number[];
  /** The attempt's scaling, if it has to be like the one that suits the result. */
  scaling?: Scaling;
}

/** Gives an attempt its status, by flying it. */
export class Verifier {
  readonly autoScaler: AutoScaler;
  readonly flightCheck: FlightCheck;
  #propagator: Propagator;

  constructor(readonly system: System, readonly method: Method) {
    this.#propagator = new Propagator(compileFlight(system.problem));
    this.autoScaler = new AutoScaler(system);
    this.flightCheck = new FlightCheck(system, method);
  }

  verify(parameters: Float64Array, ending: Ending, standards: Standards = {}): AttemptResult {
    const { flightCheck, method, system } = this;
    const { points, duals, steps } = ending;
    const isSettled = ending.outcome === OUTCOME.converged;
    flightCheck.restore(parameters, points);
    const autoScaling = this.autoScaler
      .find(parameters, points, method, true, standards.leastMagnitudes);
    const finalDuals = isSettled && method === "fast" ? duals.subarray(-system.states) : undefined;
    for (const request = flightCheck.request(parameters, points, steps);; request.steps *= 8) {
      const flight = this.#propagator.fly(request);
      const tolerances = standards.tolerances ??
        flightCheck.rule.of(flight, autoScaling.magnitudes, isSettled);
      const check = flightCheck.judge(parameters, points, flight, tolerances, finalDuals);
      if (check.passed && check.isDoubtful && request.steps < FINEST_FLIGHT) continue;
      // In scales that do not fit, any point may look stationary.
      const wasWellScaled = !standards.scaling || mismatch(autoScaling, standards.scaling) < UNLIKE;
      const status = statusOf(ending, check.passed, wasWellScaled);
      const result = {
        ...ending,
        status,
        autoScaling,
        wasWellScaled,
        flight,
        tolerances,
        check,
        neededSteps: steps,
      };
      const mayLackSteps = isSettled && flight.finite && status !== "converged" &&
        method === "fast" && ending.kind !== "interior_point";
      if (mayLackSteps) result.neededSteps = this.stepsFor(parameters, result, steps);
      return result;
    }
  }

  /** As many steps as bring the solver's flight near the check's, and at least `steps`. */
  stepsFor(parameters: Float64Array, result: AttemptResult, steps: number): number {
    const request = { ...this.flightCheck.request(parameters, result.points, 0), steps };
    const coarse = this.#propagator.fly(request);
    const error = this.flightCheck.disagreement(
      result.flight,
      coarse,
      result.autoScaling.magnitudes,
    );
    // Runge-Kutta's error falls with the fourth power of the steps.
    const factor = Math.max(1, Math.min(4, (error / INTEGRATION_ALLOWANCE) ** 0.25)) || 2;
    return Math.min(Math.ceil(steps * factor), LIMITS.steps);
  }
}

/** Runge-Kutta is stable while a step is within about two time constants. Intervals may be twice their mean. */
export function stableSteps(nodes: number, { stiffnessRatio }: AutoScaling): number {
  return Math.min(Math.max(2, Math.ceil(stiffnessRatio / (nodes - 1)) || 2), LIMITS.steps);
}

function statusOf({ kind, outcome }: Ending, passed: boolean, wasWellScaled: boolean): Status {
  if (outcome === OUTCOME.converged) {
    return !passed ? "unverified" : wasWellScaled ? "converged" : "iteration_limit";
  }
  if (outcome === OUTCOME.numericalError) return "numerical_error";
  // The fast method's kernels only see duals that stay at the penalty, which may just be too low.
  const isFinding = outcome === OUTCOME.infeasible &&
    (kind === "interior_point" || kind === "paper");
  return isFinding ? "infeasible" : "iteration_limit";
}
