import { Guesser } from "../model/guess.ts";
import { buildModel, type Model } from "../model/model.ts";
import { farFromZero, mismatch, Surveyor } from "../model/survey.ts";
import type { System } from "../model/system.ts";
import type { Problem } from "../problem/problem.ts";
import { Reference } from "../solver/reference.ts";
import { usualRanges } from "../study/sampling.ts";
import { coldAttempt, limitsOf, severityAfter } from "./attempts.ts";
import { flightsHere } from "./flights.ts";
import { Pursuit } from "./pursuit.ts";
import { type Trial, Trials } from "./trial.ts";
import { flightPlan } from "./verdict.ts";

export type Pilot = Trial & { parameters: Float64Array };

/** Two solutions are unlike if a scale differs by this factor. */
const UNLIKE = 5;

/** Solves and flies in this thread, in f64. */
export function trialsHere(system: System, model: Model, signal?: AbortSignal): Trials {
  const flights = flightsHere(flightPlan(system.problem));
  return new Trials(system, model, new Reference(model, { signal }), flights);
}

/** Which variables need an offset, as far as the nominal guess shows. */
export function centredByGuess(system: System): boolean[] {
  const nominal = Float64Array.from(system.problem.nominal);
  const guess = new Guesser(system).straight(nominal);
  return farFromZero(new Surveyor(system).survey(nominal, guess, "fast", false));
}

/** Trials of the fast method in this thread, before any solution is known. */
export function firstTrials(system: System, signal?: AbortSignal): Trials {
  return trialsHere(system, buildModel(system, "fast", centredByGuess(system)), signal);
}

export async function solveFromGuess(trials: Trials, parameters: Float64Array): Promise<Trial> {
  const pursuit = new Pursuit(trials, parameters);
  await pursuit.fromGuess(coldAttempt(trials, parameters, 0));
  return pursuit.best();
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
export async function flyPilot(system: System, signal?: AbortSignal): Promise<Pilot | undefined> {
  const nominal = Float64Array.from(system.problem.nominal), typical = typicalCase(system.problem);
  const trials = firstTrials(system, signal), first = await polished(trials, nominal);
  if (typical.every((value, i) => value === nominal[i])) return first;
  const second = await polished(trials, typical);
  const isAlike = first && second && mismatch(first.survey, second.survey) < UNLIKE;
  return isAlike ? first : second ?? first;
}

async function polished(
  trials: Trials,
  parameters: Float64Array,
): Promise<Pilot | undefined> {
  const found = await solveFromGuess(trials, parameters);
  if (found.status !== "converged") return undefined;
  // Once more in its own scales, so that nothing of the way there is passed on.
  const { points: guess, survey: scaling, attempt: { steps } } = found;
  const severity = severityAfter(trials.model, found, scaling);
  const again = await trials.run(parameters, {
    guess,
    scaling,
    steps,
    severity,
    strictness: 1 / severity,
    ...limitsOf(trials.model, "long"),
  });
  return { ...again.status === "converged" ? again : found, parameters };
}
