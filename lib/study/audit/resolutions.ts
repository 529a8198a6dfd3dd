import { userPlaces } from "../../guidance/planning/plan.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { evaluate, substitute } from "../../problem/graph/walk.ts";
import { startTimeOf } from "../../problem/language/problem.ts";
import { sideInputOf } from "../../problem/language/side_inputs.ts";
import { parametersAtStart, simulationOf } from "../../problem/language/simulation.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import type { Prepared } from "../running/batch.ts";
import type { CaseResult } from "../running/result.ts";

/**
 * For each result: the most that it changes at a flight's end if one variable is off by the planner's terminal
 * tolerance. Two plans may differ by that, however fine they are. An integral or a peak is taken as if the whole flight were so.
 */
export function resolutionsOf(
  { problem, system, nominalSolution: { best } }: Prepared,
  result: CaseResult,
): number[] {
  const { vehicle = problem, places } = simulationOf(problem) ?? {};
  const { graph: g, functionals, objective, outputs, clock, settings, states, controls } = vehicle;
  const parameters = parametersAtStart(problem, result.parameters);
  const path = result.flown?.path ?? result.trajectory;
  const start = startTimeOf(vehicle, parameters);
  const [first, end] = [0, -1].map((k) =>
    Float64Array.of(
      ...[...states, ...controls].map(({ name }) => path[name].at(k)!),
      path.t.at(k)! - start,
    )
  );
  const instant = (nodes: Node[]): Node[] =>
    substitute(g, nodes, (input) => {
      if (input.op === "weight") {
        const { kind, index } = sideInputOf(input);
        return g.constant(kind === "planned" ? end[index] : parameters[index]);
      }
      const one = functionals.of(input);
      if (one?.kind === "mark") {
        return one.at === "final"
          ? g.input("point", one.variable)
          : g.constant(first[one.variable]);
      }
      return one &&
        g.times(one.kind === "integral" ? end.at(-1)! : 1, instant([one.nodes.at(-1)!])[0]);
    });
  const results = instant([objective, clock, ...outputs.map(({ node }) => node)]);
  const exact = evaluate(results, parameters, end);
  // A plain simulation has no solver, and its error is the integrator's.
  const tolerance = isSimulation(problem.definition) ? 1e-6 : settings.check.terminal_tolerance;
  const changed = userPlaces(system).slice(0, -1).map((place, i) => {
    const at = places?.[i] ?? i;
    return evaluate(
      results,
      parameters,
      end.with(at, end[at] + tolerance * best.autoScaling.magnitudes.variables[place]),
    );
  });
  return exact.map((value, r) =>
    Math.max(0, ...changed.map((own) => Math.abs(own[r] - value) || 0))
  );
}
