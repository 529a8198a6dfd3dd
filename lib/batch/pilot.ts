import { LIMITS } from "../limits.ts";
import type { Attempt } from "../model/jobs.ts";
import { buildModel } from "../model/model.ts";
import { farFromZero, Surveyor, type Trajectory } from "../model/survey.ts";
import { Guesser } from "../model/guess.ts";
import type { System } from "../model/system.ts";
import { Reference } from "../solver/reference.ts";
import type { Flights } from "./flights.ts";
import { LONG_ATTEMPT, Pursuit, SHORT_ATTEMPT } from "./pursuit.ts";
import { type Trial, Trials } from "./trial.ts";

/** The first attempt at a case about which nothing is known but its guess. */
export function coldAttempt(
  { surveyor, model }: Trials,
  parameters: Float64Array,
  guess: Trajectory,
): Attempt {
  return {
    guess,
    scaling: surveyor.survey(parameters, guess, model.method, false),
    steps: Math.min(model.settings.steps ?? 2, LIMITS.steps),
    strictness: 1,
    maxIterations: SHORT_ATTEMPT,
  };
}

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
export async function flyPilot(system: System, flights: Flights): Promise<Trial | undefined> {
  const model = buildModel(system, "fast", centredByGuess(system));
  const trials = new Trials(system, model, new Reference(model), flights);
  const nominal = Float64Array.from(system.problem.nominal);
  const pursuit = new Pursuit(trials, nominal);
  await pursuit.cold(coldAttempt(trials, nominal, trials.guesser.straight(nominal)));
  const found = pursuit.best();
  if (found.status !== "converged") return undefined;
  // Once more in its own scales, so that nothing of the way there is passed on.
  const polished = await trials.run(nominal, {
    guess: found.points,
    scaling: found.survey,
    steps: found.attempt.steps,
    strictness: found.attempt.strictness,
    maxIterations: LONG_ATTEMPT,
  });
  return polished.status === "converged" ? polished : found;
}
