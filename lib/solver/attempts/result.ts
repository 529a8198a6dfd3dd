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
  /** The result of the method's own stopping test: one of `OUTCOME`. */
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
  /** For each of the problem's constraints: the cost that a unit of excess saves. */
  prices: number[];
  /** From the interior-point solver: see its solution's fields of these names, and its attempt's. */
  isStiff?: boolean;
  unresolved?: number[];
  /** A cost below this is zero but for rounding. */
  negligibleCost?: number;
  sizeFactors?: number[][];
  isBeyondBackEnds?: boolean;
  isUnbounded?: boolean;
  isOnEdges?: boolean;
}

/** An attempt's ending, with the flight check's verdict. */
export interface AttemptResult extends Ending {
  status: Status;
  /** The automatic scaling of the final trajectory, and whether the attempt's scaling was close to it. */
  autoScaling: AutoScaling;
  wasWellScaled: boolean;
  /** Whether it was verified interval by interval, since the plant is unstable. */
  isByInterval: boolean;
  flight: Flight;
  tolerances: Tolerances;
  check: CheckResult;
  /** The Runge-Kutta steps that a further attempt should take. */
  neededSteps: number;
  /** For each condition, the size with which a back end's own test keeps it within its tolerance and its worth. */
  aimedSizes: number[];
}

/** The figures of a case that go into its row of runs.csv. */
export interface Figures
  extends
    Pick<AttemptResult, "status" | "iterations" | "innerIterations">,
    Pick<Flight, "results" | "finalTime" | "offGrid">,
    Pick<CheckResult, "terminalMiss" | "maxViolation" | "worst" | "misses"> {}

/** A solved case, whether of a study, a re-plan, the audit or the benchmark. */
export interface Solved {
  /** The result that is kept, and all attempts in their order. */
  readonly best: AttemptResult;
  readonly history: AttemptResult[];
  /** The trajectory of `best`. It may be cheaper to get than the rest of that. */
  readonly points: Trajectory;
  /** The figures of `best`, but with the iterations summed over all attempts. */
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
    misses: check.misses,
  };
  return { best, history, points: best.points, figures };
}

export function iterationsOf(history: AttemptResult[]): number {
  return history.reduce((sum, { iterations }) => sum + iterations, 0);
}

/** Whether a result passes the flight check, but ran out of iterations before it converged. */
export function isFlyableButUnconverged({ status, check }: AttemptResult): boolean {
  return status === "iteration_limit" && check.passed;
}

/** Statuses from most to least informative. A result that `isFlyableButUnconverged` ranks just after `converged`. */
const RANKS: Status[] = [
  "converged",
  "unverified",
  "infeasible",
  "iteration_limit",
  "numerical_error",
];

/** The result whose status ranks first in `RANKS`. The later result wins a tie. */
export function mostInformative(results: AttemptResult[]): AttemptResult {
  const rank = (result: AttemptResult): number =>
    isFlyableButUnconverged(result) ? 0.5 : RANKS.indexOf(result.status);
  return results.reduce((a, b) => rank(b) <= rank(a) ? b : a);
}
