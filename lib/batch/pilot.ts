import { Guesser } from "../model/guess.ts";
import { buildModel, type Model } from "../model/model.ts";
import { farFromZero, Surveyor } from "../model/survey.ts";
import type { System } from "../model/system.ts";
import { Reference } from "../solver/reference.ts";
import { coldAttempt, limitsOf, severityAfter } from "./attempts.ts";
import { flightsHere } from "./flights.ts";
import { Pursuit } from "./pursuit.ts";
import { type Trial, Trials } from "./trial.ts";
import { flightPlan } from "./verdict.ts";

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

/** Solves one case from its guess, with the fast method. */
export async function solveHere(
  system: System,
  parameters: Float64Array,
  signal?: AbortSignal,
): Promise<{ trials: Trials; found: Trial }> {
  const trials = trialsHere(system, buildModel(system, "fast", centredByGuess(system)), signal);
  const pursuit = new Pursuit(trials, parameters);
  await pursuit.fromGuess(coldAttempt(trials, parameters, 0));
  return { trials, found: pursuit.best() };
}

/**
 * Solves the nominal case in f64 with the fast method. It gives every other case its scales, its
 * grid and a start, and depends on the problem alone. There is none if it does not converge.
 */
export async function flyPilot(system: System, signal?: AbortSignal): Promise<Trial | undefined> {
  const nominal = Float64Array.from(system.problem.nominal);
  const { trials, found } = await solveHere(system, nominal, signal), { model } = trials;
  if (found.status !== "converged") return undefined;
  // Once more in its own scales, so that nothing of the way there is passed on.
  const { points: guess, survey: scaling, attempt: { steps } } = found;
  const polished = await trials.run(nominal, {
    guess,
    scaling,
    steps,
    strictness: 1,
    severity: severityAfter(model, found, scaling),
    ...limitsOf(model, "long"),
  });
  return polished.status === "converged" ? polished : found;
}
