import { type CheckResult, FlightCheck } from "../../flight/check/check.ts";
import type { Flights } from "../../flight/integration/pool.ts";
import { LIMITS } from "../../limits.ts";
import type { Method } from "../../problem/language/settings.ts";
import { AutoScaler, type AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Ending, SolveResult } from "./result.ts";
import type { Status } from "./status.ts";

/** A flight that may have stepped over a narrow obstacle is refined until it has this many steps. */
const FINEST_FLIGHT = 2048;
/** The share of the flight check's tolerance that the solver's Runge-Kutta steps may use up. */
const GRID_SHARE = 0.5;

/** Gives an attempt its status, by flying it. */
export class Verifier {
  readonly autoScaler: AutoScaler;
  readonly flightCheck: FlightCheck;

  constructor(readonly system: System, readonly method: Method, readonly flights: Flights) {
    this.autoScaler = new AutoScaler(system);
    this.flightCheck = new FlightCheck(system, method);
  }

  /** No scale that the flight is measured by is below `least`. */
  async verify(parameters: Float64Array, ending: Ending, least?: number[]): Promise<SolveResult> {
    const { flightCheck, method, system } = this, { points, duals, outcome } = ending;
    flightCheck.restore(parameters, points);
    const request = flightCheck.request(parameters, points, ending.steps);
    // A flight in this thread is not waited for, so that all the work is done, and can be timed, in this call.
    const asked = this.flights.ask(request);
    let flight = asked instanceof Promise ? await asked : asked;
    const autoScaling = this.autoScaler.find(parameters, points, method, true, least);
    const isExact = method === "fast" && outcome === OUTCOME.converged;
    const finalDuals = isExact ? duals.subarray(-system.states) : undefined;
    let check = flightCheck.judge(parameters, points, flight, autoScaling, finalDuals);
    for (let steps = request.steps; check.passed && check.isDoubtful && steps < FINEST_FLIGHT;) {
      flight = await this.flights.ask({ ...request, steps: steps *= 8 });
      check = flightCheck.judge(parameters, points, flight, autoScaling, finalDuals);
    }
    return { ...ending, status: statusOf(ending, check), autoScaling, flight, check };
  }

  /** As many steps as bring the solver's flight near the check's, and at least `steps`. */
  async stepsFor(parameters: Float64Array, result: SolveResult, steps: number): Promise<number> {
    const request = { ...this.flightCheck.request(parameters, result.points, 0), steps };
    const coarse = await this.flights.ask(request);
    const error = this.flightCheck.disagreement(result.flight, coarse, result.autoScaling);
    // Runge-Kutta's error falls with the fourth power of the steps.
    const factor = Math.max(1, Math.min(4, (error / GRID_SHARE) ** 0.25)) || 2;
    return Math.min(Math.ceil(steps * factor), LIMITS.steps);
  }
}

/** Runge-Kutta is stable while a step is within about two time constants. Intervals may be twice their mean. */
export function stableSteps(nodes: number, { stiffnessRatio }: AutoScaling): number {
  return Math.min(Math.max(2, Math.ceil(stiffnessRatio / (nodes - 1)) || 2), LIMITS.steps);
}

function statusOf({ kind, outcome }: Ending, { passed }: CheckResult): Status {
  if (outcome === OUTCOME.converged) return passed ? "converged" : "unverified";
  if (outcome === OUTCOME.numericalError) return "numerical_error";
  // The fast method's kernels can only suspect it.
  const isFinding = outcome === OUTCOME.infeasible && (kind === "newton" || kind === "paper");
  return isFinding ? "infeasible" : "iteration_limit";
}
