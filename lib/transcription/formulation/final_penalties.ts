import { gradient } from "../../problem/graph/derivative.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead, substitute } from "../../problem/graph/walk.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { addAuxiliary, type Formulation } from "./formulation.ts";
import { splitSquares, sumSquares } from "./squares.ts";

/** The most final misses that are lifted, since each adds two states. */
const MOST_MISSES = 12;

/**
 * A heavy penalty on a final miss makes a narrow valley of the cost, in which steps are short. This
 * gives the miss a constant auxiliary state e, which can have a small scale of its own. A second one,
 * y = miss − e τ in normalised time τ, must end at zero.
 */
export function liftFinalPenalties(problem: ControlProblem, formulation: Formulation): void {
  const { graph: g, states, controls } = problem;
  const timeIndex = states.length + controls.length;
  const { penalties, rest } = splitSquares(problem, formulation.cost);
  if (problem.phases.length > 1 || !rest.moves || penalties.length > MOST_MISSES) return;
  const atStart = ({ op, value }: Node): Node | undefined =>
    op !== "point" ? undefined : value === timeIndex ? g.zero : states[value]?.initial;
  const before = formulation.auxiliaryStates.length;
  const lifted = penalties.map(({ weight, miss }) => {
    const [initial] = substitute(g, [miss], atStart);
    if (pointsRead([miss]).some((index) => !atStart(g.input("point", index)))) {
      return { weight, miss };
    }
    const derivatives = gradient(g, miss, timeIndex + 1);
    const rate = g.add(
      derivatives[timeIndex],
      g.sum(states.map((_, i) => g.mul(derivatives[i], formulation.dynamics[0][i]))),
    );
    const left = addAuxiliary(problem, formulation, "auxiliaryStates");
    addAuxiliary(problem, formulation, "auxiliaryStates", {
      initial,
      final: g.zero,
      guess: [initial, g.zero],
    });
    formulation.dynamics[0].splice(
      -1,
      1,
      g.sub(rate, g.apply("ratio", left, formulation.dilation)),
    );
    return { weight, miss: left };
  });
  if (formulation.auxiliaryStates.length > before) {
    formulation.cost = g.add(rest, sumSquares(problem, lifted));
  }
}
