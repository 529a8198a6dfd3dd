import type { GuidanceStatistics } from "../statistics/guidance.ts";
import type { Statistics } from "../statistics/statistics.ts";
import { percent, runsInWords } from "./wording.ts";

/**
 * Warns of limits that true flights exceeded. A run's status covers only its first plan.
 */
export function guidanceWarnings(
  statistics: Statistics,
  { limits }: GuidanceStatistics,
): Record<string, string[]> {
  return {
    limit_exceeded: limits.filter(({ exceeded }) => exceeded > 0).map((limit) => {
      const { name, exceeded, worst, worst_run } = limit;
      const most = worst_run === null
        ? ""
        : `, by up to ${percent(worst)}, in run ${runsInWords([worst_run], statistics)}`;
      return `The true flight exceeded ${name} in ${exceeded} of ${statistics.convergence.count} converged runs${most}.`;
    }),
  };
}
