import { targetedStates } from "../../flight/check/tolerances.ts";
import {
  compileOffGrid,
  loadOffGrid,
  type OffGridWatch,
} from "../../flight/integration/off_grid.ts";
import { type Compiled, compileJs, emitJs } from "../../problem/graph/emit_js.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { Simulation } from "../../problem/language/simulation.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import { limitSize } from "../../transcription/scaling/constraint_sizes.ts";
import type { FlownSystem } from "../vehicle/flown_system.ts";
import type { FlightLog, FlightProgress, Outcome } from "../vehicle/leg.ts";
import type { GuidancePlan } from "../vehicle/plan.ts";
import type { GuidedFlight, PlanRecord } from "./guided_flight.ts";

/** The number of points kept of each true flight's path. */
export const PATH_POINTS = 65;

/** What the true vehicle did. Of a flight that is not finite, only the path and the plans hold numbers. */
export interface TrueFlight {
  outcome: Outcome;
  finalTime: number;
  /** The vehicle's states at the end, and its parameters. */
  finalState: Float64Array;
  parameters: Float64Array;
  /** For each of the `targetedStates`, the norm of its miss. */
  misses: number[];
  /** The objective, then the outputs. */
  results: Float64Array;
  /** For each table: how far the flight went beyond its grid. */
  offGrid: Float64Array;
  /** By the constraint's name: its highest excess, relative to its size and in its own unit. A margin is negative. */
  excesses: Record<string, number>;
  amounts: Record<string, number>;
  /** NaN for an event that never fired. */
  eventTimes: number[];
  /** The states, the controls, the time and the phase, at steps that are about evenly spread in time. */
  path: Float64Array[];
  replans: PlanRecord[];
  /** As in `GuidedFlight`. */
  draws: number[];
  /** If the flight was traced: with the plans that were flown. */
  log?: FlightLog & { plans: GuidancePlan[] };
}

/** Computes the results of flights that have ended. */
export class TrueFlights {
  /** Whether a second pass is needed, to measure what reads `initial(...)` or `final(...)` along the way. */
  readonly isFlownTwice: boolean;
  #results: Compiled;
  #misses: Compiled;
  #targeted: number;
  #offGrid: OffGridWatch;
  /** For each of the vehicle's path constraints: how much the planner's counterpart could change, or 0. */
  #floors: number[];

  constructor(
    readonly system: FlownSystem,
    readonly simulation: Simulation,
    nominal: AttemptResult,
  ) {
    const { vehicle } = simulation;
    const { graph: g, states } = vehicle;
    const { constraints, functionals, planner } = system;
    const along = [
      ...constraints.flatMap(nodesOf),
      ...functionals.list.flatMap((one) => one.kind === "mark" ? [] : one.nodes),
    ];
    const misses = [...targetedStates(vehicle).values()].map((entries) =>
      g.apply("norm", ...entries.map((i) => g.sub(g.input("point", i), states[i].final!)))
    );
    const { atEnd, tables } = compileOffGrid(
      vehicle,
      (distances) => emitJs(system.ofVehicle(distances)),
    );
    this.isFlownTwice = functionals.readBy(along).length > 0;
    this.#results = compileJs(system.results);
    this.#misses = compileJs(system.ofVehicle(misses));
    this.#targeted = misses.length;
    this.#offGrid = loadOffGrid(atEnd, tables);
    this.#floors = constraints.map(({ name, entry }) =>
      nominal.autoScaling.magnitudes.conditions[
        planner.constraints.findIndex((one) => one.name === name && one.entry === entry)
      ] ?? 0
    );
  }

  /**
   * Fills in the `initial(...)` and `final(...)` values that are still open when a flight ends. The last
   * point serves as the end of the current phase, and as both ends of any phase that was never reached.
   */
  mark({ point, phase }: FlightProgress): void {
    const { list, first } = this.system.functionals;
    list.forEach((one, i) => {
      if (one.kind !== "mark" || one.phase < (one.at === "final" ? phase : phase + 1)) return;
      point[first + i] = point[one.variable];
    });
  }

  conclude({ progress, legs, replans, draws }: GuidedFlight): TrueFlight {
    const {
      point: { reference, commands, planned, clock },
      given: { known },
      results: { length: count },
    } = this.system;
    const { point, given, offGrid, phase, eventTimes } = progress;
    const last = Float64Array.of(
      ...point.subarray(0, reference),
      ...point.subarray(commands, planned),
      point[clock],
      phase,
    );
    const results = new Float64Array(count);
    this.#results(results, given, point);
    const isFinite = progress.outcome !== "not_finite" && last.every(Number.isFinite) &&
      Number.isFinite(results[0]);
    if (!isFinite) { for (const values of [point, results, progress.highest]) values.fill(NaN); }
    this.#offGrid(offGrid, given, point);
    const misses = new Float64Array(this.#targeted);
    this.#misses(misses, given, point);
    const logs = legs.flatMap(({ log }) => log ?? []);
    return {
      outcome: isFinite ? progress.outcome : "not_finite",
      finalTime: point[clock],
      finalState: point.subarray(0, reference),
      parameters: given.subarray(0, known),
      misses: [...misses],
      results,
      offGrid,
      ...this.#excesses(progress),
      eventTimes,
      path: evenlySpread([...legs.map(({ path }) => path), last], last.length),
      replans,
      draws,
      log: logs.length === 0 ? undefined : {
        gains: logs.flatMap(({ gains }) => gains),
        signals: logs.flatMap(({ signals }) => signals),
        plans: [...new Set(legs.map(({ plan }) => plan))],
      },
    };
  }

  #excesses(
    { highest, lowest, limit, term }: FlightProgress,
  ): Pick<TrueFlight, "excesses" | "amounts"> {
    const [excesses, amounts] = [new Map<string, number>(), new Map<string, number>()];
    this.system.constraints.forEach(({ name }, c) => {
      const measure = { limit: limit[c], span: -lowest[c], term: term[c] };
      const size = limitSize(this.simulation.vehicle, "fast", measure, this.#floors[c], false);
      excesses.set(name, Math.max(excesses.get(name) ?? -Infinity, highest[c] / size));
      amounts.set(name, Math.max(amounts.get(name) ?? -Infinity, highest[c]));
    });
    return { excesses: Object.fromEntries(excesses), amounts: Object.fromEntries(amounts) };
  }
}

function evenlySpread(paths: Float64Array[], width: number): Float64Array[] {
  const steps = paths.flatMap((path) =>
    Array.from({ length: path.length / width }, (_, i) => path.subarray(i * width, (i + 1) * width))
  );
  return Array.from(
    { length: PATH_POINTS },
    (_, i) => steps[Math.round(i * (steps.length - 1) / (PATH_POINTS - 1))],
  );
}
