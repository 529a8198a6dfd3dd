import { affine } from "../../problem/graph/affine.ts";
import type { Node, Operation } from "../../problem/graph/graph.ts";
import { evaluate, fold, inOrder, substitute } from "../../problem/graph/walk.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { addAuxiliary, type Formulation } from "./formulation.ts";
import { asLength, type Length } from "./regions.ts";
import { isSquare } from "./squares.ts";

/**
 * The norm of a control has a kink at zero, and a coasting vehicle sits on it. This replaces the norm by an
 * auxiliary control σ, with the cone ‖u‖ ≤ σ. The relaxation is lossless as long as a larger σ costs more.
 * The flight check flies the equations as written, and so catches a case where it was not.
 */
export function liftNorms(problem: ControlProblem, formulation: Formulation): void {
  const { graph, states, controls } = problem;
  const taken = new Set<number>();
  const isFree = (index: number): boolean =>
    index >= states.length && index < states.length + controls.length && !taken.has(index);
  const roots = [...formulation.dynamics, ...formulation.integrands].flat();
  const unsquared = inOrder(roots).flatMap((node) => isSquare(node) ? [] : node.args);
  for (const kink of new Set([...roots, ...unsquared])) {
    const length = kink.moves ? asLength(graph, kink) : undefined;
    if (!length?.axes.every(({ index }) => isFree(index))) continue;
    if (
      formulation.conditions.some(({ difference }) =>
        boundOn(problem, kink, difference) === "floor"
      )
    ) {
      continue;
    }
    length.axes.forEach(({ index }) => taken.add(index));
    lift(problem, formulation, kink, length);
  }
}

/**
 * The norm of a final miss has a kink where the target is reached. Each such norm that the cost adds is
 * replaced by an auxiliary control σ, with the cone ‖miss‖ ≤ σ at the last node.
 */
export function liftFinalNorms(problem: ControlProblem, formulation: Formulation): void {
  const { graph: g, states, nominal } = problem;
  const taken = new Set<number>();
  const { offset, terms } = affine(g, formulation.cost);
  const lifted = [...terms].map(([term, weight]) => {
    const [free] = substitute(
      g,
      [term],
      ({ op, value }) => op === "point" ? states[value]?.final : undefined,
    );
    const length = free.moves && evaluate([weight], nominal)[0] > 0 ? asLength(g, free) : undefined;
    if (!length?.axes.every(({ index }) => index < states.length && !taken.has(index))) {
      return g.mul(weight, term);
    }
    length.axes.forEach(({ index }) => taken.add(index));
    const { norm, slack } = addSlack(problem, formulation, length);
    formulation.finalCones.push(g.sub(norm, slack));
    return g.mul(weight, g.times(length.factor, slack));
  });
  if (taken.size > 0) formulation.cost = g.sum([offset, ...lifted]);
}

/** Adds the auxiliary control σ that bounds a norm. Its initial guess is the norm's value. */
function addSlack(
  problem: ControlProblem,
  formulation: Formulation,
  { axes }: Length,
): { parts: Node[]; norm: Node; slack: Node } {
  const { graph: g } = problem;
  const parts = axes.map(({ index, centre }) => g.sub(g.input("point", index), centre));
  const norm = g.apply("norm", ...parts);
  const slack = addAuxiliary(problem, formulation, "auxiliaryControls");
  problem.phases.forEach((_, phase) =>
    formulation.followers.push({ phase, at: "path", input: slack, value: norm })
  );
  return { parts, norm, slack };
}

/**
 * How `excess <= 0` bounds a norm: from above, from below by a positive value, which keeps it off the kink,
 * or from below by zero or less.
 */
function boundOn(
  { graph, nominal }: ControlProblem,
  length: Node,
  excess: Node,
): "ceiling" | "floor" | "zero" | undefined {
  const { offset, terms } = affine(graph, excess);
  if (terms.size > 1 || !terms.has(length)) return undefined;
  const [weight, least] = evaluate([terms.get(length)!, offset], nominal);
  return weight > 0 ? "ceiling" : least > 0 ? "floor" : "zero";
}

function lift(problem: ControlProblem, formulation: Formulation, kink: Node, length: Length): void {
  const { graph: g } = problem;
  const { factor } = length;
  const { parts, norm, slack } = addSlack(problem, formulation, length);
  const replaced = (roots: Node[], by: Node): Node[] =>
    fold<Node>(roots, (node, args) => {
      if (node === kink) return g.times(factor, by);
      const isKept = args.length === 0 || (isSquare(node) && node.args[0] === kink);
      return isKept ? node : g.apply(node.op as Operation, ...args);
    });
  formulation.cones.push(g.sub(norm, slack));
  formulation.dynamics = formulation.dynamics.map((rates) => replaced(rates, slack));
  formulation.integrands = formulation.integrands.map((rates) => replaced(rates, slack));
  // Where ‖u‖ = σ, ‖(σ, u)‖ / √2 equals ‖u‖. An upper limit on it is a ball round the cone's apex, and the
  // intersection of the two has an exact projection.
  const ball = g.times(Math.SQRT1_2, g.apply("norm", slack, ...parts));
  for (const condition of formulation.conditions) {
    const bound = boundOn(problem, kink, condition.difference);
    if (bound) {
      [condition.difference] = replaced([condition.difference], bound === "ceiling" ? ball : slack);
    }
  }
}
