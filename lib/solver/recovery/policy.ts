/** Studies, re-plans, the audit and the nominal solution differ only in these values. */
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Method, Settings } from "../../problem/language/settings.ts";
import { STRETCHES } from "../attempts/interior_point_solver.ts";

export interface Policy {
  /** The most iterations of a case, over all its attempts and methods. */
  budget: number;
  /** The most attempts of the fast method on one form of the problem. */
  scpAttempts: number;
  /** Whether an attempt of the fast method that has not settled is made again, before any other way is tried. */
  persists: boolean;
  /** Whether the interior-point solver takes over from the fast method, on the problem as it is posed. */
  fallsBack: boolean;
  /** The numbered guesses from which the interior-point solver then starts afresh, in turn. */
  guesses: number[];
  relaxation?: Relaxation;
}

/**
 * Easier forms of a problem, by their level. Level 0 is the problem as it is posed.
 *
 * - `node_spacing`: triggers keep the nodes about evenly spaced, which also bounds the final time. Level 1 drops
 *   that bound, so that it makes no case infeasible.
 * - `penalties`: final values and limits on states become exact penalties, at a higher price on each level.
 *   A shortfall up to `tolerance` counts as none.
 */
export type Relaxation =
  | { kind: "node_spacing" }
  | { kind: "penalties"; levels: number; tolerance: number };

/** One search from one start, with no fallback: for the nominal solution and the audit. */
export function singleSearch(budget: number): Policy {
  return { budget, scpAttempts: 1, persists: false, fallsBack: false, guesses: [] };
}

/** For a case of a study or a benchmark. With several starts, only the first goes on to further guesses. */
export function studyPolicy(
  { settings, phases }: ControlProblem,
  method: Method,
  { start, hasEvenNodes }: { start: number; hasEvenNodes: boolean },
): Policy {
  // A free time is also tried at its longest, where a trajectory is easiest to find.
  const longest = STRETCHES.indexOf(Math.max(...STRETCHES));
  const isTimeFixed = phases.every(({ duration }) => duration.fixed);
  return {
    budget: settings[method].max_iterations,
    scpAttempts: 3,
    persists: true,
    fallsBack: method === "fast",
    guesses: start > 0 ? [] : isTimeFixed ? [0] : [longest, 0],
    relaxation: hasEvenNodes ? { kind: "node_spacing" } : undefined,
  };
}

/** For a plan in flight, which must end with something to fly. It is not solved strictly unless it `mayBeFeasible`. */
export function replanPolicy({ fast, check }: Settings, mayBeFeasible: boolean): Policy {
  return {
    budget: fast.max_iterations,
    scpAttempts: 2,
    persists: false,
    fallsBack: mayBeFeasible,
    guesses: [],
    relaxation: { kind: "penalties", levels: 4, tolerance: check.terminal_tolerance },
  };
}
