import type { CheckResult } from "../../flight/check/check.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import type { Flight } from "../../flight/integration/flight.ts";
import type { Progress } from "../../methods/scp/backend.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import type { Attempt } from "./attempt.ts";
import type { Status } from "./status.ts";

/** Where an attempt ended, in the user's units. */
export interface Ending {
  kind: Attempt["kind"];
  /** By the method's own test: one of `OUTCOME`. */
  outcome: number;
  iterations: number;
  innerIterations: number;
  /** Every iteration, if they were recorded. */
  history?: Progress[];
  steps: number;
  points: Trajectory;
  /** The multipliers of the defects, interval after interval. */
  duals: Float64Array;
  /** The last proximal weight, if the method has one. */
  weight?: number;
}

/** An attempt's ending, with the flight check's finding on it. */
export interface AttemptResult extends Ending {
  status: Status;
  /** The scaling that suits the trajectory, and whether the attempt's own was like it. */
  autoScaling: AutoScaling;
  wasWellScaled: boolean;
  flight: Flight;
  tolerances: Tolerances;
  check: CheckResult;
  /** The Runge-Kutta steps that a further attempt should take. */
  neededSteps: number;
}

/** What a line of runs.csv says of a case. */
export interface Figures
  extends
    Pick<AttemptResult, "status" | "iterations" | "innerIterations">,
    Pick<Flight, "results" | "finalTime" | "offGrid">,
    Pick<CheckResult, "terminalMiss" | "maxViolation" | "worst"> {}

/** The one record of a solved case, whether of a study, a re-plan, the audit or the benchmark. */
export interface Solved {
  /** The result that is kept, and all attempts in their order. */
  readonly best: AttemptResult;
  readonly history: AttemptResult[];
  /** Those of `best`, with the iterations of all attempts. */
  readonly figures: Figures;
}

export function solvedAs(best: AttemptResult, history: AttemptResult[] = [best]): Solved {
  const { status, flight, check } = best;
  const figures = {
    status,
    iterations: iterationsOf(history),
    innerIterations: history.reduce((sum, { innerIterations }) => sum + innerIterations, 0),
    results: flight.results,
    finalTime: flight.finalTime,
    offGrid: flight.offGrid,
    terminalMiss: check.terminalMiss,
    maxViolation: check.maxViolation,
    worst: check.worst,
  };
  return { best, history, figures };
}

export function iterationsOf(history: AttemptResult[]): number {
  return history.reduce((sum, { iterations }) => sum + iterations, 0);
}

/** Whether a result can be flown, and only lacks iterations. */
export function isImproving({ status, check }: AttemptResult): boolean {
  return status === "iteration_limit" && check.passed;
}

/** Statuses, from the one that says most about a case. An improving result comes right after `converged`. */
const RANKS: Status[] = [
  "converged",
  "unverified",
  "infeasible",
  "iteration_limit",
  "numerical_error",
];

/** The last of the results whose status says most. */
export function mostTelling(results: AttemptResult[]): AttemptResult {
  const rank = (result: AttemptResult): number =>
    isImproving(result) ? 0.5 : RANKS.indexOf(result.status);
  return results.reduce((a, b) => rank(b) <= rank(a) ? b : a);
}
