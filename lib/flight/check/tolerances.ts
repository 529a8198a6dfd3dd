/** What a flight is held to. docs/studies.md gives the rules as formulas. */
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { splitSquares, sumSquares } from "../../transcription/formulation/squares.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import { limitSize } from "../../transcription/scaling/constraint_sizes.ts";
import { variableGroups } from "../integration/compiled_flight.ts";
import type { MeasuredFlight } from "../integration/flight.ts";
import { FlightSizes } from "./sizes.ts";

/** All in the user's units. */
export interface Tolerances {
  /** For each {@link Target}: the size that its miss is reported against, and the miss that is allowed. */
  stateSizes: number[];
  misses: number[];
  /** The same for each constraint's excess. */
  limitSizes: number[];
  excesses: number[];
  /** For each entry of the states: how far the flight may end from the last node. Empty for no bound. */
  drifts: number[];
  /** What an error of the cost is measured against. Without it, only feasibility is judged. */
  costSize?: number;
}

/** The entries of one state whose fixed final values are judged together, by the norm of their miss. */
export interface Target {
  state: string;
  entries: number[];
  stated?: number;
}

/** An inequality on states alone is measured against at least this fraction of its range, and of its limit. */
const LEAST_RANGE = 1e-3;
const LEAST_LIMIT = 1e-6;
/**
 * A cost is measured against its value, but no more than its range along the nodes unless that is below `offset`
 * of the value. A cost near zero is measured against `zero` of its range, or if it is only a squared miss, `miss` of the largest.
 */
const COST = { offset: 0.1, zero: 0.05, miss: 5e-6 };

export function targetsOf(problem: ControlProblem): Target[] {
  const { states } = problem;
  return variableGroups(problem).flatMap(({ name: state, entries: all }) => {
    const entries = all.filter((i) => states[i]?.final !== undefined);
    if (entries.length === 0) return [];
    const { tolerance } = states[entries[0]];
    if (tolerance?.isOfNorm === false) {
      return entries.map((i) => ({ state, entries: [i], stated: states[i].tolerance!.value }));
    }
    return [{ state, entries, stated: tolerance?.value }];
  });
}

/** Makes the tolerances for the flights of one problem. */
export class ToleranceRule {
  readonly targets: Target[];
  readonly sizes: FlightSizes;
  /** For each constraint: the fraction of its range that its size is at least, and the other parts of its statement. */
  #floors: number[];
  #statements: number[][];
  #costParts: Compiled;
  #parts = new Float64Array(2);

  constructor(readonly system: System, readonly method: Method) {
    const { problem } = system;
    const { constraints, states, controls } = problem;
    this.targets = targetsOf(problem);
    this.sizes = new FlightSizes(problem);
    const isControl = (i: number): boolean =>
      i >= states.length && i < states.length + controls.length;
    this.#floors = constraints.map(({ left, right, equal, isPoint }) =>
      isPoint || equal || pointsRead([left, right]).some(isControl) ? 1 : LEAST_RANGE
    );
    this.#statements = constraints.map(({ name, entry }) =>
      [...constraints.keys()].filter((c) =>
        constraints[c].name === name && constraints[c].entry === entry
      )
    );
    const { penalties, rest } = splitSquares(problem, system.cost);
    this.#costParts = compileJs([rest, sumSquares(problem, penalties)]);
  }

  of(parameters: Float64Array, points: Trajectory, flight: MeasuredFlight): Tolerances {
    const { method, system: { problem } } = this;
    const { constraints, phases, settings } = problem;
    const ranges = this.sizes.ranges(parameters, flight, points.mesh);
    const stateSizes = this.targets.map(({ entries }) =>
      this.sizes.ofVariable(flight, phases.length - 1, entries[0])
    );
    const limitSizes = constraints.map(({ isPoint, equal }, c) => {
      const limit = flight.limit[c];
      let span = LEAST_LIMIT * limit;
      for (const part of this.#statements[c]) span = Math.max(span, -flight.lowest[part]);
      const measure = { limit, span, term: flight.term[c] };
      const size = limitSize(problem, method, measure, this.#floors[c] * ranges[c], isPoint);
      return isPoint && !equal && limit > LEAST_LIMIT * size ? Math.min(size, limit) : size;
    });
    return {
      stateSizes,
      misses: this.targets.map(({ stated }, i) =>
        stated ?? settings.check.terminal_tolerance * stateSizes[i]
      ),
      limitSizes,
      excesses: allowedExcesses(problem, method, limitSizes),
      drifts: [],
      costSize: this.#costSize(parameters, points, flight.results[0]),
    };
  }

  /** A cost that is exactly zero all along cannot be saved on, and has no bound on its errors. */
  #costSize(parameters: Float64Array, points: Trajectory, cost: number): number {
    const parts = this.#parts;
    let low = Infinity;
    let high = -Infinity;
    let largestMiss = 0;
    for (const point of points) {
      this.#costParts(parts, parameters, point);
      if (!Number.isFinite(parts[0] + parts[1])) continue;
      low = Math.min(low, parts[0]);
      high = Math.max(high, parts[0]);
      largestMiss = Math.max(largestMiss, parts[1]);
    }
    const range = high - low;
    const value = Math.abs(cost);
    const capped = range > 0
      ? Math.min(value, Math.max(range + parts[1], COST.offset * value))
      : value;
    return Math.max(capped, range > 0 ? COST.zero * range : COST.miss * largestMiss) || Infinity;
  }
}

/** Each constraint's stated tolerance, or else `limit_tolerance` × its size. */
export function allowedExcesses(
  { constraints, settings }: ControlProblem,
  method: Method,
  sizes: number[],
): number[] {
  return constraints.map(({ tolerance }, c) =>
    tolerance ?? settings[method].limit_tolerance * sizes[c]
  );
}

/** The user's states that have a fixed final value, each with the entries that have one. */
export function targetedStates(problem: ControlProblem): Map<string, number[]> {
  const byState = Map.groupBy(targetsOf(problem), ({ state }) => state);
  return new Map(
    [...byState].map(([state, own]) => [state, own.flatMap(({ entries }) => entries)]),
  );
}
