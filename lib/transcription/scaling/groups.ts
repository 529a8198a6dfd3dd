import { asLine } from "../../problem/graph/affine.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { evaluate, inOrder } from "../../problem/graph/walk.ts";
import { isSquare } from "../formulation/squares.ts";
import type { System } from "../formulation/system.ts";
import type { MeanJacobian } from "./mean_jacobian.ts";

/**
 * The sets of variables that are entries of one vector in space, and so share a scale. Being
 * declared as one vector is no evidence: its entries may have different units.
 */
export function sharedScaleGroups(system: System, rateJacobian: MeanJacobian): number[][] {
  const sharedScale = joined([
    ...normed(system),
    ...system.regions.map(({ axes }) => axes.map(({ index }) => index)),
    ...rotating(system, rateJacobian),
  ]);
  // The integral of a vector in space, such as the position of a velocity, is a vector in space too.
  const integrals = sharedScale.flatMap((set) =>
    system.rates.map((rates) =>
      rates.flatMap(({ op, value }, i) => op === "point" && set.includes(value) ? i : [])
    )
  );
  return joined([...sharedScale, ...integrals]);
}

/**
 * The sets of states, and of controls, that are added up as equals somewhere, or whose squares
 * are. They have the same unit, so none should be scaled as if it were nothing beside the others.
 */
export function sameUnitGroups({ rates, inequalities, cost, states }: System): number[][] {
  const isSum = ({ op }: Node): boolean => op === "add" || op === "sub" || op === "neg";
  const roots = [...rates.flat(), ...inequalities.map(({ excess }) => excess), cost];
  const operands = inOrder(roots).flatMap((node) => isSum(node) ? [] : node.args);
  return joined(
    [...new Set([...roots, ...operands])].filter(isSum).flatMap((sum) => {
      const terms = inOrder([sum], (node) => !isSum(node)).flatMap((term) => {
        const [factor, rest] = term.op === "mul" && !term.args[0].moves
          ? term.args
          : [undefined, term];
        const { op, value: index } = isSquare(rest) ? rest.args[0] : rest;
        return op === "point"
          ? [{ index, kind: `${factor?.id} ${isSquare(rest)} ${index < states}` }]
          : [];
      });
      return [...Map.groupBy(terms, ({ kind }) => kind).values()].map((alike) =>
        alike.map(({ index }) => index)
      );
    }),
  );
}

/** Merges the sets that overlap, and drops those with a single member. */
function joined(sets: number[][]): number[][] {
  return sets.filter((set) => set.length > 1).reduce<number[][]>((found, set) => {
    const touching = found.filter((other) => other.some((i) => set.includes(i)));
    return [...found.filter((other) => !touching.includes(other)), [
      ...new Set([set, ...touching].flat()),
    ]];
  }, []);
}

/** The sets of variables that are arguments of one norm, with equal weights. */
function normed({ graph, rates, inequalities, cost }: System): number[][] {
  return inOrder([...rates.flat(), ...inequalities.map(({ excess }) => excess), cost])
    .filter(({ op }) => op === "norm")
    .map(({ args }) => args.map((arg) => asLine(graph, arg)))
    .filter((lines) => lines.every((line) => line && Math.abs(line.slope / lines[0]!.slope) === 1))
    .map((lines) => lines.map((line) => line!.index));
}

/** Pairs of entries of a vector that rotate into each other (∂ẋᵢ/∂xⱼ = −∂ẋⱼ/∂xᵢ), as in a quaternion. */
function rotating(
  { variables, problem }: System,
  { entries, nodes, mirrors }: MeanJacobian,
): number[][] {
  const anywhere = variables.map((_, i) => 1.1 + Math.sin(i + 1));
  const jacobians = nodes.map((own) => evaluate(own, problem.nominal, anywhere));
  return entries.flatMap(({ row, column }, e) => {
    const isSkew = jacobians.some((jacobian) =>
      Math.abs(jacobian[e] / jacobian[mirrors[e]] + 1) < 1e-9
    );
    return isSkew && variables[row].group === variables[column].group ? [[row, column]] : [];
  });
}
