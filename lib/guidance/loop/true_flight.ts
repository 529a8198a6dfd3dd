import { targetedStates } from "../../flight/check/tolerances.ts";
import { compileFlight } from "../../flight/integration/compiled_flight.ts";
import { loadOffGrid, type OffGridWatch } from "../../flight/integration/off_grid.ts";
import { type Compiled, compileJs, loadJs } from "../../problem/graph/emit_js.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import { limitSize } from "../../transcription/scaling/constraint_sizes.ts";
import type { FlightProgress } from "../vehicle/leg.ts";

/** The number of points kept of each true flight's path. */
export const PATH_POINTS = 65;

/** A plan that was made in flight. */
export interface PlanRecord {
  time: number;
  /** The end time of the plan flown from then on, which is the previous plan if this one failed. */
  endTime: number;
  /** A `relaxed` plan could not meet the final values and state limits, and minimises a penalty on them. */
  outcome: "converged" | "relaxed" | "failed";
  /** The solver's attempts. Empty unless iterations are traced. */
  attempts: AttemptResult[];
}

/** What the true vehicle did. */
export interface TrueFlight {
  finalTime: number;
  finalState: Float64Array;
  /** For each of the `targetedStates`, the norm of its miss. */
  misses: number[];
  /** The objective, then the outputs. */
  results: Float64Array;
  /** For each table: how far the flight went beyond its grid. */
  offGrid: Float64Array;
  /** By the constraint's name: its highest excess, relative to its size. A margin is negative. */
  excesses: Record<string, number>;
  /** The states, the controls, the time and the phase, at steps that are about evenly spread in time. */
  path: Float64Array[];
  replans: PlanRecord[];
}

/** Computes the results of flights that have ended. */
export class TrueFlights {
  /** Whether a second pass is needed, to measure what reads `initial(...)` or `final(...)` along the way. */
  readonly isFlownTwice: boolean;
  #finals: Compiled;
  #misses: Compiled;
  #targeted: number;
  #offGrid: OffGridWatch;
  /** For each vehicle constraint, the index of the planner's counterpart, or -1. */
  #planned: number[];

  constructor(readonly vehicle: Problem, planner: ControlProblem) {
    const { finals, isFlownTwice, offGrid: { atEnd, tables } } = compileFlight(vehicle);
    this.isFlownTwice = isFlownTwice;
    this.#finals = loadJs(finals);
    const { graph: g, states } = vehicle;
    this.#misses = compileJs(
      [...targetedStates(vehicle).values()].map((entries) =>
        g.apply("norm", ...entries.map((i) => g.sub(g.input("point", i), states[i].final!)))
      ),
    );
    this.#targeted = targetedStates(vehicle).size;
    this.#offGrid = loadOffGrid(atEnd, tables);
    this.#planned = vehicle.constraints.map(({ name, entry }) =>
      planner.constraints.findIndex((one) => one.name === name && one.entry === entry)
    );
  }

  /**
   * Fills in the `initial(...)` and `final(...)` values that are still open when a flight ends. The last
   * point serves as the end of the current phase, and as both ends of any phase that was never reached.
   */
  marked(progress: FlightProgress): FlightProgress {
    const { functionals } = this.vehicle;
    const { point, phase } = progress;
    functionals.list.forEach((one, i) => {
      if (one.kind !== "mark" || one.phase < (one.at === "final" ? phase : phase + 1)) return;
      point[functionals.first + i] = point[one.variable];
    });
    return progress;
  }

  conclude(
    parameters: Float64Array,
    first: AttemptResult,
    { point, highest, lowest, limit, term, offGrid, phase }: FlightProgress,
    paths: Float64Array[],
    replans: PlanRecord[],
  ): TrueFlight {
    const { vehicle } = this;
    const { states, controls, constraints, outputs } = vehicle;
    const width = states.length + controls.length + 2;
    const results = new Float64Array(1 + outputs.length);
    this.#finals(results, parameters, point);
    this.#offGrid(offGrid, parameters, point);
    const misses = new Float64Array(this.#targeted);
    this.#misses(misses, parameters, point);
    const excesses = new Map<string, number>();
    constraints.forEach(({ name, isPoint }, c) => {
      if (isPoint) return;
      const measure = { limit: limit[c], span: -lowest[c], term: term[c] };
      const size = limitSize(
        vehicle,
        "fast",
        measure,
        first.autoScaling.magnitudes.conditions[this.#planned[c]] ?? 0,
        false,
      );
      excesses.set(name, Math.max(excesses.get(name) ?? -Infinity, highest[c] / size));
    });
    const steps = [...paths, Float64Array.of(...point.subarray(0, width - 1), phase)].flatMap((
      path,
    ) =>
      Array.from(
        { length: path.length / width },
        (_, i) => path.subarray(i * width, (i + 1) * width),
      )
    );
    return {
      finalTime: point[width - 2],
      finalState: point.subarray(0, states.length),
      misses: [...misses],
      results,
      offGrid,
      excesses: Object.fromEntries(excesses),
      path: Array.from(
        { length: PATH_POINTS },
        (_, i) => steps[Math.round(i * (steps.length - 1) / (PATH_POINTS - 1))],
      ),
      replans,
    };
  }
}
