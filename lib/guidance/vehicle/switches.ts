/** What stops the integration of a flight: its events, the end of a phase or of the flight, and hard stops. */
import { gradient } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { substitute } from "../../problem/graph/walk.ts";
import type { FlownSystem } from "./flown_system.ts";
import type { FlightProgress } from "./leg.ts";

/** The rate of an expression by the states and the time alone. */
export function slopeOf(
  { graph: g, point: { clock } }: FlownSystem,
  node: Node,
  rates: Node[],
): Node {
  const partials = gradient(g, node, clock + 1);
  return g.add(g.dot(rates, partials), partials[clock]);
}

/** The conditions and the stops of one phase. */
export class Switches {
  /** The rates of the states, with those that rest on a stop at zero. */
  readonly rates: Node[];
  /** The rates without the stops, and the conditions: all in which an integrator must look for kinks. */
  readonly roots: Node[];
  /** Each changes sign when the flight must stop. */
  readonly terminal: Node[];
  /** The conditions' rates. A step ends where one is zero, so that a condition that holds only briefly is not missed. */
  readonly turning: Node[];
  /** For each event, the phase's end and `until`: zero or below where it is awaited and holds. */
  #conditions: Compiled;
  #values: Float64Array;
  #bounds: Compiled;
  #pushes: Compiled;
  #stops: Float64Array;

  constructor(readonly system: FlownSystem, phase: number) {
    const { graph: g, given, model: { events, ends, until, stops } } = system;
    const choice = (flag: Node, on: Node, off: Node): Node =>
      g.add(g.mul(flag, on), g.mul(g.sub(g.one, flag), off));
    const written = [...events.map(({ phases }) => phases[phase].when), ends[phase], until]
      .map((node) => node && system.ofVehicle([node])[0]);
    const conditions = written.map((node, c) =>
      node ? choice(g.input("given", given.armed + c), node, g.one) : g.one
    );
    const bounds = system.ofVehicle(stops.map(({ value }) => value));
    const free = system.rates(phase);
    // A step that crosses a stop is cut there, but its stages must not see a state that cannot be.
    this.rates = substitute(
      g,
      free,
      (input) =>
        stops.reduce(
          (node, { entry, side }, s) =>
            input.op === "point" && input.value === entry
              ? g.apply(side > 0 ? "min" : "max", node, bounds[s])
              : node,
          input,
        ),
    );
    const pushes = stops.map(({ entry, side }) => g.times(side, this.rates[entry]));
    const contacts = stops.map(({ entry, side }, s) => {
      const isResting = g.input("given", given.resting + s);
      this.rates[entry] = g.mul(g.sub(g.one, isResting), this.rates[entry]);
      return choice(
        isResting,
        g.neg(pushes[s]),
        g.times(side, g.sub(g.input("point", entry), bounds[s])),
      );
    });
    const awaited = written.filter((node) => node !== undefined);
    this.roots = [...free, ...awaited];
    this.terminal = [...conditions, ...contacts].filter(({ moves }) => moves);
    this.turning = awaited.map((node) => slopeOf(system, node, this.rates)).filter(({ moves }) =>
      moves
    );
    this.#conditions = compileJs(conditions);
    this.#values = new Float64Array(conditions.length);
    this.#bounds = compileJs(bounds);
    this.#pushes = compileJs(pushes);
    this.#stops = new Float64Array(stops.length);
  }

  /** The result holds until the next call. */
  conditions(given: Float64Array, point: Float64Array): Float64Array {
    this.#conditions(this.#values, given, point);
    return this.#values;
  }

  /** Puts each state within its stops, and finds those that rest on one: whose rate does not point back. */
  settle({ given, point }: FlightProgress): void {
    const { model: { stops }, given: { resting } } = this.system;
    const values = this.#stops;
    this.#bounds(values, given, point);
    for (let s = 0; s < stops.length; s++) {
      const { entry, side } = stops[s];
      given[resting + s] = side * (point[entry] - values[s]) >= 0 ? 1 : 0;
      if (given[resting + s] === 1) point[entry] = values[s];
    }
    this.#pushes(values, given, point);
    for (let s = 0; s < stops.length; s++) if (values[s] < 0) given[resting + s] = 0;
  }
}
