import type { SolvedCase } from "../batch/batch.ts";
import type { Trial } from "../batch/trial.ts";
import { LIMITS } from "../limits.ts";
import type { Problem } from "../problem/problem.ts";
import type { Method } from "../problem/settings.ts";

const percent = (share: number): string => `${+(100 * share).toPrecision(3)}%`;

/** The likely cause of a case's failure, and what to try. */
export function likelyCause(
  problem: Problem,
  method: Method,
  { best, history }: SolvedCase,
): string | undefined {
  const { status, verdict, attempt, solution } = best;
  switch (status) {
    case "converged":
      return undefined;
    case "numerical_error":
      return "The equations gave a value that is not finite. Look for a division by zero, or a root or logarithm of a " +
        "negative number, along the guess. Give a guess or a constraint that stays clear of it.";
    case "infeasible":
      if (solution.iterations === 0) {
        return `The fixed initial or final values already break the constraint "${verdict.worst}". Change them, or the limit.`;
      }
      return `No trajectory near this one meets everything: ${flightFault(best)}.${
        bindingLimits(problem, best)
      } ` +
        "Relax a limit or a boundary value. If you believe that the case can be flown, try --starts 8 or a better guess.";
    case "unverified": {
      const grid = method === "fast" && attempt.steps >= LIMITS.steps
        ? "solver.nodes"
        : `solver.steps (it reached ${attempt.steps}) or solver.nodes`;
      return `The solver was satisfied, but ${
        flightFault(best)
      }. Its grid is probably too coarse: raise ${grid}.`;
    }
    case "iteration_limit": {
      const iterations = history.reduce((sum, trial) => sum + trial.solution.iterations, 0);
      const state = verdict.passed
        ? "The trajectory can be flown, but was still improving"
        : `In the end ${flightFault(best)}`;
      const loosen = method === "fast"
        ? "loosen solver.fast.tolerance, raise solver.nodes"
        : "use --method fast";
      return `It had not settled after ${iterations} iterations. ${state}. Raise solver.${method}.max_iterations, ${loosen}, or give a better guess.`;
    }
  }
}

function flightFault({ verdict: { worst, terminalMiss, maxViolation }, flight }: Trial): string {
  if (!flight.finite) return "the flight check met a value that is not finite";
  return /\.(final|max)$/.test(worst)
    ? `the flight misses ${worst} by ${percent(terminalMiss)}`
    : `the flight exceeds "${worst}" by ${percent(maxViolation)}`;
}

/** A missed final value is often the doing of a limit that is kept. */
function bindingLimits({ constraints }: Problem, { verdict }: Trial): string {
  const names = new Set(
    constraints.filter((_, c) => verdict.shares[c] > -0.01).map(({ name }) => name),
  );
  return names.size > 0 ? ` At or beyond their limits: ${[...names].join(", ")}.` : "";
}
