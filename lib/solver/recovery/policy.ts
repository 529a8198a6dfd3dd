/**
 * How to recover from failed attempts. Studies, re-plans, the audit and the nominal solution each have
 * one.
 */
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Method, Settings } from "../../problem/language/settings.ts";
import { DURATION_FACTORS } from "../attempts/interior_point_solver.ts";

export interface Policy {
  /** The iteration limit of a case, over all its attempts and methods. */
  budget: number;
  /** The most attempts of the fast method on one form of the problem. */
  scpAttempts: number;
  /** Whether the fast method is retried when its own convergence test has not passed. */
  persists: boolean;
  /** Whether the interior-point solver takes over from the fast method, on the problem as it is posed. */
  fallsBack: boolean;
  /** The numbered guesses from which the fallback solver restarts, in order, if its first search fails. */
  guesses: number[];
  /** Whether a solution is solved again with nodes on its triggers' edges, if it has none there. */
  needsEdges?: boolean;
  relaxation?: Relaxation;
  /** What an error that just passes the flight check may be worth, as a fraction of the cost. If given, a repair that loses more is followed up. */
  repairCost?: { tolerance: number; maximize: boolean };
}

/**
 * Easier forms of a problem, by level. Level 0 is the problem as posed.
 *
 * - `node_spacing`: triggers limit the dilation to keep nodes evenly spaced, which also caps the final
 *   time. Level 1 drops that limit, so that it cannot be why a case is called infeasible.
 * - `penalties`: final values and state limits become penalties: quadratic on level 1, and from level 2 on exact, with a higher weight on each
 *   level. Under those, a total violation up to `tolerance` counts as zero.
 */
export type Relaxation =
  | { kind: "node_spacing" }
  | { kind: "penalties"; levels: number; tolerance: number };

/** One search from one start, with no fallback: for the nominal solution and the audit. */
export function singleSearch(budget: number): Policy {
  return { budget, scpAttempts: 1, persists: false, fallsBack: false, guesses: [] };
}

/** The policy of a study's or a benchmark's case. Of several starts, only the first tries further guesses. */
export function studyPolicy(
  { settings, phases, maximize }: ControlProblem,
  method: Method,
  { start, hasEvenNodes, needsEdges }: {
    start: number;
    hasEvenNodes: boolean;
    needsEdges?: boolean;
  },
): Policy {
  // A free final time is also tried at its longest guess, where a feasible trajectory is easiest to find.
  const longest = DURATION_FACTORS.indexOf(Math.max(...DURATION_FACTORS));
  const isTimeFixed = phases.every(({ duration }) => duration.fixed);
  return {
    budget: settings[method].max_iterations,
    scpAttempts: 3,
    persists: true,
    needsEdges,
    fallsBack: method === "fast",
    guesses: start > 0 ? [] : isTimeFixed ? [0] : [longest, 0],
    relaxation: hasEvenNodes ? { kind: "node_spacing" } : undefined,
    repairCost: method === "fast"
      ? { tolerance: settings.check.terminal_tolerance, maximize }
      : undefined,
  };
}

/**
 * The policy of a re-plan, which must end with something to fly. The fallback solver is tried on the
 * unrelaxed problem only if that `mayBeFeasible`.
 */
export function replanPolicy({ fast, check }: Settings, mayBeFeasible: boolean): Policy {
  return {
    budget: fast.max_iterations,
    scpAttempts: 2,
    persists: false,
    fallsBack: mayBeFeasible,
    guesses: [],
    relaxation: { kind: "penalties", levels: 5, tolerance: check.terminal_tolerance },
  };
}
