import type { Description } from "../statistics/describe.ts";
import type { ResultLimit } from "../statistics/requirements.ts";
import { foremostResults, resultEqualToCost, type Statistics } from "../statistics/statistics.ts";
import { figure } from "./wording.ts";

const MOST_ROWS = 12;

/** A name with its unit, for a head or an axis. */
export function withUnit(name: string, unit?: string): string {
  return unit ? `${name} (${unit})` : name;
}

/** The sides on which a result needs a bound: those of its requirements, or else both. */
export function boundedSides(limits: ResultLimit[]): ("lower" | "upper")[] {
  return (["lower", "upper"] as const).filter((side) =>
    limits.length === 0 || limits.some((limit) => limit.side === side)
  );
}

/** The one-sided 95/95 bounds on those sides. */
export function boundsInWords(
  { tolerance, missing }: Description,
  sides: ("lower" | "upper")[],
): string {
  const known = sides.filter((side) => tolerance[side] !== null);
  if (known.length === 0) return missing > 0 ? "none" : "–";
  return known.map((side) => `${side} ${figure(tolerance[side])}`).join(", ");
}

/** The head and a row for each of the results that matter most. Empty if no run converged. */
export function resultRows(statistics: Statistics): string[][] {
  const { outputs, units = {}, convergence: { count } } = statistics;
  if (count === 0) return [];
  const rows = foremostResults(statistics, MOST_ROWS).map((name) => {
    const output = outputs[name];
    const { mean, std, min, max } = output;
    const title = withUnit(name, units[name]) +
      (name === resultEqualToCost(statistics) ? ", the cost" : "");
    return count === 1 ? [title, figure(mean, 7)] : [
      title,
      figure(mean),
      figure(std, 3),
      figure(min),
      figure(max),
      boundsInWords(output, boundedSides(statistics.limits[name])),
    ];
  });
  return [
    count === 1
      ? ["result", "value"]
      : ["result", "mean", "deviation", "lowest", "highest", "95/95 bound"],
    ...rows,
  ];
}
