import { suggest } from "../../errors.ts";
import type { Node } from "../graph/graph.ts";
import { entriesOf, type GuessDefinition } from "./definition.ts";
import type { Expression } from "./expression.ts";
import type { Names } from "./names.ts";
import { sectionIn, type Written } from "./sections.ts";
import type { Duration } from "./time.ts";
import { compileGuess, type Guess, type Variable } from "./variables.ts";

/** A part of the flight with its own equations. A problem without `phases` has one, with no name. */
export interface Phase {
  name: string;
  duration: Duration;
  /** The phase's number of nodes, if the file gives it. */
  nodes?: number;
  /** The rate of each state. */
  dynamics: Node[];
  /** Each state as the phase begins, in terms of the point at the end of the one before. */
  jump: Node[];
  /** For each state and control, its guess within the phase, if it has one of its own. */
  guesses: (Guess | undefined)[];
}

/** `variables` are the problem's states, design values and controls. */
export function compilePhase(
  names: Names,
  phase: number,
  duration: Duration,
  variables: Variable[],
): Phase {
  const name = names.phases[phase];
  const written = names.definition.phases?.[name];
  return {
    name,
    duration,
    nodes: written?.nodes,
    dynamics: compileDynamics(names, phase),
    jump: compileJump(names, phase),
    guesses: compileGuesses(names, phase, variables),
  };
}

/** A value for each entry of the states, and then of the design values. */
function byState(
  names: Names,
  ofState: (name: string, size: number) => readonly Node[],
  ofDesign: (own: Node) => Node,
): Node[] {
  const { states, design } = names.definition;
  return [
    ...entriesOf(states).flatMap(([name, { size = 1 }]) => ofState(name, size)),
    ...entriesOf(design).flatMap(([name]) => names.lookUp(name).map(ofDesign)),
  ];
}

function refuseOtherThanStates(
  names: Names,
  entries: Map<string, Written<unknown>>,
  remedy: string,
): void {
  const { source, definition } = names;
  const states = Object.keys(definition.states ?? {});
  for (const [name, { path }] of entries) {
    if (states.includes(name)) continue;
    if (Object.hasOwn(definition.design ?? {}, name)) {
      throw source.error(
        path,
        `"${name}" is a design value, which never changes. Remove this, or make it a state.`,
      );
    }
    const isControl = Object.hasOwn(definition.controls ?? {}, name) && remedy;
    throw source.error(
      path,
      isControl
        ? `"${name}" is a control. ${remedy}`
        : `Unknown state "${name}". ${suggest(name, states)}`,
    );
  }
}

/**
 * Compiles a rate or a jump. Only a constant scalar fills a vector, since a varying one is probably a
 * mistake.
 */
function compileEntries(
  names: Names,
  { path, value }: Written<Expression>,
  size: number,
  phase: number,
): readonly Node[] {
  const [first] = names.along(path, value, undefined, phase);
  return names.along(path, first.moves && !Array.isArray(value) ? [value] : value, size, phase);
}

function compileDynamics(names: Names, phase: number): Node[] {
  const { source, definition, phases } = names;
  const dynamics = sectionIn(source, definition, phases[phase], "dynamics");
  refuseOtherThanStates(names, dynamics, "");
  return byState(names, (name, size) => {
    const rate = dynamics.get(name);
    const where = phases[phase] && ` in the phase ${phases[phase]}`;
    if (rate) return compileEntries(names, rate, size, phase);
    const remedy = `Add "${name}: ..." under dynamics, with 0 if it is constant.`;
    throw source.error(
      where ? ["phases", phases[phase]] : ["states", name],
      `The state "${name}" has no dynamics${where}. ${remedy}`,
    );
  }, () => names.graph.zero);
}

/** Compiles the jump into a phase. It is written under that phase, and so uses that phase's definitions. */
function compileJump(names: Names, phase: number): Node[] {
  const name = names.phases[phase];
  const at = ["phases", name, "jump"];
  const jumps = new Map(
    entriesOf(names.definition.phases?.[name]?.jump).map((
      [state, value],
    ) => [state, { path: [...at, state], value }]),
  );
  if (phase === 0 && jumps.size > 0) {
    throw names.source.error(
      at,
      "Nothing comes before the first phase. Put these in the states' initial values.",
    );
  }
  refuseOtherThanStates(
    names,
    jumps,
    "Controls are free to jump between phases, so remove this. To fix its first value, add a constraint with initial(...).",
  );
  return byState(
    names,
    (state, size) =>
      jumps.has(state)
        ? compileEntries(names, jumps.get(state)!, size, phase)
        : names.lookUp(state),
    (own) => own,
  );
}

function compileGuesses(names: Names, phase: number, variables: Variable[]): (Guess | undefined)[] {
  const name = names.phases[phase];
  const guesses: (Guess | undefined)[] = variables.map(() => undefined);
  const groups = new Set(variables.filter(({ isDesign }) => !isDesign).map(({ group }) => group));
  for (const [group, guess] of entriesOf<GuessDefinition>(names.definition.phases?.[name]?.guess)) {
    const path = ["phases", name, "guess", group];
    if (!groups.has(group)) {
      throw names.source.error(
        path,
        `Unknown state or control "${group}". ${suggest(group, groups)}`,
      );
    }
    const entries = names.lookUp(group);
    compileGuess(names, path, guess, entries.length, phase).forEach((one, i) =>
      guesses[entries[i].value] = one
    );
  }
  return guesses;
}
