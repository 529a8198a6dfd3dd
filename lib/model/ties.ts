import { asLine } from "../graph/affine.ts";
import { evaluate, inOrder } from "../graph/walk.ts";
import type { MeanSlopes } from "./slopes.ts";
import type { System } from "./system.ts";

/**
 * The sets of variables that are entries of one vector in space, and so share a scale. Being
 * declared as one vector is no evidence: its entries may have different units.
 */
export function findTies(system: System, rateSlopes: MeanSlopes): number[][] {
  let ties: number[][] = [];
  const tie = (set: number[]): void => {
    const touching = ties.filter((other) => other.some((i) => set.includes(i)));
    const joined = [...new Set([set, ...touching].flat())];
    ties = [...ties.filter((other) => !touching.includes(other)), joined];
  };
  normed(system).forEach(tie);
  system.regions.forEach(({ axes }) => tie(axes.map(({ index }) => index)));
  rotating(system, rateSlopes).forEach(tie);
  // The integral of a vector in space is one too.
  for (const set of ties) {
    tie(system.rates.flatMap(({ op, value }, i) => op === "point" && set.includes(value) ? i : []));
  }
  return ties.filter((set) => set.length > 1);
}

/** Variables that stand side by side in a norm. */
function normed({ graph, rates, inequalities, cost }: System): number[][] {
  return inOrder([...rates, ...inequalities.map(({ excess }) => excess), cost])
    .filter(({ op }) => op === "norm")
    .map(({ args }) => args.map((arg) => asLine(graph, arg)))
    .filter((lines) => lines.every((line) => line && Math.abs(line.slope / lines[0]!.slope) === 1))
    .map((lines) => lines.map((line) => line!.index));
}

/** Pairs of entries of a vector that turn into each other, as those of a quaternion do. */
function rotating({ variables, problem }: System, { entries, mirrors }: MeanSlopes): number[][] {
  const anywhere = variables.map((_, i) => 1.1 + Math.sin(i + 1));
  const slopes = evaluate(entries.map(({ node }) => node), problem.nominal, anywhere);
  return entries.flatMap(({ row, column }, e) => {
    const isSkew = Math.abs(slopes[e] / slopes[mirrors[e]] + 1) < 1e-9;
    return isSkew && variables[row].group === variables[column].group ? [[row, column]] : [];
  });
}
