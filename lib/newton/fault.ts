import type { InteriorPoint } from "./interior_point.ts";

/** A limit whose multipliers are below this share of the penalty has no part in a violation. */
const NEGLIGIBLE = 0.01;
/** Multipliers are only rates, so they cannot rank a limit below one that has less than twice its own. */
const COMPARABLE = 0.5;

/**
 * Names what is at fault, at a point of least violation. The multipliers there say how fast the violation
 * would fall if a limit were relaxed by its size, so it is the limit with the largest, and after it those
 * that are comparable. If no limit has a part in it, it is the final value with the largest.
 */
export function findFaults(
  { program, problem: { sizes, weights }, multipliers }: InteriorPoint,
): string[] {
  if (program.crossed) return [program.crossed];
  const { problem, variables, clock } = program.equations.system;
  const limits = new Map<string, number>(), finals = new Map<string, number>();
  const finalName = (i: number): string => `${i === clock ? "time" : variables[i].group}.final`;
  program.rows.forEach(({ kind, name, variable = -1 }, r) => {
    const share = Math.abs(multipliers[r]) * sizes[r] / weights.penalty;
    if (kind === "defect") {
      // Those of the last interval are left standing.
      const isOwn = variable < problem.states.length || variable === clock;
      if (isOwn && variables[variable].final) finals.set(variables[variable].name, share);
      return;
    }
    if (name) limits.set(name, (limits.get(name) ?? 0) + share);
  });
  const largest = (shares: Map<string, number>): [string, number] =>
    shares.entries().reduce((a, b) => b[1] > a[1] ? b : a, ["", 0]);
  const [[limit, share], [final]] = [largest(limits), largest(finals)];
  return share > NEGLIGIBLE || !final
    ? [limit, ...limits.keys().filter((name) => limits.get(name)! >= COMPARABLE * share)]
    : [finalName(variables.findIndex(({ name }) => name === final))];
}
