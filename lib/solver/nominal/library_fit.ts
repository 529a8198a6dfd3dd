/**
 * Builds the warm-start library: solutions of fixed cases spread over the dispersions, from which the
 * starts of other cases are interpolated.
 */

import { type Backend, OUTCOME } from "../../methods/scp/backend.ts";
import { Reference } from "../../methods/scp/reference.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { spreadCases } from "../../problem/sampling/sampling.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { Ending } from "../attempts/result.ts";
import type { Scaler } from "../attempts/scaler.ts";
import type { Tools } from "../attempts/tools.ts";
import { LocalRegression } from "../starts/local_regression.ts";
import { attemptFrom } from "../starts/scp_starts.ts";
import {
  type Axis,
  coordinates,
  deviationOf,
  WarmStart,
  type WarmStartFit,
} from "../starts/warm_start.ts";
import type { NominalSolution } from "./nominal_solution.ts";

/**
 * The limit on inner iterations is multiplied by `factor`, up to `raises` times, until the nominal case
 * converges within `steady` SCP iterations.
 */
const INNER = { factor: 4, raises: 2, steady: 15 };

/**
 * The library doubles in rounds, up to this many entries. The first round has two per coefficient of the
 * linear regression.
 */
const MOST_ENTRIES = 1024;
/** The library's work limit, in multiplications of inner iterations: about a second on `simd`. */
const MOST_WORK = 2e9;
/**
 * An entry's error would enter every start near it, so it gets this many times the usual inner
 * iterations.
 */
const ENTRY_INNER_FACTOR = 2;
/**
 * The library stops growing once its cases average fewer SCP iterations than this. A solve needs about
 * two: one to descend and one to restore feasibility.
 */
const FEW_ITERATIONS = 2.25;

/** A problem whose nominal case has been solved, with the model that the back ends get. */
export interface Transcribed {
  nominalSolution: NominalSolution;
  tools: Tools;
  model: Model;
  scaler: Scaler;
}

interface Entry {
  parameters: Float64Array;
  deviation: Float64Array;
  slots: Float64Array;
}

/**
 * Each round of library entries is warm-started from the earlier rounds, and so tests them. The library
 * is kept only if the last round averaged fewer iterations than the first, which started from the nominal
 * solution. Entries are always solved on `simd`, so that every back end gets the same starts.
 */
export async function fitWarmStart(
  problem: Problem,
  { tools, model, scaler, nominalSolution: { parameters: centre, best } }: Transcribed,
  { pinned, simd, signal }: { pinned: string[]; simd?: Backend; signal?: AbortSignal },
): Promise<WarmStartFit> {
  const { guesser } = tools;
  const fit: WarmStartFit = {
    nominal: attemptFrom(model.settings, "warm", best),
    deviation: deviationOf(guesser, centre, best),
  };
  const cases = spreadCases(problem, MOST_ENTRIES, pinned);
  const axes = axesOf([centre, ...cases]);
  if (cases.length === 0 || axes.length === 0) return fit;
  const first = await calibrate(centre, fit, { tools, model, scaler }, signal);
  const { nodes, states, controls } = model.shape;
  const products = nodes * states * (states + 2 * controls);
  let count = 2 * (axes.length + 1);
  let left = MOST_WORK / products;
  if (
    first.outcome !== OUTCOME.converged || ENTRY_INNER_FACTOR * first.innerIterations * count > left
  ) {
    return fit;
  }

  const { solve } = simd ?? (await import("../../backends/simd/backend.ts")).simdHere(model);
  const entries: Entry[] = [{
    parameters: centre,
    deviation: deviationOf(guesser, centre, first),
    slots: new Float64Array(),
  }];
  const means: number[] = [];
  let fitted = fit;
  for (let done = 0; done < MOST_ENTRIES; done += count, count = done) {
    signal?.throwIfAborted();
    const start = new WarmStart(guesser, fitted);
    const round = cases.slice(done, done + count);
    const endings = await Promise.all(round.map(async (parameters) => {
      const attempt = start.attempt(parameters);
      if (model.settings.fast.max_inner_iterations === undefined) {
        attempt.maxInnerIterations = ENTRY_INNER_FACTOR * fit.nominal.maxInnerIterations;
      }
      const solution = await solve(scaler.job(parameters, attempt));
      return { ...scaler.ending(solution, attempt), slots: solution.memory.slots.slice() };
    }));
    let iterations = 0;
    let inner = 0;
    endings.forEach((ending, i) => {
      const isSolved = ending.outcome === OUTCOME.converged;
      const parameters = round[i];
      iterations += isSolved ? ending.iterations : 2 * fit.nominal.maxIterations;
      inner += ending.innerIterations;
      if (isSolved) {
        const deviation = deviationOf(guesser, parameters, ending);
        entries.push({ parameters, deviation, slots: ending.slots });
      }
    });
    means.push(iterations / round.length);
    fitted = { ...fit, library: samplesOf(entries, weighted(axes, entries, fit)) };
    left -= inner;
    const next = inner / round.length * Math.min(done + count, MOST_ENTRIES - done - count);
    if (means.length > 1 && (means.at(-1)! < FEW_ITERATIONS || next > left)) break;
  }
  return means.at(-1)! < means[0] ? fitted : fit;
}

/**
 * Solves the nominal case by SCP from its known solution. Slow convergence from there means that the
 * subproblems are cut off too early, so their iteration limit in `fit` is raised.
 */
async function calibrate(
  centre: Float64Array,
  fit: WarmStartFit,
  { tools, model, scaler }: Omit<Transcribed, "nominalSolution">,
  signal?: AbortSignal,
): Promise<Ending> {
  const reference = new Reference(model, { signal });
  const isSet = model.settings.fast.max_inner_iterations !== undefined;
  for (let raises = isSet ? 0 : INNER.raises;; raises--) {
    const attempt = new WarmStart(tools.guesser, fit).attempt(centre);
    const result = scaler.ending(await reference.solve(scaler.job(centre, attempt)), attempt);
    tools.verifier.flightCheck.restore(centre, result.points);
    const isSteady = result.outcome === OUTCOME.converged && result.iterations <= INNER.steady;
    if (isSteady || raises === 0) return result;
    fit.nominal.maxInnerIterations *= INNER.factor;
  }
}

/** An axis from zero to one for each parameter entry that differs between the cases. */
function axesOf(cases: Float64Array[]): Axis[] {
  return [...cases[0].keys()].flatMap((entry) => {
    const values = cases.map((one) => one[entry]);
    const low = Math.min(...values);
    const high = Math.max(...values);
    return high > low ? { entry, low, high, factor: 1 / (high - low) } : [];
  });
}

function samplesOf(entries: Entry[], axes: Axis[]): NonNullable<WarmStartFit["library"]> {
  return {
    axes,
    points: entries.map(({ parameters }) => coordinates(axes, parameters)),
    values: entries.map(({ deviation }) => deviation),
    slots: entries.map(({ slots }) => slots),
  };
}

/** Weights each axis by its effect on the scaled trajectory, so that nearby cases have similar solutions. */
function weighted(axes: Axis[], entries: Entry[], { nominal, deviation }: WarmStartFit): Axis[] {
  const overall = new LocalRegression(samplesOf(entries, axes), entries.length);
  const { scales } = nominal.scaling;
  const size = nominal.guess.length * scales.length;
  const moves = axes.map((_, axis) => {
    const [low, high] = [0.25, 0.75].map((end) => {
      const out = new Float64Array(deviation.length);
      overall.predict(new Float64Array(axes.length).fill(0.5).with(axis, end), out);
      return out.subarray(0, size);
    });
    return Math.sqrt(
      high.reduce((sum, end, j) => sum + ((end - low[j]) / scales[j % scales.length]) ** 2, 0),
    );
  });
  const most = Math.max(...moves);
  return axes.map((axis, i) => ({
    ...axis,
    factor: axis.factor * (most > 0 ? moves[i] / most : 1),
  }));
}
