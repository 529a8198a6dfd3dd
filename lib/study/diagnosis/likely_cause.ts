import { Planner } from "../../guidance/planning/planner.ts";
import { isNodeCountFree, type Problem } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { type AttemptResult, iterationsOf } from "../../solver/attempts/result.ts";
import type { SolvedCase } from "../running/batch.ts";

export const UNBOUNDED_COST =
  "The cost is unbounded: it went on improving without limit, along trajectories that meet every " +
  "constraint. Limit the controls or the design values that drive it, or check the sign of the cost.";

const rounded = (value: number): number => +value.toPrecision(3);

/** The likely cause of a case's failure, and what to try. */
export function likelyCause(
  study: Problem,
  method: Method,
  { solved: { best, history } }: SolvedCase,
): string | undefined {
  const { status, check } = best;
  if (status === "converged") return undefined;
  if (history.some(({ isUnbounded }) => isUnbounded)) return UNBOUNDED_COST;
  const problem = Planner.of(study)?.problem ?? study;
  const isRefused = history.some((one) =>
    one.kind === "interior_point" && one.status === "infeasible"
  );
  if (isRefused && check.passed && best.iterations > 0) {
    return `It is on the edge. The flight is within the tolerances of the check, but no trajectory near it was found to keep "${check.worst}" exactly. Relax that a little, or raise solver.nodes.`;
  }
  switch (status) {
    case "numerical_error":
      return "The equations gave a value that is not finite. Look for a division by zero, or a root or logarithm of a " +
        `negative number, along the guess. Give a guess or a constraint that stays clear of it.${
          method === "paper" ? " If they are stiff, use --method fast." : ""
        }`;
    case "infeasible":
      if (best.iterations === 0) {
        return `The constraint "${check.worst}" is already broken by the fixed initial or final values, or its bounds cross. Change them, or the limit.${
          study.definition.simulate?.navigation
            ? " The first plan starts from what navigation sees, so a limit needs room for its error."
            : ""
        }`;
      }
      return `No trajectory near this one meets everything${whatIsAtFault(problem, best)}.${
        bindingLimits(problem, best)
      } ` +
        "Relax a limit or a boundary value. If you believe that the case can be flown, try a better guess, or --starts 8 with --only for this run.";
    case "unverified":
      return whyUnverified(problem, method, best);
    case "iteration_limit": {
      const iterations = iterationsOf(history);
      const state = check.passed
        ? "The trajectory can be flown, but was still improving"
        : `In the end ${flightFault(problem, best)}`;
      // More iterations help only a case that has used them all.
      const more = iterations >= problem.settings[method].max_iterations
        ? `Raise solver.${method}.max_iterations, or give`
        : "Give";
      const other = method === "paper" ? "Or use --method fast." : finerMesh(problem, best);
      return `It had not settled after ${iterations} iterations. ${state}. ${more} a better guess. ${other}`;
    }
  }
}

function whyUnverified(problem: Problem, method: Method, result: AttemptResult): string {
  const { check: { worst, allowed }, flight } = result;
  if (worst === "time.guess") {
    return "The final time ended as far from time.guess as it may go. Give a nearer guess, or your own bounds in " +
      "time.dilation. If the cost goes on improving with the time, it is unbounded: give time.max.";
  }
  if (worst.endsWith(".duration.guess")) {
    return `A phase's duration ended as far from ${worst} as it may go. Give a nearer guess, or its min and max.`;
  }
  if (!flight.finite) {
    return "The solver has stepped over a place where the equations are not finite, as when a mass reaches zero. " +
      "Add a constraint that keeps the flight clear of it.";
  }
  const remedy = method === "paper"
    ? "Use --method fast, which refines its result."
    : finerMesh(problem, result);
  const orState = allowed > 0 ? " If that much is acceptable, state it as its tolerance." : "";
  return `The solver was satisfied, but ${flightFault(problem, result)}. ${remedy}${orState}`;
}

function finerMesh(problem: Problem, { points }: AttemptResult): string {
  const { mesh } = problem.settings;
  if (isNodeCountFree(problem) || mesh === "adaptive") {
    return `If it needs a finer mesh, set solver.nodes to ${
      2 * points.length
    } and solver.mesh to adaptive.`;
  }
  return problem.time.step
    ? "If it needs a finer mesh, raise solver.nodes."
    : `If it needs a finer mesh, leave out ${
      mesh ? "solver.mesh and " : ""
    }the number of nodes, so that they go where the error is.`;
}

/**
 * Names the constraint most at fault, and what the flight misses. The two differ where a limit is kept at
 * the expense of something else.
 */
function whatIsAtFault(problem: Problem, result: AttemptResult): string {
  const { passed, worst, missed } = result.check;
  const named = `, and "${worst}" is most at fault`;
  if (passed || missed === "dynamics") return named;
  // A trajectory that is far from obeying the dynamics flies anywhere, and its miss says nothing.
  if (worst !== missed && result.check.terminalMiss > 1) return named;
  return `${worst === missed ? ":" : `${named}. To keep that,`} ${flightFault(problem, result)}`;
}

function flightFault({ constraints, units }: Problem, { check, flight }: AttemptResult): string {
  const { missed, use, allowed, worth, terminalMiss } = check;
  if (!flight.finite) return "the flight check met a value that is not finite";
  if (missed === "dynamics") {
    return "the flight does not follow the solver's trajectory, or costs more than it";
  }
  if (missed === "time.guess") return "the final time was far from time.guess";
  if (missed.endsWith(".duration.guess")) return `a duration was far from ${missed}`;
  if (!(allowed > 0)) {
    return worth > 0
      ? `the flight's errors, most of all at "${missed}", save ${rounded(100 * worth)}% of the cost`
      : `the flight misses ${missed} by ${rounded(100 * terminalMiss)}%`;
  }
  const own = constraints.find(({ name }) => name === missed);
  const what = !own
    ? `misses ${missed}`
    : own.isPoint
    ? `misses the condition "${missed}"`
    : `exceeds "${missed}"`;
  const [error, tolerance] = [use * allowed, allowed].map((value) =>
    units.after(String(rounded(value)), missed)
  );
  return `the flight ${what} by ${error}, where ${tolerance} is allowed`;
}

/** Lists the active and the violated constraints, since an active one often explains a missed final value. */
function bindingLimits({ constraints }: Problem, { check }: AttemptResult): string {
  const names = new Set(
    constraints.filter(({ isPoint, equal }, c) => !(isPoint && equal) && check.excesses[c] > -0.01)
      .map(({ name }) => name),
  );
  return names.size > 0 ? ` At or beyond their limits: ${[...names].join(", ")}.` : "";
}
