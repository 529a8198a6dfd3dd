/** What expressions under `simulate` read beside the parameters and the `point`. A graph holds these as its `weight`. */
import { InputError } from "../../errors.ts";
import type { Graph, Node } from "../graph/graph.ts";
import { inOrder, substitute } from "../graph/walk.ts";
import type { Functionals } from "./functionals.ts";

/**
 * - `noise`: one of navigation's standard normal numbers.
 * - `planned`, `plan_parameter`: an entry of the vehicle's `point`, or a parameter, as the current plan has it.
 * - `placeholder`: in the planner's problem, what stands for anything that only the vehicle knows.
 */
const KINDS = ["noise", "planned", "plan_parameter", "placeholder"] as const;
type Kind = typeof KINDS[number];

export function sideInput(graph: Graph, kind: Kind, index: number): Node {
  return graph.input("weight", KINDS.length * index + KINDS.indexOf(kind));
}

export function sideInputOf({ value }: Node): { kind: Kind; index: number } {
  return { kind: KINDS[value % KINDS.length], index: Math.floor(value / KINDS.length) };
}

export function readsSideInput(nodes: readonly Node[]): boolean {
  return inOrder(nodes).some(({ op }) => op === "weight");
}

/** The indices of the side inputs of one kind that the nodes read. */
export function sideInputsRead(nodes: readonly Node[], wanted: Kind): number[] {
  return inOrder(nodes).filter(({ op }) => op === "weight").map(sideInputOf)
    .filter(({ kind }) => kind === wanted).map(({ index }) => index);
}

/** Rewrites the vehicle's expressions to read the plan's variables and parameters. */
export function onPlan(functionals: Functionals, nodes: readonly Node[]): Node[] {
  const { graph } = functionals;
  if (functionals.readBy(nodes).length > 0) {
    throw new InputError(
      "planned(...) takes an expression of one instant. Write it inside peak(...) and the like, not round them.",
    );
  }
  return substitute(graph, nodes, ({ op, value }) => {
    if (op === "point") return sideInput(graph, "planned", value);
    return op === "given" ? sideInput(graph, "plan_parameter", value) : undefined;
  });
}
