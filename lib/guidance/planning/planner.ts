import { compileChecked, derived, type Origin, originOf } from "../../problem/derived/origin.ts";
import { initialValues, withStartOffsets } from "../../problem/derived/start_offsets.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import {
  entriesOf,
  entryNames,
  type ProblemDefinition,
} from "../../problem/language/definition.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { type Simulation, simulationOf } from "../../problem/language/simulation.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import type { Case } from "../../problem/sampling/case.ts";
import { FlownSystem } from "../vehicle/flown_system.ts";
import { Launch } from "../vehicle/launch.ts";

/**
 * The problem as guidance knows it before the flight. Hidden parameters are nominal, and a state with a
 * `navigation` starts from its navigated value, through an offset to its initial value.
 */
export class Planner {
  readonly problem: Problem;
  readonly origin: Origin;
  /** The state entries that have a start offset. The offsets come last in the planner's `varied`. */
  #offsets: number[];
  /** The first states and controls as the planner assumes them. It reads design values from its `point`, and uses the guess for what is free. */
  #assumedStart: Compiled;
  #launch: Launch;

  static of(study: Problem): Planner | undefined {
    const simulation = simulationOf(study);
    return simulation && new Planner(study, simulation);
  }

  private constructor(readonly study: Problem, readonly simulation: Simulation) {
    const { navigated, vehicle } = simulation;
    const { states } = study;
    const given = initialValues(study);
    this.#offsets = navigated.flatMap((key) =>
      [...states.keys()].filter((i) => [states[i].group, states[i].name].includes(key) && given[i])
    );
    const known = compileChecked(plannersDefinition(study, simulation), vehicle.varied);
    const problem = this.problem = withStartOffsets(known, this.#offsets);
    this.origin = derived(originOf(known), { kind: "start_offsets", entries: this.#offsets });
    const initial = initialValues(problem);
    this.#assumedStart = compileJs(
      [...problem.states, ...problem.controls].map(({ guess }, i) => initial[i] ?? guess[0]),
    );
    this.#launch = new Launch(new FlownSystem(simulation, problem, []));
  }

  /** The values of the planner's `varied` for a case's first plan. */
  parametersOf(one: Case): Float64Array {
    const launch = this.#launch;
    const flight = launch.prepare(one);
    const parameters = launch.knowledge.parameters(flight);
    if (this.#offsets.length === 0) return parameters;
    const [guessed, assumed, seen] = [0, 1, 2].map(() =>
      new Float64Array(this.study.functionals.first)
    );
    this.#assumedStart(guessed, parameters, seen);
    this.#assumedStart(assumed, parameters, guessed);
    launch.start(flight, assumed);
    launch.knowledge.see(seen, flight);
    this.#offsets.forEach((state, i) =>
      parameters[parameters.length - this.#offsets.length + i] = seen[state] - assumed[state]
    );
    return parameters;
  }
}

/** Of `simulate`, it keeps only the names that outputs may read. */
function plannersDefinition(
  { definition: whole, parameters }: Problem,
  { hidden }: Simulation,
): ProblemDefinition {
  const { states, processes, define } = whole.simulate!;
  const definition = structuredClone({
    ...whole,
    simulate: { states, processes, define },
    units: undefined,
  });
  for (const [name, { length }] of parameters) {
    if (entryNames(name, length).every((entry) => hidden.includes(entry))) {
      delete definition.dispersions?.[name];
    }
  }
  return isSimulation(whole) ? atRest(definition) : definition;
}

/** The plan of a problem that is only flown holds nothing but its times, so that no solver has to follow its equations. */
function atRest(definition: ProblemDefinition): ProblemDefinition {
  const { states, time, phases } = definition;
  const timed = entriesOf(phases).map((
    [name, { duration, define }],
  ) => [name, {
    define,
    nodes: 2,
    duration: typeof duration === "object" ? duration.guess : duration,
  }]);
  return {
    ...definition,
    time: { initial: time?.initial, final: time?.final ?? time?.guess },
    phases: Object.fromEntries(timed),
    dynamics: Object.fromEntries(entriesOf(states).map(([name]) => [name, 0])),
    constraints: undefined,
    outputs: undefined,
    requirements: undefined,
    solver: { nodes: Math.max(3, 2 * timed.length), mesh: "even" },
  };
}
