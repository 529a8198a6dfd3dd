import { initialValues } from "../../problem/derived/start_offsets.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Case } from "../../problem/sampling/case.ts";
import { Disturbances } from "./disturbances.ts";
import type { FlownSystem } from "./flown_system.ts";
import { Knowledge } from "./knowledge.ts";
import type { FlightProgress } from "./leg.ts";

/** Sets up the start of a flight. */
export class Launch {
  readonly knowledge: Knowledge;
  readonly disturbances: Disturbances;
  /** The initial values that the vehicle's file gives, and then those of its own states. */
  #starts: { entry: number; value: Compiled }[];
  #value = new Float64Array(1);

  constructor(readonly system: FlownSystem) {
    const { vehicle, ownStarts } = system.model;
    this.knowledge = new Knowledge(system);
    this.disturbances = new Disturbances(system);
    const given = initialValues(vehicle).flatMap((value, entry) => value ? { entry, value } : []);
    this.#starts = [...given, ...ownStarts].map(({ entry, value }) => ({
      entry,
      value: compileJs(system.ofVehicle([value])),
    }));
  }

  /** A flight that has its parameters, and no state yet. */
  prepare({ parameters, seed, sample, trends = [] }: Omit<Case, "run">): FlightProgress {
    const { system, knowledge } = this;
    const { planner, model, functionals, constraints: { length: limits } } = system;
    const [point, given, held, offGrid, highest, lowest, limit, term] = [
      system.width,
      system.given.size,
      planner.controls.length,
      planner.tables.all.size,
      limits,
      limits,
      limits,
      limits,
    ].map((size) => new Float64Array(size));
    functionals.list.forEach(({ kind }, i) => {
      if (kind === "peak" || kind === "trough") {
        point[functionals.first + i] = kind === "peak" ? -Infinity : Infinity;
      }
    });
    const progress: FlightProgress = {
      point,
      given,
      seed,
      sample,
      trends,
      isSet: [],
      plan: 0,
      phase: 0,
      stage: "on_plan",
      outcome: "flying",
      shift: 0,
      deadline: Infinity,
      nextCycle: 0,
      untilFrom: 0,
      held,
      processes: [],
      eventTimes: model.events.map(() => NaN),
      wantsPlan: false,
      sizes: new Float64Array(),
      isStiff: false,
      highest: highest.fill(-Infinity),
      lowest: lowest.fill(Infinity),
      limit,
      term,
      offGrid,
    };
    given.set(planner.nominal, system.given.known);
    parameters.forEach((value, entry) => knowledge.set(progress, entry, value));
    knowledge.derive(progress);
    given.copyWithin(system.given.plan, system.given.known, system.given.plan);
    return progress;
  }

  /** Puts the vehicle at its own initial values, and where those are free, at the `planned` states and controls. */
  start(progress: FlightProgress, planned: Float64Array): void {
    const { point, given } = progress;
    this.#place(progress, planned);
    this.disturbances.setProcesses(progress, 0);
    this.disturbances.drawNoise(progress, 0);
    for (const { entry, value } of this.#starts) {
      value(this.#value, given, point);
      point[entry] = this.#value[0];
    }
  }

  /** Puts the planner's model of the vehicle in mid-flight, at a `point` of the planner's. */
  resume(progress: FlightProgress, known: Float64Array, phase: number): void {
    const { planner: { clock, functionals }, point, given, gathered } = this.system;
    this.#place(progress, known);
    progress.phase = phase;
    progress.plan = -1;
    progress.point[point.clock] = known[clock.value];
    progress.given.set(known.subarray(functionals.first), given.marks);
    for (const { planned, flown } of gathered) progress.point[flown] = known[planned];
  }

  #place({ point }: FlightProgress, planned: Float64Array): void {
    const { planner: { states, controls }, model: { places, readsPlan }, point: layout } =
      this.system;
    states.forEach((_, i) => point[places[i]] = planned[i]);
    if (readsPlan) point.set(planned.subarray(0, states.length), layout.reference);
    for (const first of [layout.commands, layout.planned]) {
      point.set(planned.subarray(states.length, states.length + controls.length), first);
    }
  }
}
