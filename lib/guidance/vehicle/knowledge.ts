import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Place } from "../../problem/language/functionals.ts";
import type { FlownSystem } from "./flown_system.ts";
import type { FlightProgress } from "./leg.ts";
import { endOf, type GuidancePlan } from "./plan.ts";

/**
 * What guidance knows in a flight: parameters, states, and what has been so far. All of it comes from
 * navigation and from the planner's parameters, and never from the truth.
 */
export class Knowledge {
  #seen: Compiled;
  #isHidden: boolean[];
  #derived: { entry: number; trueValue: Compiled; knownValue: Compiled }[];
  #value = new Float64Array(1);

  constructor(readonly system: FlownSystem) {
    const { vehicle, hidden, derived } = system.model;
    this.#seen = compileJs(system.seen);
    this.#isHidden = vehicle.varied.map((entry) => hidden.includes(entry));
    this.#derived = derived.map(({ entry, value }) => ({
      entry,
      trueValue: compileJs(system.ofVehicle([value])),
      knownValue: compileJs(system.ofGuidance([value])),
    }));
  }

  /** Gives a parameter a true value, which guidance learns unless it is hidden. Call `derive` afterwards. */
  set({ given }: FlightProgress, entry: number, value: number): void {
    given[entry] = value;
    if (!this.#isHidden[entry]) given[this.system.given.known + entry] = value;
  }

  /** Works out the parameters that follow from others. */
  derive({ given, isSet }: FlightProgress): void {
    const value = this.#value;
    for (const { entry, trueValue, knownValue } of this.#derived) {
      if (isSet[entry]) continue;
      trueValue(value, given);
      given[entry] = value[0];
      knownValue(value, given);
      if (!this.#isHidden[entry]) given[this.system.given.known + entry] = value[0];
    }
  }

  /** The planner's parameters now. */
  parameters({ given }: FlightProgress): Float64Array {
    return given.slice(this.system.given.known, this.system.given.plan);
  }

  /** Writes the planner's states, as they are seen, to the start of `out`. */
  see(out: Float64Array, { given, point }: FlightProgress): void {
    this.#seen(out, given, point);
  }

  /** The planner's whole `point`. */
  point(progress: FlightProgress): Float64Array {
    const {
      planner: { states, clock, functionals },
      point: { commands, planned, clock: time },
      given,
      gathered,
    } = this.system;
    const known = new Float64Array(functionals.first + functionals.list.length);
    this.see(known, progress);
    known.set(progress.point.subarray(commands, planned), states.length);
    known[clock.value] = progress.point[time];
    known.set(progress.given.subarray(given.marks, given.noise), functionals.first);
    for (const { planned, flown } of gathered) known[planned] = progress.point[flown];
    return known;
  }

  /** Records what is seen at one end of a phase, for the planner's `initial(...)` and `final(...)`. */
  mark(progress: FlightProgress, { phase, at }: Place): void {
    const { planner: { functionals }, given } = this.system;
    const known = this.point(progress);
    functionals.list.forEach((one, i) => {
      if (one.kind === "mark" && one.phase === phase && one.at === at) {
        progress.given[given.marks + i] = known[one.variable];
      }
    });
  }

  /** Takes a new plan's values for the marks that lie ahead. */
  expect(progress: FlightProgress, plan: GuidancePlan): void {
    const { planner: { functionals, clock }, given } = this.system;
    functionals.list.forEach((one, i) => {
      if (one.kind !== "mark" || one.phase < plan.phase + (one.at === "initial" ? 1 : 0)) return;
      const k = endOf(plan, one.phase, one.at);
      progress.given[given.marks + i] = one.variable === clock.value
        ? plan.times[k]
        : plan.nodes[k][one.variable];
    });
  }
}
