/** The keys of `simulate` that say what guidance sees and how it steers: `navigation` and `feedback`. */
import type { Node } from "../graph/graph.ts";
import { entriesOf, type FeedbackDefinition, type SimulationDefinition } from "./definition.ts";
import type { Expression } from "./expression.ts";
import type { Vector } from "./functions.ts";
import { type InFlight, Nameable } from "./in_flight.ts";
import type { Problem } from "./problem.ts";
import { sideInput, sideInputsRead } from "./side_inputs.ts";
import type { Path } from "./source.ts";

export interface NavigationModel {
  /** What guidance sees of each entry of the planner's states. */
  seen: Node[];
  /** The states that have a `navigation`. */
  navigated: string[];
  /** For each standard normal number of the noise, the state that it is drawn for. */
  noise: string[];
  /** The vector states whose entries all read the same single noise draw. */
  sharedNoise: string[];
}

/** For each phase and each entry of the planner's states or controls: what the user gave, if anything. */
export type Stated = (Node | undefined)[][];

/** A linear-quadratic regulator with the weights that were stated, or the user's own law. */
export type FeedbackModel =
  | { kind: "gains"; errors: Stated; efforts: Stated }
  | { kind: "law"; commands: Stated };

export function compileNavigation(
  flight: InFlight,
  planner: Problem,
  { navigation }: SimulationDefinition,
): NavigationModel {
  const { source, graph } = flight.vehicle;
  const seen = planner.states.map((_, i) => graph.input("point", flight.places[i]));
  const noise: string[] = [];
  const sharedNoise: string[] = [];
  const states = Nameable.variables(source, "state", planner.states, ({ isDesign }) => !isDesign);
  for (const [state, expression] of entriesOf(navigation)) {
    const path = ["simulate", "navigation", state];
    refuseOwnState(
      planner,
      state,
      path,
      "Read it in the navigation of one of the planner's states.",
    );
    const entries = states.get(state, path);
    // A draw's index decides its value, so calls of noise() are numbered from left to right.
    const draw = (sigma: Node): Node =>
      graph.mul(sigma, sideInput(graph, "noise", noise.push(state) - 1));
    const value = flight.value(
      path,
      expression,
      entries.length,
      undefined,
      (sigmas) => sigmas.map(draw),
    );
    if (flight.readsControl(value)) {
      throw source.error(
        path,
        "This cannot depend on a control, since there is none before the first plan. Use states, t and parameters.",
      );
    }
    entries.forEach((entry, i) => seen[entry] = value[i]);
    const draws = value.map((one) => sideInputsRead([one], "noise"));
    if (value.length > 1 && draws.every((own) => own.length === 1 && own[0] === draws[0][0])) {
      sharedNoise.push(state);
    }
  }
  return { seen, navigated: entriesOf(navigation).map(([state]) => state), noise, sharedNoise };
}

export function compileFeedback(
  flight: InFlight,
  planner: Problem,
  { feedback }: SimulationDefinition,
): FeedbackModel | undefined {
  if (!feedback) return undefined;
  const { source } = flight.vehicle;
  const written: FeedbackDefinition = feedback === true ? {} : feedback;
  const stated = (
    key: keyof FeedbackDefinition,
    compile: (path: Path, expression: Expression, size: number, phase: number) => Vector,
  ): Stated => {
    const variables = key === "errors" ? planner.states : planner.controls;
    const named = Nameable.variables(
      source,
      key === "errors" ? "state" : "control",
      variables,
      ({ isDesign }) => !isDesign,
    );
    return flight.byPhase((phase) => {
      const values: Stated[number] = variables.map(() => undefined);
      for (const [name, expression] of entriesOf(written[key])) {
        const path = ["simulate", "feedback", key, name];
        if (key === "errors") refuseOwnState(planner, name, path, "To feed it back, write a law.");
        const entries = named.get(name, path);
        compile(path, expression, entries.length, phase).forEach((value, i) =>
          values[entries[i]] = value
        );
      }
      return values;
    });
  };
  if (written.law == null) {
    return {
      kind: "gains",
      errors: stated(
        "errors",
        (path, expression, size, phase) => flight.amount(path, expression, size, false, phase),
      ),
      efforts: stated(
        "efforts",
        (path, expression, size, phase) => flight.amount(path, expression, size, true, phase),
      ),
    };
  }
  if (written.errors != null || written.efforts != null) {
    throw source.error(
      ["simulate", "feedback", "law"],
      "A law takes the place of errors and efforts. Give one or the other.",
    );
  }
  const commands = stated("law", (path, expression, size, phase) => {
    const value = flight.value(path, expression, size, phase);
    if (!flight.readsControl(value)) return value;
    throw source.error(
      path,
      "A law gives the controls, and cannot read them. For the plan's, write planned(...) round the control.",
    );
  });
  return { kind: "law", commands };
}

function refuseOwnState(
  { source, definition }: Problem,
  name: string,
  path: Path,
  remedy: string,
): void {
  if (definition.simulate!.states?.[name] == null) return;
  throw source.error(
    path,
    `"${name}" is the vehicle's own, and the planner has no such state. ${remedy}`,
  );
}
