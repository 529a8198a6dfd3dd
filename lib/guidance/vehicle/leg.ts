import type { GuidancePlan } from "./plan.ts";

/**
 * - `on_plan`: within the plan's time for the phase.
 * - `waiting`: past that, for the phase's `ends`.
 * - `overtime`: past the last phase.
 */
export type Stage = "on_plan" | "waiting" | "overtime";

/**
 * - `reached`: it has met all that it had to wait for, if anything.
 * - `unreached`: its time ran out before `until` or a phase's `ends`, or `until` came before an `ends`.
 * - `not_finite`: a value is not finite, or no step was short enough.
 */
export type Outcome = "flying" | "reached" | "unreached" | "not_finite";

/** The state of a true flight so far. It is plain data, so that any thread can go on with it. */
export interface FlightProgress {
  /** As `FlownSystem` lays them out. */
  point: Float64Array;
  given: Float64Array;
  /** These decide the random numbers. */
  seed: number;
  sample: number;
  trends: Float64Array[];
  /** For each of the vehicle's parameters: whether an event has set it. */
  isSet: boolean[];
  /** The number of the plan that is flown, 0 before the first, or -1 before the one that a prediction begins with. */
  plan: number;
  phase: number;
  stage: Stage;
  outcome: Outcome;
  /** How far the flight's time is ahead of the plan's, after a phase has ended early or late. */
  shift: number;
  /** The end of a wait or of the overtime; the feedback's next cycle; and when to look whether `until` may count, or never once it does. */
  deadline: number;
  nextCycle: number;
  untilFrom: number;
  /** What the feedback holds for each control: a correction, or a law's whole command. */
  held: Float64Array;
  /** For each process: the number of its step, and its entries in units of sigma. */
  processes: { step: number; values: number[] }[];
  /** NaN for an event that has not fired. */
  eventTimes: number[];
  /** Whether an event has asked for a plan since guidance last looked. */
  wantsPlan: boolean;
  /** What the error of each integrated quantity is measured against, or 0 while that is not known. */
  sizes: Float64Array;
  /** Whether the phase has needed the implicit integrator. */
  isStiff: boolean;
  /** For each of the vehicle's path constraints: its highest and lowest excess, its limit and its largest term. */
  highest: Float64Array;
  lowest: Float64Array;
  limit: Float64Array;
  term: Float64Array;
  /** For each table: how far the flight has gone beyond its grid. */
  offGrid: Float64Array;
}

/** The times of one flight, in the user's unit. */
export interface Timing {
  /** The duration of the first plan, and of each of its phases. */
  duration: number;
  phases: number[];
  /** The control cycle, or 0 for none. */
  period: number;
  overtime: number;
}

/** A part of a flight in which guidance has nothing to decide. It also ends with its phase, or if an event asks for a plan. */
export interface Leg {
  plan: GuidancePlan;
  timing: Timing;
  progress: FlightProgress;
  /** The time at which it ends at the latest. */
  end: number;
  /** Whether to keep a `FlightLog`. */
  isLogged?: boolean;
}

/** A leg of the true vehicle, or one that predicts it by the planner's equations. */
export type LegRequest = Leg & { isPrediction?: boolean };

/** All that another simulation needs to fly a flight again. Each row begins with the time, the plan's number and the phase. */
export interface FlightLog {
  /** For each cycle of the regulator: the gains, control after control. */
  gains: number[][];
  /** Wherever the flight stopped: the vehicle's states, the commands, and what guidance last saw. */
  signals: number[][];
}

export interface FlownLeg {
  progress: FlightProgress;
  /** The recorded points, concatenated. Each holds the vehicle's states, the commands, the time and the phase. */
  path: Float64Array;
  log?: FlightLog;
}

/** Two times of a flight that differ by less than this are the same but for rounding. */
export function instantOf({ duration }: Timing): number {
  return 1e-10 * duration;
}
