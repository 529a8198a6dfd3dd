/** What the nominal case and the audit say about how near the optimum a study is. */
import { LIMITS } from "../../limits.ts";
import type { Method, Settings } from "../../problem/language/settings.ts";
import type { NominalSolution } from "../../solver/nominal/nominal_solution.ts";
import type { Audit } from "../audit/audit.ts";
import { figure, percent } from "./wording.ts";

/**
 * Fractions of the cost. Starts that end more than `FAR_APART` apart have found different optima, and an
 * audit that gains more than `NOTABLE_GAIN` on a run gives a warning.
 */
const FAR_APART = 0.01;
const NOTABLE_GAIN = 0.005;

export function localOptimaWarnings({ costs, best }: NominalSolution): string[] {
  const spread = Math.abs(costs.at(-1)! - costs[0]) / best.autoScaling.magnitudes.cost;
  if (!(spread > FAR_APART)) return [];
  return [
    `There are several local optima: from ${costs.length} guesses, the nominal case ended at costs of ${
      costs.map((cost) => figure(cost, 4)).join(", ")
    }. The runs start from the best of them. Another may be better for some runs: --starts 8 tries each from more guesses.`,
  ];
}

export function auditInWords({ runs, mean, worst }: Audit): string {
  if (runs === 0) {
    return "Audit: no run could be solved again, so it is not known how near the optimum they are.";
  }
  const [average, most] = [mean, worst].map((fraction) => `${(100 * fraction!).toFixed(2)}%`);
  const gained = runs === 1
    ? `${most} of the cost`
    : `${average} of the cost on average, and ${most} at worst`;
  return `Audit: ${runs} run${
    runs === 1 ? "" : "s"
  } solved again with more nodes, more starts and a tighter tolerance gained ${gained}.`;
}

export function auditWarnings(
  { worst, worst_run, cause }: Audit,
  method: Method,
  { nodes, fast }: Settings,
): string[] {
  if (!(worst! > NOTABLE_GAIN)) return [];
  const remedy = method === "paper" ? "Use --method fast" : {
    tolerance: `Most of that came from the tolerance: set solver.fast.tolerance to ${
      figure(fast.tolerance / 4, 1)
    }`,
    starts: "Most of that came from another guess: use --starts 8",
    nodes: `Most of that came from the grid: set solver.nodes to ${
      Math.min(2 * nodes, LIMITS.nodes)
    }`,
  }[cause!];
  return [`The audit found a cost ${percent(worst)} better for run ${worst_run}. ${remedy}.`];
}
