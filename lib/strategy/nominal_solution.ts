import { flightPlan } from "../flight/check.ts";
import { flightsHere } from "../flight/pool.ts";
import type { Problem } from "../problem/problem.ts";
import { usualRanges } from "../sampling/sampling.ts";
import { AutoScaler, farFromZero, mismatch } from "../scaling/auto_scaler.ts";
import { Reference } from "../solver/reference.ts";
import { Guesser } from "../transcription/guess.ts";
import { buildModel, type Model } from "../transcription/model.ts";
import type { System } from "../transcription/system.ts";
import { AttemptRunner, type SolveResult } from "./attempt_runner.ts";
import { coldAttempt, limitsOf, penaltyFactorAfter } from "./attempts.ts";
import { RestartStrategy } from "./restart_strategy.ts";

export type NominalSolution = SolveResult & { parameters: Float64Array };

/** Two solutions are unlike if a scale differs by this factor. */
const UNLIKE = 5;

/** Solves and flies in this thread, in f64. */
export function runnerHere(system: System, model: Model, signal?: AbortSignal): AttemptRunner {
  const flights = flightsHere(flightPlan(system.problem));
  return new AttemptRunner(system, model, new Reference(model, { signal }), flights);
}

/** Which variables need an offset, as far as the nominal guess shows. */
export function centredByGuess(system: System): boolean[] {
  const nominal = Float64Array.from(system.problem.nominal);
  const guess = new Guesser(system).straight(nominal);
  return farFromZero(new AutoScaler(system).find(nominal, guess, "fast", false));
}

/** AttemptRunner of the fast method in this thread, before any solution is known. */
export function firstRunner(system: System, signal?: AbortSignal): AttemptRunner {
  return runnerHere(system, buildModel(system, "fast", centredByGuess(system)), signal);
}

export async function solveFromGuess(
  runner: AttemptRunner,
  parameters: Float64Array,
): Promise<SolveResult> {
  const strategy = new RestartStrategy(runner, parameters);
  await strategy.fromGuess(coldAttempt(runner, parameters, 0));
  return strategy.best();
}

/** A case from within the dispersion. The nominal one may be on target already, and unlike the rest. */
export function typicalCase(problem: Problem): Float64Array {
  const ranges = usualRanges(problem);
  return Float64Array.from(problem.varied, (name, i) => {
    const [low, high] = ranges.get(name) ?? [problem.nominal[i], problem.nominal[i]];
    return low + (i % 2 === 0 ? 0.75 : 0.25) * (high - low);
  });
}

/**
 * Solves the nominal case in f64, or a typical one if that has quite other scales. It gives every
 * case its scales, its grid and a start, and depends on the problem alone. There is none if neither
 * converges.
 */
export async function solveNominal(
  system: System,
  signal?: AbortSignal,
): Promise<NominalSolution | undefined> {
  const nominal = Float64Array.from(system.problem.nominal), typical = typicalCase(system.problem);
  const runner = firstRunner(system, signal), first = await polished(runner, nominal);
  if (typical.every((value, i) => value === nominal[i])) return first;
  const second = await polished(runner, typical);
  const isAlike = first && second && mismatch(first.autoScaling, second.autoScaling) < UNLIKE;
  return isAlike ? first : second ?? first;
}

async function polished(
  runner: AttemptRunner,
  parameters: Float64Array,
): Promise<NominalSolution | undefined> {
  const found = await solveFromGuess(runner, parameters);
  if (found.status !== "converged") return undefined;
  // Once more in its own scales, so that nothing of the way there is passed on.
  const { points: guess, autoScaling: scaling, attempt: { steps } } = found;
  const penaltyFactor = penaltyFactorAfter(runner.model, found, scaling);
  const again = await runner.run(parameters, {
    guess,
    scaling,
    steps,
    penaltyFactor,
    toleranceFactor: 1 / penaltyFactor,
    ...limitsOf(runner.model, "long"),
  });
  return { ...again.status === "converged" ? again : found, parameters };
}
