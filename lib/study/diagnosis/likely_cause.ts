import { Planner } from "../../guidance/planning/planner.ts";
import { LIMITS } from "../../limits.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { type AttemptResult, iterationsOf } from "../../solver/attempts/result.ts";
import { Guesser } from "../../transcription/formulation/guess.ts";
import { buildSystem } from "../../transcription/formulation/system.ts";
import { ScaleFinder } from "../../transcription/scaling/scales.ts";
import type { SolvedCase } from "../running/batch.ts";

/** The stability limit of the classical Runge-Kutta method, as step length / time constant. */
const STABLE_STEP = 2.7;

const percent = (fraction: number): string =>
  fraction > 1 ? "a long way" : `${+(100 * fraction).toPrecision(3)}%`;

/** The likely cause of a case's failure, and what to try. */
export function likelyCause(
  study: Problem,
  method: Method,
  { solved: { best, history }, known: parameters }: SolvedCase,
): string | undefined {
  const { status, check, steps } = best;
  if (status === "converged") return undefined;
  const problem = Planner.of(study)?.problem ?? study;
  const intervals = stableIntervals(problem, parameters);
  if (best.iterations > 0 && intervals > problem.settings.nodes - 1) return tooStiff(intervals);
  const isRefused = history.some((one) =>
    one.kind === "interior_point" && one.status === "infeasible"
  );
  if (isRefused && check.passed && best.iterations > 0) {
    return `It is on the edge. The flight is within the tolerances of the check, but no trajectory near it was found to keep "${check.worst}" exactly. Relax that a little, or raise solver.nodes.`;
  }
  switch (status) {
    case "numerical_error":
      return "The equations gave a value that is not finite. Look for a division by zero, or a root or logarithm of a " +
        "negative number, along the guess. Give a guess or a constraint that stays clear of it.";
    case "infeasible":
      if (best.iterations === 0) {
        return `The constraint "${check.worst}" is already broken by the fixed initial or final values, or its bounds cross. Change them, or the limit.`;
      }
      return `No trajectory near this one meets everything${whatIsAtFault(problem, method, best)}.${
        bindingLimits(problem, best)
      } ` +
        "Relax a limit or a boundary value. If you believe that the case can be flown, try --starts 8 or a better guess.";
    case "unverified": {
      if (check.worst === "time.guess") {
        return "The final time ended as far from time.guess as it may go. " +
          "Give a nearer guess, or your own bounds in time.dilation.";
      }
      if (check.worst.endsWith(".duration.guess")) {
        return `A phase's duration ended as far from ${check.worst} as it may go. ` +
          "Give a nearer guess, or its min and max.";
      }
      if (check.worst === "dynamics") {
        return "Flown open loop, the controls cost more than the solver found. Unstable dynamics or a very heavy " +
          "penalty do that: shorten the time, lighten the penalty, or use --backend reference, which solves in f64.";
      }
      const grid = method === "fast" && steps >= LIMITS.steps
        ? "solver.nodes"
        : `solver.steps (it reached ${steps}) or solver.nodes`;
      return `The solver was satisfied, but ${
        flightFault(problem, method, best)
      }. Its grid is probably too coarse: raise ${grid}. Or the dynamics are too unstable to be flown open loop for so long.`;
    }
    case "iteration_limit": {
      const iterations = iterationsOf(history);
      const state = check.passed
        ? "The trajectory can be flown, but was still improving"
        : `In the end ${flightFault(problem, method, best)}`;
      const loosen = method === "fast"
        ? "loosen solver.fast.tolerance, raise solver.nodes"
        : "use --method fast";
      return `It had not settled after ${iterations} iterations. ${state}. Raise solver.${method}.max_iterations, ${loosen}, or give a better guess.`;
    }
  }
}

/** The fewest intervals on which integration along the guess is stable, with the most steps allowed. */
function stableIntervals(problem: Problem, parameters: Float64Array): number {
  const system = buildSystem(problem);
  const guess = new Guesser(system).straight(parameters);
  return new ScaleFinder(system).find(parameters, guess, false).stiffnessRatio /
    (STABLE_STEP * LIMITS.steps);
}

function tooStiff(intervals: number): string {
  const nodes = Math.ceil(1.5 * intervals) + 1;
  return "A state settles or swings too fast for the grid. " +
    (nodes <= LIMITS.nodes
      ? `Raise solver.nodes to ${nodes}.`
      : "Even the most solver.nodes are too few: replace that state by its settled value.");
}

/**
 * Names the constraint most at fault, and what the flight misses. The two differ where a limit is kept at
 * the expense of something else.
 */
function whatIsAtFault(problem: Problem, method: Method, result: AttemptResult): string {
  const { passed, worst, missed } = result.check;
  const named = `, and "${worst}" is most at fault`;
  if (passed || missed === "dynamics") return named;
  return `${worst === missed ? "" : named}: ${flightFault(problem, method, result)}`;
}

function flightFault(
  { constraints, settings }: Problem,
  method: Method,
  { check, flight }: AttemptResult,
): string {
  const { terminalMiss, maxViolation, missed: worst } = check;
  if (!flight.finite) return "the flight check met a value that is not finite";
  if (worst === "dynamics") {
    return "the flight does not follow the solver's trajectory, or costs more than it";
  }
  if (worst === "time.guess") return "the final time was far from time.guess";
  if (worst.endsWith(".duration.guess")) return `a duration was far from ${worst}`;
  if (constraints.some(({ name, isPoint }) => isPoint && name === worst)) {
    const miss = maxViolation * settings.check.terminal_tolerance /
      settings[method].limit_tolerance;
    return `the flight misses the condition "${worst}" by ${percent(miss)}`;
  }
  return /\.(final|max|duration)$/.test(worst)
    ? `the flight misses ${worst} by ${percent(terminalMiss)}`
    : `the flight exceeds "${worst}" by ${percent(maxViolation)}`;
}

/** Lists the active and the violated constraints, since an active one often explains a missed final value. */
function bindingLimits({ constraints }: Problem, { check }: AttemptResult): string {
  const names = new Set(
    constraints.filter(({ isPoint, equal }, c) => !(isPoint && equal) && check.excesses[c] > -0.01)
      .map(({ name }) => name),
  );
  return names.size > 0 ? ` At or beyond their limits: ${[...names].join(", ")}.` : "";
}
