import type { Ramp } from "../../flight/integration/integrator.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { FlownSystem } from "./flown_system.ts";
import { Gains } from "./gains.ts";
import type { Knowledge } from "./knowledge.ts";
import { type FlightLog, instantOf, type Leg } from "./leg.ts";
import { endOf } from "./plan.ts";
import { Saturation } from "./saturation.ts";

/** The most cycles whose gains are found in one sweep, which bounds the memory. */
const MOST_CYCLES = 2048;

/** The user's law in one phase. */
interface Law {
  /** For each control: its correction, or its whole command where that `isWhole`. */
  values: Compiled;
  /** Whether the command reads no planned control, and so does not move with the plan within a cycle. */
  isWhole: boolean[];
}

/** Tracks a plan by the user's law, or by u = ū − K (x̂ − x̄), where x̂ is the state that is seen, and x̄ and ū are the plan's. */
export class Feedback {
  #laws?: Law[];
  #gains?: Gains;
  #saturations: Saturation[];
  /** The gains of the leg's cycles, from a time of the plan's on. */
  #schedule?: { start: number; gains: Float64Array[] };
  #trim?: Float64Array;
  #error: Float64Array;
  #correction: Float64Array;
  #point: Float64Array;

  constructor(readonly system: FlownSystem, readonly knowledge: Knowledge) {
    const { graph: g, planner, model: { feedback }, point: { planned, clock } } = system;
    if (feedback!.kind === "gains") this.#gains = new Gains(planner);
    else {
      this.#laws = feedback!.commands.map((written) => {
        const commands = written.map((node, j) =>
          node ? system.ofGuidance([node])[0] : g.input("point", planned + j)
        );
        const isWhole = commands.map((node) =>
          !pointsRead([node]).some((i) => i >= planned && i < clock)
        );
        const values = commands.map((node, j) =>
          isWhole[j] ? node : g.sub(node, g.input("point", planned + j))
        );
        return { values: compileJs(values), isWhole };
      });
    }
    this.#saturations = planner.phases.map((_, phase) => new Saturation(system, phase));
    this.#error = new Float64Array(planner.states.length);
    this.#correction = new Float64Array(planner.controls.length);
    this.#point = new Float64Array(system.width);
  }

  beginLeg(): void {
    this.#schedule = this.#trim = undefined;
  }

  /** Works out what is held until the next cycle. The flight's `point` has the plan's controls. */
  sample(leg: Leg, log?: FlightLog): void {
    const { progress } = leg;
    const { point, given, held, phase } = progress;
    if (this.#laws) return this.#laws[phase].values(held, given, point);
    const { reference, clock } = this.system.point;
    const error = this.#error;
    const gain = this.#gainAt(leg, point[clock] - progress.shift);
    this.knowledge.see(error, progress);
    const isSteady = given[this.system.given.following] === 0;
    const trim = isSteady
      ? this.#trim ??= this.#gains!.trim(leg.plan, this.system.goesOn)
      : undefined;
    for (let i = 0; i < error.length; i++) error[i] -= point[reference + i] + (trim?.[i] ?? 0);
    for (let j = 0; j < held.length; j++) {
      held[j] = trim?.[error.length + j] ?? 0;
      for (let i = 0; i < error.length; i++) held[j] -= gain[j * error.length + i] * error[i];
    }
    log?.gains.push([point[clock], progress.plan, phase, ...gain]);
  }

  /** Adds what is held to a ramp of the plan's controls that ends at `end`, as far as the vehicle's limits allow. */
  correct(ramp: Ramp, end: number, { plan, progress: { point, given, held, phase } }: Leg): void {
    const { planned, clock } = this.system.point;
    const at = this.#point;
    const isWhole = this.#laws?.[phase].isWhole;
    at.set(point);
    for (let side = 0; side < 2; side++, at[clock] = end) {
      const command = side === 0 ? ramp.first : ramp.last;
      for (let j = 0; j < held.length; j++) {
        at[planned + j] = command[j];
        this.#correction[j] = isWhole?.[j] ? held[j] - command[j] : held[j];
      }
      this.#saturations[phase].correct(
        command,
        this.#correction,
        at,
        given,
        plan.tunings[phase].ranges,
      );
    }
  }

  /** Past the end of a phase's plan, its last gain holds. */
  #gainAt({ plan, progress: { phase, shift }, end, timing }: Leg, time: number): Float64Array {
    const { hold } = plan.tunings[phase];
    const over = plan.times[endOf(plan, phase, "final")];
    const from = Math.min(time, over);
    const cycle = (): number => Math.round((from - this.#schedule!.start) / hold);
    const count = this.#schedule?.gains.length ?? 0;
    if (count === 0 || (cycle() >= count && time < over)) {
      const wanted = Math.ceil((Math.min(end - shift, over) - from - instantOf(timing)) / hold);
      const gains = this.#gains!.along(
        plan,
        phase,
        from,
        Math.min(Math.max(wanted, 1), MOST_CYCLES),
      );
      this.#schedule = { start: from, gains };
    }
    return this.#schedule!.gains[cycle()] ?? this.#schedule!.gains.at(-1)!;
  }
}
