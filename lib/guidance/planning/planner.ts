import { packed } from "../../base/numbers/buffers.ts";
import { compileChecked, derived, type Origin, originOf } from "../../problem/derived/origin.ts";
import { initialValues, withStartOffsets } from "../../problem/derived/start_offsets.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { isConstant } from "../../problem/graph/graph.ts";
import { entryNames } from "../../problem/language/definition.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { type Simulation, simulationOf } from "../../problem/language/simulation.ts";
import type { Case } from "../../problem/sampling/case.ts";
import { Navigation } from "./navigation.ts";

/**
 * The problem as guidance knows it before the flight. Hidden parameters are nominal, and a state with a
 * `navigation` starts from its navigated value, through an offset to its initial value.
 */
export class Planner {
  readonly problem: Problem;
  readonly origin: Origin;
  readonly navigation: Navigation;
  /** The indices in the study's `varied` of the entries that are not hidden. */
  readonly known: number[];
  /** The state entries that have a start offset. The offsets come last in the planner's `varied`. */
  #offsets: number[];
  #isFree: boolean[];
  /**
   * The initial states as the planner assumes them, and as they truly are. Both read design values from
   * their `point`, and use the guess for a free entry.
   */
  #assumedStart: Compiled;
  #trueStart: Compiled;

  static of(study: Problem): Planner | undefined {
    const simulation = simulationOf(study);
    return simulation && new Planner(study, simulation);
  }

  private constructor(readonly study: Problem, readonly simulation: Simulation) {
    const { hidden, navigated, vehicle } = simulation;
    const { varied, states } = study;
    const definition = { ...structuredClone(study.definition), simulate: undefined };
    for (const [name, { length }] of study.parameters) {
      const isHidden = entryNames(name, length).every((entry) => hidden.includes(entry));
      if (isHidden) delete definition.dispersions?.[name];
    }
    this.#isFree = initialValues(vehicle).map((initial) => initial === undefined);
    this.#offsets = navigated.flatMap((group) =>
      [...states.keys()].filter((i) => states[i].group === group && !this.#isFree[i])
    );
    // A hidden parameter that is derived from others is listed as varied, so that it can be held nominal.
    const following = [...study.parameters.keys()].flatMap((name) => {
      const value = study.names.lookUp(name);
      return entryNames(name, value.length)
        .filter((entry, i) => hidden.includes(entry) && !isConstant(value[i]));
    });
    this.known = [...varied.keys()].filter((i) => !hidden.includes(varied[i]));
    const known = compileChecked(definition, [...new Set([...varied, ...following])]);
    this.problem = withStartOffsets(known, this.#offsets);
    this.origin = derived(originOf(known), { kind: "start_offsets", entries: this.#offsets });
    this.navigation = new Navigation(simulation);
    [this.#assumedStart, this.#trueStart] = [this.problem, vehicle].map((problem) =>
      compileJs(initialValues(problem).map((value, i) => value ?? problem.states[i].guess[0]))
    );
  }

  /** The values of the planner's `varied` for a case's first plan. */
  parametersOf(one: Case): Float64Array {
    const parameters = Float64Array.from(this.problem.nominal);
    for (const i of this.known) parameters[i] = one.parameters[i];
    if (this.#offsets.length === 0) return parameters;
    const size = this.study.functionals.first;
    const [assumed, start, guessed] = packed([size, size, size]);
    this.#assumedStart(guessed, parameters, start);
    this.#assumedStart(assumed, parameters, guessed);
    this.#trueStart(start, one.parameters, guessed);
    const seen = this.navigation.see(one.parameters, start, this.navigation.draw(one, 0));
    this.#offsets.forEach((state, i) =>
      parameters[parameters.length - this.#offsets.length + i] = seen[state] - assumed[state]
    );
    return parameters;
  }

  /** The vehicle's initial state: its own initial values, and the plan's where those are free. */
  startOf({ parameters }: Case, planned: Float64Array): Float64Array {
    const start = new Float64Array(this.#isFree.length);
    this.#trueStart(start, parameters, planned);
    return start.map((value, i) => this.#isFree[i] ? planned[i] : value);
  }
}
