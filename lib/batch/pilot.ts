import { asWritten } from "../model/form.ts";
import { Guesser } from "../model/guess.ts";
import { liftKinks } from "../model/kinks.ts";
import { liftMisses } from "../model/misses.ts";
import { buildModel, type Model } from "../model/model.ts";
import { farFromZero, Surveyor } from "../model/survey.ts";
import { buildSystem, type System } from "../model/system.ts";
import type { Problem } from "../problem/problem.ts";
import { Reference } from "../solver/reference.ts";
import { coldAttempt, limitsOf } from "./attempts.ts";
import { flightsHere } from "./flights.ts";
import { Pursuit } from "./pursuit.ts";
import { type Trial, Trials } from "./trial.ts";
import { flightPlan } from "./verdict.ts";

/** A system, with its nominal solution if that converged, and the iterations that it took. */
export interface Piloted {
  system: System;
  pilot?: Trial;
  iterations: number;
}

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

/**
 * Solves the nominal case in f64 with the fast method. It gives every other case its scales, its
 * grid and a start, and depends on the problem alone.
 */
export async function flyPilot(system: System, signal?: AbortSignal): Promise<Piloted> {
  const model = buildModel(system, "fast", centredByGuess(system));
  const trials = trialsHere(system, model, signal);
  const nominal = Float64Array.from(system.problem.nominal);
  const pursuit = new Pursuit(trials, nominal);
  await pursuit.fromGuess(coldAttempt(trials, nominal, 0));
  const found = pursuit.best();
  const iterations = pursuit.history.reduce((sum, { solution }) => sum + solution.iterations, 0);
  if (found.status !== "converged") return { system, iterations };
  // Once more in its own scales, so that nothing of the way there is passed on.
  const { points: guess, survey: scaling, attempt: { steps } } = found;
  const polished = await trials.run(nominal, {
    guess,
    scaling,
    steps,
    strictness: 1,
    ...limitsOf(model, "long"),
  });
  return { system, iterations, pilot: polished.status === "converged" ? polished : found };
}

/** The problem with its kinks and final misses lifted, if it has any. */
export function liftedSystem(problem: Problem): System | undefined {
  const form = asWritten(problem);
  liftKinks(problem, form);
  liftMisses(problem, form);
  const isLifted = form.hiddenStates.length + form.hiddenControls.length > 0;
  return isLifted ? buildSystem(problem, form) : undefined;
}

/** The form whose pilot ends clearly cheaper, or else gets there sooner. */
export function better(plain: Piloted, lifted: Piloted): Piloted {
  if (!plain.pilot || !lifted.pilot) return lifted.pilot ? lifted : plain;
  const { maximize, settings } = plain.system.problem;
  const gain = (plain.pilot.flight.results[0] - lifted.pilot.flight.results[0]) *
    (maximize ? -1 : 1) / lifted.pilot.survey.cost;
  if (Math.abs(gain) > settings.check.terminal_tolerance) return gain > 0 ? lifted : plain;
  return lifted.iterations < plain.iterations ? lifted : plain;
}
