/** The flight check's tolerances. docs/studies.md gives the rules as formulas. */
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { Magnitudes } from "../../transcription/scaling/auto_scaler.ts";
import { limitSize } from "../../transcription/scaling/constraint_sizes.ts";
import { stateGroups } from "../integration/compiled_flight.ts";
import type { Flight } from "../integration/flight.ts";

/** The sizes are in the user's units. What is allowed is a size times its relative tolerance. */
export interface Tolerances {
  /** For each of the user's states: what the miss of its final value is measured against. */
  stateSizes: number[];
  /** For each constraint: what its excess is measured against. */
  limitSizes: number[];
  /**
   * The relative tolerances: `terminal` for final values, durations and the cost, and `limit` for
   * constraints.
   */
  terminal: number;
  limit: number;
  /** For each entry of the states: how far the flight may end from the last node. Empty for no bound. */
  drifts: number[];
  /** What an error of the cost is measured against. Without it, only feasibility is judged. */
  costSize?: number;
}

/** A state that stays near zero is measured against this fraction of its magnitude. */
const TERMINAL_FLOOR = 0.1;
/** A state that stays far from zero is measured against this many times the distance that it moves. */
const TERMINAL_SPANS = 4;
/**
 * The nodes of an unconverged attempt need not obey the dynamics, so their magnitudes may be any size, as
 * when a node has no mass left. Such an attempt's flight must therefore end within this fraction of a
 * magnitude from the last node.
 */
const UNCONVERGED_DRIFT = 0.01;

/** Makes the tolerances for the flights of one problem. */
export class ToleranceRule {
  /** For each of the user's states, the entries that have a final value. */
  readonly targeted: number[][];
  readonly groups: { name: string; entries: number[] }[];

  constructor(readonly problem: ControlProblem, readonly method: Method) {
    this.groups = stateGroups(problem);
    this.targeted = this.groups.map(({ entries }) =>
      entries.filter((i) => problem.states[i].final !== undefined)
    );
  }

  /** `isSettled` says whether the solver's own test has passed. */
  of(flight: Flight, magnitudes: Magnitudes, isSettled: boolean): Tolerances {
    const { problem, method } = this;
    return {
      stateSizes: this.targeted.map((entries, group) =>
        stateSize(flight, group, entries, magnitudes)
      ),
      limitSizes: problem.constraints.map(({ isPoint }, c) => {
        const measure = { limit: flight.limit[c], span: -flight.lowest[c], term: flight.term[c] };
        return limitSize(problem, method, measure, magnitudes.conditions[c], isPoint);
      }),
      terminal: problem.settings.check.terminal_tolerance,
      limit: problem.settings[method].limit_tolerance,
      drifts: isSettled
        ? []
        : problem.states.map((_, i) => UNCONVERGED_DRIFT * magnitudes.variables[i]),
      costSize: magnitudes.cost,
    };
  }
}

/** The size of some entries of one of the user's states, over a flight. */
export function stateSize(
  { largest, farthest }: Flight,
  group: number,
  entries: number[],
  { variables }: Magnitudes,
): number {
  let size = Math.min(largest[group], TERMINAL_SPANS * farthest[group]);
  for (const i of entries) size = Math.max(size, TERMINAL_FLOOR * variables[i]);
  return size;
}
