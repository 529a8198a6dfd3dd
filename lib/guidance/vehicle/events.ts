import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { FlownSystem } from "./flown_system.ts";
import type { Knowledge } from "./knowledge.ts";
import type { FlightProgress } from "./leg.ts";

/** Carries out the events of a flight. */
export class Events {
  /** For each event and phase: the new values of the states, and then of the parameters. */
  #values: Compiled[][];

  constructor(readonly system: FlownSystem, readonly knowledge: Knowledge) {
    this.#values = system.model.events.map(({ phases }) =>
      phases.map(({ states, parameters }) =>
        compileJs(system.ofVehicle([...states, ...parameters].map(({ value }) => value)))
      )
    );
  }

  /** All new values are worked out from the old ones, before any is set. */
  fire(event: number, progress: FlightProgress): void {
    const { system: { model, given: { armed }, point: { clock } }, knowledge } = this;
    const { point, given, phase } = progress;
    const { replans, phases: { [phase]: { states, parameters } } } = model.events[event];
    const values = new Float64Array(states.length + parameters.length);
    this.#values[event][phase](values, given, point);
    states.forEach(({ entry }, i) => point[entry] = values[i]);
    parameters.forEach(({ entry }, i) => {
      knowledge.set(progress, entry, values[states.length + i]);
      progress.isSet[entry] = true;
    });
    knowledge.derive(progress);
    given[armed + event] = 0;
    progress.eventTimes[event] = point[clock];
    progress.wantsPlan ||= replans;
    if (!values.every(Number.isFinite)) progress.outcome = "not_finite";
  }
}
