/** The keys of `simulate` that wait for a condition: `events`, `ends` and `until`. */
import { suggest } from "../../errors.ts";
import type { Node } from "../graph/graph.ts";
import { hasPhases } from "./control_problem.ts";
import { entriesOf, entryNames, type SimulationDefinition } from "./definition.ts";
import { type InFlight, Nameable } from "./in_flight.ts";
import type { Problem } from "./problem.ts";
import type { Path } from "./source.ts";
import { isName } from "./syntax.ts";
import { type Assignment, movingStates } from "./true_vehicle.ts";

export interface FlightEvent {
  name: string;
  replans: boolean;
  /** For each phase: it fires once `when` is zero or below, and then gives these new values. */
  phases: { when: Node; states: Assignment[]; parameters: Assignment[] }[];
}

/** Names the entries of a problem's parameters. */
export function parameterEntries(
  { source, parameters }: Problem,
  kind: string = "parameter",
): Nameable<string> {
  return new Nameable(
    source,
    `There is no ${kind}`,
    [...parameters].map(([name, { length }]) => [name, entryNames(name, length)]),
  );
}

/** The entries of parameters that events set. */
export function entriesSetBy(problem: Problem, { events }: SimulationDefinition): string[] {
  const parameters = parameterEntries(problem);
  return entriesOf(events).flatMap(([, { set }]) => Object.keys(set ?? {}))
    .flatMap((name) => parameters.has(name) ? parameters.get(name, []) : []);
}

export function compileEvents(flight: InFlight, simulate: SimulationDefinition): FlightEvent[] {
  const { source, varied } = flight.vehicle;
  const states = movingStates(flight, simulate);
  const parameters = parameterEntries(flight.vehicle, "parameter or state");
  return entriesOf(simulate.events).map(([name, { when, set, replan }]) => {
    const path = ["simulate", "events", name];
    if (!isName(name)) {
      throw source.error(
        path,
        "An event's name needs letters, digits and _, with no digit first. Choose another.",
      );
    }
    const assignments = (ofStates: boolean, phase: number): Assignment[] =>
      entriesOf(set).filter(([key]) => states.has(key) === ofStates).flatMap(
        ([key, expression]) => {
          const at = [...path, "set", key];
          const entries = ofStates
            ? states.get(key, at)
            : parameters.get(key, at).map((entry) => varied.indexOf(entry));
          return flight.value(at, expression, entries.length, phase).map((value, i) => ({
            entry: entries[i],
            value,
          }));
        },
      );
    return {
      name,
      replans: replan ?? false,
      phases: flight.byPhase((phase) => ({
        when: flight.condition([...path, "when"], when, phase),
        states: assignments(true, phase),
        parameters: assignments(false, phase),
      })),
    };
  });
}

/** For each phase, the expression that ends it by falling to zero, if it has one. */
export function compileEnds(
  flight: InFlight,
  { ends }: SimulationDefinition,
): (Node | undefined)[] {
  const { source, phases } = flight.vehicle;
  const names = phases.map(({ name }) => name);
  for (const [name] of entriesOf(ends)) {
    if (name !== "" && names.includes(name)) continue;
    throw source.error(
      ["simulate", "ends", name],
      hasPhases({ phases })
        ? `Unknown phase "${name}". ${suggest(name, names)}`
        : "This problem has no phases. End its flight with until.",
    );
  }
  return names.map((name, phase) =>
    Object.hasOwn(ends ?? {}, name)
      ? ending(flight, ["simulate", "ends", name], ends![name]!, phase)
      : undefined
  );
}

export function compileUntil(flight: InFlight, { until }: SimulationDefinition): Node | undefined {
  return until == null ? undefined : ending(flight, ["simulate", "until"], until);
}

function ending(flight: InFlight, path: Path, text: string, phase?: number): Node {
  const excess = flight.condition(path, text, phase);
  if (excess.moves) return excess;
  throw flight.vehicle.source.error(
    path,
    "This never changes in flight. Compare a state, a control or t.",
  );
}
