import type { Units } from "../../problem/language/units.ts";
import type { LoopAudit } from "../audit/loop_audit.ts";
import type { GuidanceStatistics, SomeRuns } from "../statistics/guidance.ts";
import type { Statistics } from "../statistics/statistics.ts";
import { excessInWords, figure, runsInWords } from "./wording.ts";

/** Warns of what went wrong in the true flights, by the kind of warning. */
export function guidanceWarnings(
  statistics: Statistics,
  guidance: GuidanceStatistics,
): Record<string, string[]> {
  const { limits, never_reached, not_finite, with_failed_plans } = guidance;
  const { count: converged, of } = statistics.convergence;
  const ifAny = ({ count, runs }: SomeRuns, message: (listed: string) => string): string[] =>
    count === 0
      ? []
      : [message(`run ${runsInWords(runs, statistics)}${count > runs.length ? ", ..." : ""}`)];
  return {
    limit_exceeded: limits.filter(({ exceeded }) => exceeded > 0).map((limit) => {
      const { name, exceeded, worst_run } = limit;
      const most = worst_run === null
        ? ""
        : `, by up to ${excessInWords(limit)}, in run ${runsInWords([worst_run], statistics)}`;
      return `The true flight exceeded ${name} in ${exceeded} of ${converged} converged runs${most}.`;
    }),
    never_reached: ifAny(
      never_reached,
      (listed) =>
        `${never_reached.count} of ${converged} converged runs never met the condition that ends the flight or a phase (${listed}), so their outputs are from wherever they stopped. ${
          never_reached.fail_requirements
            ? "They fail every requirement. If they were only late, raise simulate.overtime."
            : "Give simulate.overtime to let them fly on after the plan. A run that still does not meet until then fails every requirement."
        }`,
    ),
    failed_plans: ifAny(
      with_failed_plans,
      (listed) =>
        `A plan that was made in flight failed in ${with_failed_plans.count} of ${of} runs (${listed}). The vehicle then kept to its last plan. To see why, run one with --only.`,
    ),
    not_finite: ifAny(
      not_finite,
      (listed) =>
        `The true flight is not finite in ${not_finite.count} of ${of} runs (${listed}), which count as failed. Look in the equations for a division by zero, the root or logarithm of a negative number, or a loop that is unstable.`,
    ),
  };
}

export function loopAuditWarnings(
  { nodes, failed, moved, changed }: LoopAudit,
  units: Units,
): string[] {
  const findings = [
    ...changed.map(({ name, runs }) =>
      `the requirement ${name} had the other outcome in run ${runs.join(", ")}`
    ),
    ...moved.map(({ name, run, before, after }) =>
      `${name} went from ${figure(before, 3)} to ${
        units.after(figure(after, 3), name)
      } in run ${run}`
    ),
    ...failed.length > 0 ? [`run ${failed.join(", ")} failed`] : [],
  ];
  return findings.length === 0 ? [] : [
    `The true flights depend on the planner's grid. With ${nodes} nodes, ${
      findings.join("; ")
    }. Set solver.nodes to ${nodes}, unless the flight software has the coarser grid. A loop that rings or saturates is also this sensitive: then raise simulate.feedback.errors.`,
  ];
}
