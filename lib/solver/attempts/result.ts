import type { CheckResult } from "../../flight/check/check.ts";
import type { Flight } from "../../flight/integration/flight.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import type { Progress } from "../../methods/scp/backend.ts";
import type { Trajectory } from "../../transcription/formulation/system.ts";
import type { Status } from "./status.ts";

/**
 * - `warm`, `cold`: the fast method, from a nearby solution or from a guess.
 * - `further`: the fast method again, from where one of those ended.
 * - `newton`: Newton's method, in f64.
 * - `paper`: the paper's method.
 */
export type AttemptKind = "warm" | "cold" | "further" | "newton" | "paper";

/** Where an attempt ended, in the user's units. */
export interface Ending {
  kind: AttemptKind;
  /** By the solver's own test. */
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
export interface SolveResult extends Ending {
  status: Status;
  autoScaling: AutoScaling;
  flight: Flight;
  check: CheckResult;
}

/** The result that is kept for a case, and the attempts that led to it. */
export interface Solved {
  best: SolveResult;
  history: SolveResult[];
}

/** Whether the flight ends within a share of each state's scale from the last node. */
export function followsNodes(
  { flight, points }: SolveResult,
  scales: number[],
  share: number,
): boolean {
  const end = points.at(-1)!;
  return flight.finalState.every((value, i) => Math.abs(value - end[i]) <= share * scales[i]);
}

/** That share, for an attempt whose defects may be large. */
const FOLLOWING = 0.01;

/**
 * For an attempt that did not converge. The flight check measures by the scales of the nodes, and those may
 * be any size where the flight does not follow them, as when a node has no mass left.
 */
export function canBeFlown(result: SolveResult): boolean {
  return result.check.passed && followsNodes(result, result.autoScaling.natural, FOLLOWING);
}

/** Whether it can be flown, and only lacks iterations. */
export function isImproving(result: SolveResult): boolean {
  return result.status === "iteration_limit" && canBeFlown(result);
}

/** A trajectory that can be flown, and only lacks iterations, ranks next to `converged`. */
const RANKS: Status[] = [
  "converged",
  "unverified",
  "infeasible",
  "iteration_limit",
  "numerical_error",
];

/** The last attempt with the most telling status. */
export function solvedBy(history: SolveResult[]): Solved {
  const rank = (result: SolveResult): number =>
    isImproving(result) ? 0.5 : RANKS.indexOf(result.status);
  return { best: history.reduce((a, b) => rank(b) <= rank(a) ? b : a), history };
}

export function iterationsOf(history: SolveResult[]): number {
  return history.reduce((sum, { iterations }) => sum + iterations, 0);
}

/** What a line of runs.csv says of a solved case. */
export interface Brief
  extends
    Pick<SolveResult, "status" | "iterations" | "innerIterations">,
    Pick<Flight, "results" | "finalTime" | "offGrid">,
    Pick<CheckResult, "terminalMiss" | "maxViolation" | "worst"> {}

function briefOf({ best: { status, flight, check }, history }: Solved): Brief {
  return {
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
}

/** A solved case. One from a worker stays packed until it is asked for, and few are asked for whole. */
export interface Deferred {
  brief(): Brief;
  whole(): Solved;
}

export function held(solved: Solved): Deferred {
  return { brief: () => briefOf(solved), whole: () => solved };
}
