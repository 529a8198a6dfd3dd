/**
 * Builds the warm-start library: solutions of fixed cases spread over the dispersions, from which the
 * starts of other cases are interpolated.
 */

import { pauser, unlessAborted } from "../../base/threads/pause.ts";
import { type Backend, type Job, OUTCOME } from "../../methods/scp/backend.ts";
import { metricAt } from "../../methods/scp/metric.ts";

import type { Problem } from "../../problem/language/problem.ts";
import { spreadCases } from "../../problem/sampling/sampling.ts";

import type { Model, Scaling } from "../../transcription/model/model.ts";
import type { AttemptResult, Ending } from "../attempts/result.ts";
import type { Scaler } from "../attempts/scaler.ts";
import type { Tools } from "../attempts/tools.ts";
import { LocalRegression } from "../starts/local_regression.ts";
import { attemptFrom, scalingAfter } from "../starts/scp_starts.ts";
import {
  type Axis,
  coordinates,
  deviationOf,
  WarmStart,
  type WarmStartFit,
} from "../starts/warm_start.ts";
import { libraryAxes } from "./library_axes.ts";
import type { NominalSolution } from "./nominal_solution.ts";

/**
 * The library doubles in rounds, up to this many entries. The first round has two per coefficient of the
 * linear regression.
 */
const MOST_ENTRIES = 1024;
/** The library's work limit, in multiplications of inner iterations: about a second on `simd`. */
const MOST_WORK = 2e9;
/** A linearisation costs about as much as this many inner iterations for each Runge-Kutta step. */
const LINEARISATION = 10;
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
  ending: Ending;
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
  const pause = pauser(signal);
  const fit: WarmStartFit = {
    nominal: attemptFrom(model.settings, "warm", best),
    deviation: deviationOf(guesser, centre, best),
  };
  const condition = async (): Promise<void> => {
    Object.assign(fit.nominal, await metricAt(model, scaler.job(centre, fit.nominal), pause));
  };
  await condition();
  const cases = spreadCases(problem, MOST_ENTRIES, pinned);
  const jobOf = (parameters: Float64Array): Job =>
    scaler.job(parameters, new WarmStart(guesser, fit).fromNominal(parameters));
  const axes = await libraryAxes(model, centre, cases, jobOf, pause);
  if (axes.length === 0) return fit;

  const { solve } = simd ?? (await import("../../backends/simd/backend.ts")).simdHere(model);
  const { nodes, states, controls } = model.shape;
  let left = MOST_WORK / (nodes * states * (states + 2 * controls));
  const entries: Entry[] = [];
  /** Adds the cases that converge to the library. Returns their mean iterations and their mean work. */
  const add = async (round: Float64Array[], from: WarmStartFit): Promise<[number, number]> => {
    const start = new WarmStart(guesser, from);
    const solving = round.map(async (parameters): Promise<[Ending, Float64Array]> => {
      const attempt = start.attempt(parameters);
      const solution = await solve(scaler.job(parameters, attempt));
      return [scaler.ending(solution, attempt), solution.memory.slots.slice()];
    });
    let iterations = 0;
    let work = 0;
    (await unlessAborted(Promise.all(solving), signal)).forEach(([ending, slots], i) => {
      const isSolved = ending.outcome === OUTCOME.converged;
      const parameters = round[i];
      iterations += isSolved ? ending.iterations : 2 * fit.nominal.maxIterations;
      work += ending.innerIterations + LINEARISATION * ending.steps * ending.iterations;
      if (isSolved) {
        entries.push({
          ending,
          parameters,
          deviation: deviationOf(guesser, parameters, ending),
          slots,
        });
      }
    });
    left -= work;
    return [iterations / round.length, work / round.length];
  };
  let count = 2 * (axes.length + 1);
  const [, leastWork] = await add([centre], fit);
  if (entries.length === 0 || leastWork * count > left) return fit;
  const means: number[] = [];
  let fitted = fit;
  for (let done = 0; count > 0;) {
    const [iterations, work] = await add(cases.slice(done, done += count), fitted);
    means.push(iterations);
    if (means.length === 1) {
      fit.nominal.scaling = typicalScaling(best, entries, tools);
      await condition();
    }
    fitted = { ...fit, library: samplesOf(entries, weighted(axes, entries, fit)) };
    count = Math.min(done, MOST_ENTRIES - done);
    // The second round tests the first. A later one is cut to the work that is left, and dropped if that is under half.
    if (means.length === 1) continue;
    const affordable = Math.floor(left / work);
    count = iterations < FEW_ITERATIONS || affordable < count / 2 ? 0 : Math.min(count, affordable);
  }
  return means.at(-1)! < means[0] ? fitted : fit;
}

/**
 * The scaling with the root mean square of the entries' own scales, and each limit narrowed as far as any entry needs. A
 * nominal case is often symmetric or far from a limit, and says nothing of what the dispersions then bring.
 */
function typicalScaling(nominal: AttemptResult, entries: Entry[], { verifier }: Tools): Scaling {
  const results = entries.map(({ parameters, ending }) => verifier.verify(parameters, ending));
  const own = scalingAfter(nominal);
  return {
    ...own,
    scales: own.scales.map((_, i) =>
      Math.hypot(...results.map(({ autoScaling }) => autoScaling.scales[i])) /
      Math.sqrt(results.length)
    ),
    sizes: nominal.autoScaling.sizes.map((size, c) =>
      Math.min(
        own.sizes[c],
        ...results.map(({ aimedSizes, autoScaling }) =>
          size * aimedSizes[c] / autoScaling.sizes[c] || size
        ),
      )
    ),
  };
}

function samplesOf(entries: Entry[], axes: Axis[]): NonNullable<WarmStartFit["library"]> {
  return {
    axes,
    points: entries.map(({ parameters }) => coordinates(axes, parameters)),
    values: entries.map(({ deviation }) => Float32Array.from(deviation)),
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
