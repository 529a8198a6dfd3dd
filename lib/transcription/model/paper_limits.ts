import type { Node } from "../../problem/graph/graph.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import { hasPhases } from "../../problem/language/control_problem.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { Path } from "../../problem/language/source.ts";
import { fixedValue } from "../formulation/localise.ts";

/**
 * The first feature of a problem that the paper's method does not support. The method has one phase, and only
 * constraints that hold at all times.
 */
export function beyondPaper(problem: Problem): { path: Path; what: string } | undefined {
  const { functionals, constraints, objective, maximize } = problem;
  const found: { path: Path; what: string }[] = [];
  const refuse = (path: Path, what: string): void => void found.push({ path, what });
  const refuseFunctionals = (path: Path, nodes: Node[], isAtEnd: boolean): void => {
    for (const one of functionals.readBy(nodes)) {
      if (one.kind === "integral") refuseFunctionals(path, one.nodes, false);
      else if (one.kind !== "mark") refuse(path, `${one.kind}(...) in the cost`);
      else if (!fixedValue(problem, one) && !(isAtEnd && one.at === "final")) {
        refuse(path, `${one.at}(...) of a free value here`);
      }
    }
  };
  if (hasPhases(problem)) refuse(["phases"], "phases");
  for (const constraint of constraints) {
    if (constraint.guards.length > 0) refuse(constraint.path, "triggered constraints");
    if (constraint.isPoint) refuse(constraint.path, "conditions at a point");
    refuseFunctionals(constraint.path, nodesOf(constraint), false);
  }
  refuseFunctionals([maximize ? "maximize" : "minimize"], [objective], true);
  return found[0];
}

export function refuseForPaper(problem: Problem): void {
  const beyond = beyondPaper(problem);
  if (beyond === undefined) return;
  throw problem.source.error(
    beyond.path,
    `--method paper does not take ${beyond.what}. Use --method fast.`,
  );
}
