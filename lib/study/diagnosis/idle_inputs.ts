/** Finds inputs that vary from run to run but have no effect, or less than they appear to have. */
import type { Node } from "../../problem/graph/graph.ts";
import { givensRead } from "../../problem/graph/walk.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import { entryNames } from "../../problem/language/definition.ts";
import { distributionNodes } from "../../problem/language/independence.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { sideInputsRead } from "../../problem/language/side_inputs.ts";
import { type Simulation, simulationOf } from "../../problem/language/simulation.ts";
import type { StudyDesign } from "../cases/design.ts";

export function idleInputs(problem: Problem, { pinned, cases, sweep }: StudyDesign): string[] {
  const { varied, names } = problem;
  const isDrawn = cases === null;
  const readBy = (roots: readonly Node[]): string[] => givensRead(roots).map((i) => varied[i]);
  const acting = readBy([...actingNodes(problem), ...simulatedNodes(problem)]);
  const guessed = readBy(guessNodes(problem));
  const replaced = [...names.replaced].map(([entry, node]) => ({ entry, reads: readBy([node]) }));
  const derived = [...names.written()].map(([name, value]) => ({
    name,
    reads: readBy(value.filter(isDerived(problem, name))),
  }));

  const faultOf = (entry: string): string | undefined => {
    const shadows = replaced.filter(({ reads }) => reads.includes(entry)).map((one) => one.entry);
    const shadowed = shortened(problem, shadows);
    const remedy = isDrawn
      ? `Remove the dispersion of ${
        wholeNames(shadows)
      } (under extends, set it to null), or disperse an offset to it.`
      : "Leave one of the columns out.";
    const cause = isDrawn
      ? "own dispersion replaces its expression"
      : "own column replaces its expression";
    if (acting.includes(entry)) {
      // A table with both columns states both values, so neither has to follow from the other.
      if (!isDrawn || shadows.length === 0) return undefined;
      return `has no effect on ${shadowed}, whose ${cause}. ${remedy}`;
    }
    if (shadows.length > 0) {
      return `has no effect: it acts only through ${shadowed}, whose ${cause}. ${remedy}`;
    }
    if (guessed.includes(entry)) {
      return "has no effect on the problem: only a guess uses it, which says where the solver starts.";
    }
    const users = derived.filter(({ reads }) => reads.includes(entry)).map(({ name }) => name);
    return users.length > 0
      ? `has no effect: it goes only into ${users.join(", ")}, and no equation uses that part.`
      : "has no effect: no equation, boundary value, constraint, cost, output or requirement depends on it.";
  };
  const swept = sweep.map(({ name }) => name);
  // A swept entry may act only through a distribution, for example as its sigma.
  const shaping = readBy(distributionNodes(names)).filter((entry) => swept.includes(entry));
  const still = isDrawn ? [...pinned, ...withoutSpread(problem), ...shaping] : [];
  const faults = Map.groupBy(varied.filter((entry) => !still.includes(entry)), faultOf);
  return [...faults].flatMap(([fault, entries]) =>
    fault === undefined
      ? []
      : [...Map.groupBy(entries, parameterOf).values()].map((own) =>
        `${shortened(problem, own)} is ${
          swept.includes(own[0]) ? "swept" : isDrawn ? "dispersed" : "a column of the cases"
        }, but ${fault}`
      )
  );
}

/** For each result, the inputs that can act on it: through the trajectory, if it reads that, or directly. */
export function actingInputs(problem: Problem): Map<string, string[]> {
  const { varied } = problem;
  const { outputs, objective, functionals, clock } = simulationOf(problem)?.vehicle ?? problem;
  const onFlight = givensRead([...actingNodes(problem, false), ...simulatedNodes(problem, false)]);
  const derived = simulationOf(problem)?.derived ?? [];
  const results = [
    { name: "cost", node: objective },
    { name: "final_time", node: clock },
    ...outputs,
  ];
  return new Map(results.map(({ name, node }) => {
    const nodes = withDerived([
      node,
      ...functionals.readBy([node]).flatMap((one) => one.kind === "mark" ? [] : one.nodes),
    ], derived);
    const read = [
      ...givensRead(nodes),
      ...sideInputsRead(nodes, "plan_parameter"),
      ...node.moves ? onFlight : [],
    ];
    return [name, varied.filter((_, i) => read.includes(i))];
  }));
}

/** A definition of the true vehicle that nothing reads is most likely a misspelling of one that it should replace. */
export function idleDefinitions({ definition }: Problem): string[] {
  const words = JSON.stringify({ ...definition, description: "" }).split(/[^\p{L}\p{N}_]+/u);
  return Object.keys(definition.simulate?.define ?? {})
    .filter((name) => words.indexOf(name) === words.lastIndexOf(name))
    .map((name) =>
      `simulate.define.${name} has no effect: nothing uses it, and it replaces none of the planner's definitions. Check its spelling.`
    );
}

/** The expressions that a run's results depend on. Without `withResults`, only those that shape its flight. */
function actingNodes(problem: Problem, withResults: boolean = true): Node[] {
  const { time, phases, states, functionals, constraints } = problem;
  const { outputs = [], requirements = [] } = withResults ? problem : {};
  const ofFlight = withResults
    ? functionals.list
    : functionals.readBy([problem.objective, ...constraints.flatMap(nodesOf)]);
  return [
    ...states.flatMap(({ initial, final }) => [initial, final]),
    ...[problem.names.start, time.max, ...time.step ?? [], problem.objective],
    ...problem.definition.time?.dilation ? time.dilation : [],
    ...phases.flatMap((
      { duration: { fixed, guess, min, max }, dynamics, jump },
    ) => [fixed ? guess : undefined, min, max, ...dynamics, ...jump]),
    ...ofFlight.flatMap((one) => one.kind === "mark" ? [] : one.nodes),
    ...outputs.map(({ node }) => node),
    ...constraints.flatMap(nodesOf),
    ...requirements.flatMap(({ comparisons }) => comparisons).flatMap((
      { left, right },
    ) => [left, right]),
  ].filter((node) => node !== undefined);
}

function simulatedNodes(problem: Problem, withResults: boolean = true): Node[] {
  const simulation = simulationOf(problem);
  if (simulation === undefined) return [];
  const {
    vehicle,
    seen,
    times,
    until,
    ends,
    events,
    ownStarts,
    stops,
    derived,
    processes,
    feedback,
  } = simulation;
  const fired = events.flatMap(({ phases }) => phases);
  const assignments = [
    ...ownStarts,
    ...stops,
    ...fired.flatMap(({ states, parameters }) => [...states, ...parameters]),
  ];
  const nodes = [
    ...actingNodes(vehicle, withResults),
    ...[...seen, ...Object.values(times), until, ...ends],
    ...fired.map(({ when }) => when),
    ...assignments.map(({ value }) => value),
    ...processes.flatMap(({ sigma, time }) => [...sigma, time]),
    ...!feedback
      ? []
      : (feedback.kind === "law" ? feedback.commands : [...feedback.errors, ...feedback.efforts])
        .flat(),
  ].filter((node) => node !== undefined);
  nodes.push(
    ...sideInputsRead(nodes, "plan_parameter").map((entry) => vehicle.graph.input("given", entry)),
  );
  return withDerived(nodes, derived);
}

/** Some of the vehicle's expressions, and those of the `derived` parameters that they read. */
function withDerived(roots: Node[], derived: Simulation["derived"]): Node[] {
  const nodes = [...roots];
  for (const { entry, value } of derived.toReversed()) {
    if (givensRead(nodes).includes(entry)) nodes.push(value);
  }
  return nodes;
}

function guessNodes({ time, states, controls, phases }: Problem): Node[] {
  const guesses = [
    ...[...states, ...controls].map(({ guess }) => guess),
    ...phases.flatMap(({ guesses }) => guesses),
  ];
  return [time.guess, ...guesses.flatMap((guess) => guess ?? [])];
}

/** Whether an entry of a name is worked out from others, and is not itself varied. */
function isDerived({ varied }: Problem, name: string): (node: Node) => boolean {
  return ({ op, value }) => op !== "given" || parameterOf(varied[value]) !== name;
}

/** Entries that a vector's dispersion holds still, as with a sigma of zero. */
function withoutSpread({ dispersions }: Problem): string[] {
  return dispersions.flatMap(({ entries, distribution: one }) =>
    entries.filter((_, i) => {
      if (one.kind === "rotation") return false;
      if (one.kind === "correlated") return one.factor[i].every((factor) => factor === 0);
      if (one.kind !== "discrete") {
        return "sigma" in one ? !one.sigma[i] : one.min[i] === one.max[i];
      }
      return new Set(one.outcomes.map(({ value }) => value[i])).size === 1;
    })
  );
}

function parameterOf(entry: string): string {
  return entry.replace(/\[\d+\]$/, "");
}

function wholeNames(entries: string[]): string {
  return [...new Set(entries.map(parameterOf))].join(", ");
}

/** Lists entries as text, with a vector's name alone where all of its entries are present. */
function shortened({ parameters }: Problem, entries: string[]): string {
  return [...Map.groupBy(entries, parameterOf)].flatMap(([name, own]) =>
    entryNames(name, parameters.get(name)!.length).every((one) => own.includes(one)) ? name : own
  ).join(", ");
}
