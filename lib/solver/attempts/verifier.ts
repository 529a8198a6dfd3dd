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
import { SCALE_MISMATCH } from "./attempt.ts";
import type { AttemptResult, Ending } from "./result.ts";
import type { Status } from "./status.ts";

/** A flight that may have stepped over a narrow obstacle is refined up to this many steps per interval. */
const FINEST_FLIGHT = 2048;
/** The fraction of the terminal tolerance that the solver's integration error may use. */
const INTEGRATION_ALLOWANCE = 0.5;

export interface Standards {
  /** The check's tolerances, by default derived from the trajectory. A re-plan uses its whole flight's. */
  tolerances?: Tolerances;
  /** Lower bounds on the variables' magnitudes. */
  leastMagnitudes?: number[];
  /** The attempt's scaling. If given, `converged` requires it to match the result's automatic scaling. */
  scaling?: Scaling;
}

/** Decides an attempt's status by flying its controls through the flight check. */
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
      if (check.passed && check.mayHideViolation && request.steps < FINEST_FLIGHT) continue;
      // Under a poor scaling any point may look stationary, so the solver's test cannot be trusted.
      const wasWellScaled = !standards.scaling ||
        mismatch(autoScaling, standards.scaling) < SCALE_MISMATCH;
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

  /**
   * The Runge-Kutta steps per interval, at least `steps`, that bring the solver's flight near the
   * check's.
   */
  stepsFor(parameters: Float64Array, result: AttemptResult, steps: number): number {
    const request = { ...this.flightCheck.request(parameters, result.points, 0), steps };
    const coarse = this.#propagator.fly(request);
    const error = this.flightCheck.disagreement(
      result.flight,
      coarse,
      result.autoScaling.magnitudes,
    );
    // The global error of RK4 is proportional to 1 / steps⁴.
    const factor = Math.max(1, Math.min(4, (error / INTEGRATION_ALLOWANCE) ** 0.25)) || 2;
    return Math.min(Math.ceil(steps * factor), LIMITS.steps);
  }
}

/**
 * The steps per interval that keep RK4 stable: a step must stay within about two time constants, and an
 * interval may last twice the mean.
 */
export function stableSteps(nodes: number, { stiffnessRatio }: AutoScaling): number {
  return Math.min(Math.max(2, Math.ceil(stiffnessRatio / (nodes - 1)) || 2), LIMITS.steps);
}

function statusOf({ kind, outcome }: Ending, passed: boolean, wasWellScaled: boolean): Status {
  if (outcome === OUTCOME.converged) {
    return !passed ? "unverified" : wasWellScaled ? "converged" : "iteration_limit";
  }
  if (outcome === OUTCOME.numericalError) return "numerical_error";
  // The fast method only sees duals stuck at the penalty weight, which may just be too low.
  const isInfeasible = outcome === OUTCOME.infeasible &&
    (kind === "interior_point" || kind === "paper");
  return isInfeasible ? "infeasible" : "iteration_limit";
}
