import { Guesser } from "../model/guess.ts";
import { buildModel } from "../model/model.ts";
import { farFromZero, Surveyor } from "../model/survey.ts";
import type { System } from "../model/system.ts";
import { Reference } from "../solver/reference.ts";
import { coldAttempt, limitsOf } from "./attempts.ts";
import type { Flights } from "./flights.ts";
import { Pursuit } from "./pursuit.ts";
import { type Trial, Trials } from "./trial.ts";

/** Which variables need an offset, as far as the nominal guess shows. */
export function centredByGuess(system: System): boolean[] {
  const nominal = Float64Array.from(system.problem.nominal);
  const guess = new Guesser(system).straight(nominal);
  return farFromZero(new Surveyor(system).survey(nominal, guess, "fast", false));
}

/**
 * Solves the nominal case in f64 with the fast method. It gives every other case its scales, its
 * grid and a start, and depends on the problem alone. There is none if it does not converge.
 */
export async function flyPilot(
  system: System,
  flights: Flights,
  signal?: AbortSignal,
): Promise<Trial | undefined> {
  const model = buildModel(system, "fast", centredByGuess(system));
  const trials = new Trials(system, model, new Reference(model, { signal }), flights);
  const nominal = Float64Array.from(system.problem.nominal);
  const pursuit = new Pursuit(trials, nominal);
  await pursuit.fromGuess(coldAttempt(trials, nominal, 0));
  const found = pursuit.best();
  if (found.status !== "converged") return undefined;
  // Once more in its own scales, so that nothing of the way there is passed on.
  const { points: guess, survey: scaling, attempt: { steps } } = found;
  const polished = await trials.run(nominal, {
    guess,
    scaling,
    steps,
    strictness: 1,
    ...limitsOf(model, "long"),
  });
  return polished.status === "converged" ? polished : found;
}
