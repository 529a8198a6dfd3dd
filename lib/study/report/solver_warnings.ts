/** What the nominal case and the audit say about how near the optimum a study is. */
import { LIMITS } from "../../limits.ts";
import type { Method, Settings } from "../../problem/language/settings.ts";
import { costMeasure } from "../../solver/nominal/multi_start.ts";
import type { NominalSolution } from "../../solver/nominal/nominal_solution.ts";
import type { Audit } from "../audit/audit.ts";
import { CAUSES } from "../audit/audit_service.ts";
import { UNBOUNDED_COST } from "../diagnosis/likely_cause.ts";
import { figure, percent } from "./wording.ts";

/**
 * Fractions of the cost. Starts that end more than `FAR_APART` apart have found different optima, and an
 * audit that gains more than `NOTABLE_GAIN` on a run gives a warning.
 */
const FAR_APART = 0.01;
const NOTABLE_GAIN = 0.005;

const STEPS = { nodes: "more nodes", starts: "more starts", tolerance: "a tighter tolerance" };
const LIST = new Intl.ListFormat("en-GB");

/** What the set-up has found that a reader of the figures should know, by the kind of warning. */
export function nominalWarnings(nominal: NominalSolution): Record<string, string[]> {
  const { best, isUnstable, gainAtLimit } = nominal;
  return {
    local_optima: localOptimaWarnings(nominal),
    unbounded: best.isUnbounded ? [UNBOUNDED_COST] : [],
    unstable_plant: isUnstable
      ? [
        "The plant is unstable, so that no plan can be flown open loop. Each run was verified interval by interval " +
        "instead: every interval is flown from its own node, and the gaps at the nodes together are held to the tolerance " +
        "of a final value. A real flight needs feedback.",
      ]
      : [],
    coarse_mesh: gainAtLimit
      ? [
        `The mesh is at its limit, with ${best.points.length} nodes, and is still too coarse: its last refinement gained ${
          percent(gainAtLimit)
        } of the cost. The optimum is better by about as much.`,
      ]
      : [],
  };
}

function localOptimaWarnings({ costs, best }: NominalSolution): string[] {
  const spread = Math.abs(costs.at(-1)! - costs[0]) / costMeasure(best);
  if (!(spread > FAR_APART)) return [];
  return [
    `There are several local optima: from ${costs.length} guesses, the nominal case ended at costs of ${
      costs.map((cost) => figure(cost, 4)).join(", ")
    }. The runs start from the best of them. Another may be better for some runs: --starts 8 tries each from more guesses.`,
  ];
}

export function auditInWords(audit: Audit): string {
  if (audit.loop === undefined) return costAuditInWords(audit);
  const { runs: { length }, nodes, failed, moved, changed } = audit.loop;
  const isSteady = failed.length + moved.length + changed.length === 0;
  return `${costAuditInWords(audit)} In ${length} run${
    length === 1 ? "" : "s"
  } flown again with ${nodes} nodes, ${
    isSteady
      ? "no result moved by a fifth, and no requirement changed its outcome"
      : "results changed"
  }.`;
}

function costAuditInWords({ runs, mean, worst, steps = [...CAUSES] }: Audit): string {
  if (runs === 0) {
    return "Audit: no run could be solved again, so it is not known how near the optimum they are.";
  }
  const [average, most] = [mean, worst].map((fraction) => `${(100 * fraction!).toFixed(2)}%`);
  const gained = runs === 1
    ? `${most} of the cost`
    : `${average} of the cost on average, and ${most} at worst`;
  const [taken, others] = [true, false].map((isTaken) =>
    LIST.format(
      CAUSES.toReversed().filter((step) => steps.includes(step) === isTaken).map((step) =>
        STEPS[step]
      ),
    )
  );
  return `Audit: ${runs} run${runs === 1 ? "" : "s"} solved again${
    taken && ` with ${taken}`
  } gained ${gained}.${
    others &&
    ` It does not cover ${others.replace(" and ", " or ")}, since those solves did not converge.`
  }`;
}

export function auditWarnings(
  { worst, worst_run, cause }: Audit,
  method: Method,
  { nodes, fast }: Settings,
  isAdapted: boolean = false,
): string[] {
  if (!(worst! > NOTABLE_GAIN)) return [];
  const remedy = method === "paper" ? "Use --method fast" : {
    tolerance: `Most of that came from the tolerance: set solver.fast.tolerance to ${
      figure(fast.tolerance / 4, 1)
    }`,
    starts: "Most of that came from another guess: use --starts 8",
    nodes: nodes >= LIMITS.nodes
      ? `Most of that came from the grid, which is at its limit of ${LIMITS.nodes} nodes and still too coarse`
      : `Most of that came from the grid: set solver.nodes to ${Math.min(2 * nodes, LIMITS.nodes)}${
        isAdapted ? ", and solver.mesh to adaptive" : ""
      }`,
  }[cause!];
  return [`The audit found a cost ${percent(worst)} better for run ${worst_run}. ${remedy}.`];
}
