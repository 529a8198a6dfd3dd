/** The keys of `simulate` that add to the vehicle's physics: `states`, `stops` and `processes`. */
import type { Node } from "../graph/graph.ts";
import { pointsRead } from "../graph/walk.ts";
import { entriesOf, type SimulationDefinition } from "./definition.ts";
import type { Vector } from "./functions.ts";
import { type InFlight, Nameable } from "./in_flight.ts";

/** A value for one entry of the vehicle's `point`, or of its parameters. */
export interface Assignment {
  entry: number;
  value: Node;
}

/** A hard stop of a state's entry: its most for the `side` 1, and its least for -1. */
export interface Stop extends Assignment {
  side: 1 | -1;
}

/** Gauss-Markov noise. The flight writes it into these entries of the vehicle's states. */
export interface Process {
  name: string;
  entries: number[];
  sigma: Vector;
  time: Node;
}

/** The initial values of the vehicle's own states. Each may read those before it. */
export function compileOwnStarts(flight: InFlight, { states }: SimulationDefinition): Assignment[] {
  const { names, source, states: all } = flight.vehicle;
  return entriesOf(states).flatMap(([name, { initial = 0 }]) => {
    const path = ["simulate", "states", name, "initial"];
    const entries = names.lookUp(name).map(({ value }) => value);
    const values = flight.value(path, initial, entries.length, 0);
    const later = pointsRead(values).find((i) => i >= entries[0] && states![all[i]?.group] != null);
    if (later === undefined) return entries.map((entry, i) => ({ entry, value: values[i] }));
    throw source.error(
      path,
      `${all[later].group} has no value yet. Read only the states that stand above this one.`,
    );
  });
}

/** The states that have equations: not the design values, and not the processes. */
export function movingStates(
  { vehicle }: InFlight,
  { processes }: SimulationDefinition,
): Nameable<number> {
  return Nameable.variables(
    vehicle.source,
    "state",
    vehicle.states,
    ({ isDesign, group }) => !isDesign && processes?.[group] == null,
  );
}

export function compileStops(flight: InFlight, simulate: SimulationDefinition): Stop[] {
  const { names, source, controls } = flight.vehicle;
  const states = movingStates(flight, simulate);
  const taken = new Set<number>();
  return entriesOf(simulate.stops).flatMap(([name, bounds]) => {
    const path = ["simulate", "stops", name];
    if (controls.some(({ group }) => group === name)) {
      throw source.error(
        path,
        `"${name}" is a control, and only a state has stops. Limit it under simulate.constraints, or clip it in simulate.dynamics.`,
      );
    }
    const entries = states.get(name, path);
    if (entries.some((entry) => taken.size === taken.add(entry).size)) {
      throw source.error(path, "This has stops already. Give them once.");
    }
    const sides = bounds.map((bound, i) =>
      bound === null ? [] : names.constant([...path, i], bound, entries.length)
    );
    const [least, most] = sides.map((side) => names.numbers(names.guessed(side)));
    if (least.some((one, i) => one > most[i])) {
      throw source.error(path, "The first is above the second. Give [min, max].");
    }
    return sides.flatMap((values, s) =>
      values.map((value, i): Stop => ({ entry: entries[i], value, side: s === 0 ? -1 : 1 }))
    );
  });
}

export function compileProcesses(flight: InFlight, { processes }: SimulationDefinition): Process[] {
  return entriesOf(processes).map(([name, { sigma, time }]) => {
    const path = ["simulate", "processes", name];
    const entries = flight.vehicle.names.lookUp(name).map(({ value }) => value);
    return {
      name,
      entries,
      sigma: flight.amount([...path, "sigma"], sigma, entries.length, true),
      time: flight.amount([...path, "time"], time, 1, false)[0],
    };
  });
}
