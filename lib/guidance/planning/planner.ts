import { packed } from "../../base/numbers/buffers.ts";
import type { Case } from "../../study/cases/cases.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { isConstant, type Node } from "../../problem/graph/graph.ts";
import { entryNames, type ProblemDefinition } from "../../problem/language/definition.ts";
import { compileProblem, type Problem } from "../../problem/language/problem.ts";
import { asOperand, unusedPrefix } from "../../problem/language/rewriting.ts";
import { type Simulation, simulationOf } from "../../problem/language/simulation.ts";
import { objectLayer, Source } from "../../problem/language/source.ts";
import { Navigation } from "./navigation.ts";

/** A problem that was derived from one that has been checked. */
export function compileDerived(definition: ProblemDefinition, varied: string[]): Problem {
  return compileProblem(new Source([objectLayer(definition, "the problem of guidance")]), varied);
}

/**
 * The problem as guidance knows it before the flight. Hidden values are nominal in it, and the initial
 * value of a state with a `navigation` has an offset to what is seen.
 */
export class Planner {
  readonly problem: Problem;
  readonly navigation: Navigation;
  /** The places among the study's `varied` of those that are not hidden. */
  #known: number[];
  /** The entries of the states that have an offset, which come last in the planner's `varied`. */
  #offsets: number[] = [];
  #isFree: boolean[];
  /** These read the design values from their `point`, and the guess stands in for what is free. */
  #assumedStart: Compiled;
  #trueStart: Compiled;

  static of(study: Problem): Planner | undefined {
    const simulation = simulationOf(study);
    return simulation && new Planner(study, simulation);
  }

  private constructor(readonly study: Problem, readonly simulation: Simulation) {
    const { hidden, navigated, vehicle } = simulation, { varied, states } = study;
    const definition = { ...structuredClone(study.definition), simulate: undefined };
    const parameters = definition.parameters ??= {}, prefix = unusedPrefix(definition, "offset");
    for (const [name, { length }] of study.parameters) {
      const isHidden = entryNames(name, length).every((entry) => hidden.includes(entry));
      if (isHidden) delete definition.dispersions?.[name];
    }
    const initials = initialValues(vehicle);
    this.#isFree = initials.map((initial) => initial === undefined);
    for (const group of navigated) {
      const state = definition.states![group]!, { initial, size = 1 } = state;
      if (initial == null) continue;
      const first = states.findIndex((one) => one.group === group);
      state.initial = Array.from({ length: size }, (_, i) => {
        if (initials[first + i] === undefined) return null;
        const offset = `${prefix}${this.#offsets.push(first + i) - 1}`;
        parameters[offset] = 0;
        return `(${asOperand(initial)} + ${offset} * ${asOperand(Array(size).fill(1))})[${i}]`;
      });
    }
    // A hidden value that is derived from others must not follow them.
    const derived = [...study.parameters.keys()].flatMap((name) => {
      const value = study.names.lookUp(name);
      return entryNames(name, value.length)
        .filter((entry, i) => hidden.includes(entry) && !isConstant(value[i]));
    });
    this.#known = [...varied.keys()].filter((i) => !hidden.includes(varied[i]));
    this.problem = compileDerived(definition, [
      ...new Set([...varied, ...derived]),
      ...this.#offsets.map((_, i) => `${prefix}${i}`),
    ]);
    this.navigation = new Navigation(simulation);
    [this.#assumedStart, this.#trueStart] = [this.problem, vehicle].map((problem) =>
      compileJs(initialValues(problem).map((value, i) => value ?? problem.states[i].guess[0]))
    );
  }

  /** The values of the planner's `varied` for a case's first plan. */
  parametersOf(one: Case): Float64Array {
    const parameters = Float64Array.from(this.problem.nominal);
    for (const i of this.#known) parameters[i] = one.parameters[i];
    if (this.#offsets.length === 0) return parameters;
    const size = this.study.functionals.first,
      [assumed, start, guessed] = packed([size, size, size]);
    this.#assumedStart(guessed, parameters, start);
    this.#assumedStart(assumed, parameters, guessed);
    this.#trueStart(start, one.parameters, guessed);
    const seen = this.navigation.see(one.parameters, start, this.navigation.draw(one, 0));
    this.#offsets.forEach((state, i) =>
      parameters[parameters.length - this.#offsets.length + i] = seen[state] - assumed[state]
    );
    return parameters;
  }

  /** The vehicle starts at its own initial values, and where the plan chose to start if they are free. */
  startOf({ parameters }: Case, planned: Float64Array): Float64Array {
    const start = new Float64Array(this.#isFree.length);
    this.#trueStart(start, parameters, planned);
    return start.map((value, i) => this.#isFree[i] ? planned[i] : value);
  }
}

/** Those that the file gives, also where they depend on a design value and so have become conditions. */
function initialValues({ states, constraints, functionals }: Problem): (Node | undefined)[] {
  const values = states.map(({ initial }) => initial);
  for (const { path, left, right } of constraints) {
    const mark = path[0] === "states" && path[2] === "initial" ? functionals.of(left) : undefined;
    if (mark?.kind === "mark") values[mark.variable] = right;
  }
  return values;
}
