/** Solves the anchors: a fixed set of cases from within the dispersion, between which the others start. */
import { spreadCases } from "../../problem/sampling/sampling.ts";
import { type Backend, OUTCOME } from "../../methods/scp/backend.ts";
import type { AttemptRunner } from "../attempts/scp_tools.ts";
import { attemptFrom } from "../starts/scp_starts.ts";
import { LocalRegression } from "../starts/local_regression.ts";
import type { NominalSolution } from "./nominal_solution.ts";
import type { Ending } from "../attempts/result.ts";
import {
  type Axis,
  coordinates,
  deviationOf,
  WarmStart,
  type WarmStartFit,
} from "../starts/warm_start.ts";

/** The limit on inner iterations rises by this factor, up to so many times, until the nominal case takes no more than `steady` steps. */
const INNER = { factor: 4, raises: 2, steady: 15 };

/** The anchors double in rounds, up to this many. The first round has two for each coefficient of a plane. */
const MOST_ANCHORS = 1024;
/** They are set-up, so they may take this many multiplications in inner iterations: about a second of `simd`. */
const MOST_WORK = 2e9;
/** An anchor's errors would be in every start near it, so its subproblems get this many times the iterations. */
const CARE = 2;
/** A solve takes one iteration to descend and one to restore feasibility. Below this mean, no more anchors pay. */
const FEW_ITERATIONS = 2.25;

interface Anchor {
  parameters: Float64Array;
  deviation: Float64Array;
  slots: Float64Array;
}

/**
 * Each round of anchors starts from the fit to those before it, and so tests that fit. It is kept only if the
 * last round took fewer iterations than the first, which started from the nominal solution. They are solved by
 * the `simd` kernels whatever the back end, so that every back end gets the same starts.
 */
export async function fitWarmStart(
  runner: AttemptRunner,
  { parameters: centre, best }: NominalSolution,
  { pinned, simd, signal }: { pinned: string[]; simd?: Backend; signal?: AbortSignal },
): Promise<WarmStartFit> {
  const { model, guesser, scaler, system: { problem } } = runner;
  const fit: WarmStartFit = {
    nominal: attemptFrom(model, "warm", best),
    deviation: deviationOf(guesser, centre, best),
  };
  const cases = spreadCases(problem, MOST_ANCHORS, pinned), axes = axesOf([centre, ...cases]);
  if (cases.length === 0 || axes.length === 0) return fit;
  const first = await calibrate(runner, centre, fit), { nodes, states, controls } = model.shape;
  const products = nodes * states * (states + 2 * controls);
  let count = 2 * (axes.length + 1), left = MOST_WORK / products;
  if (first.outcome !== OUTCOME.converged || CARE * first.innerIterations * count > left) {
    return fit;
  }

  const { solve } = simd ?? (await import("../../backends/simd/backend.ts")).simdHere(model);
  const anchors: Anchor[] = [{
    parameters: centre,
    deviation: deviationOf(guesser, centre, first),
    slots: new Float64Array(),
  }];
  const means: number[] = [];
  let fitted = fit;
  for (let done = 0; done < MOST_ANCHORS; done += count, count = done) {
    signal?.throwIfAborted();
    const start = new WarmStart(guesser, fitted), round = cases.slice(done, done + count);
    const endings = await Promise.all(round.map(async (parameters) => {
      const attempt = start.attempt(parameters);
      if (model.settings.fast.max_inner_iterations === undefined) {
        attempt.maxInnerIterations = CARE * fit.nominal.maxInnerIterations;
      }
      const solution = await solve(scaler.job(parameters, attempt));
      return { ...scaler.ending(solution, attempt), slots: solution.memory.slots.slice() };
    }));
    let iterations = 0, inner = 0;
    endings.forEach((ending, i) => {
      const isSolved = ending.outcome === OUTCOME.converged, parameters = round[i];
      iterations += isSolved ? ending.iterations : 2 * fit.nominal.maxIterations;
      inner += ending.innerIterations;
      if (isSolved) {
        const deviation = deviationOf(guesser, parameters, ending);
        anchors.push({ parameters, deviation, slots: ending.slots });
      }
    });
    means.push(iterations / round.length);
    fitted = { ...fit, anchors: samplesOf(anchors, weighted(axes, anchors, fit)) };
    left -= inner;
    const next = inner / round.length * Math.min(done + count, MOST_ANCHORS - done - count);
    if (means.length > 1 && (means.at(-1)! < FEW_ITERATIONS || next > left)) break;
  }
  return means.at(-1)! < means[0] ? fitted : fit;
}

/**
 * Solves the nominal case from its own solution. If the back end wanders from that, its subproblems
 * were cut too short, so they get more iterations.
 */
async function calibrate(
  runner: AttemptRunner,
  centre: Float64Array,
  fit: WarmStartFit,
): Promise<Ending> {
  const isSet = runner.model.settings.fast.max_inner_iterations !== undefined;
  for (let raises = isSet ? 0 : INNER.raises;; raises--) {
    const result = await runner.run(centre, new WarmStart(runner.guesser, fit).attempt(centre));
    const isSteady = result.outcome === OUTCOME.converged && result.iterations <= INNER.steady;
    if (isSteady || raises === 0) return result;
    fit.nominal.maxInnerIterations *= INNER.factor;
  }
}

/** An axis from zero to one for each entry that differs between the cases. */
function axesOf(cases: Float64Array[]): Axis[] {
  return [...cases[0].keys()].flatMap((entry) => {
    const values = cases.map((one) => one[entry]);
    const low = Math.min(...values), high = Math.max(...values);
    return high > low ? { entry, low, high, factor: 1 / (high - low) } : [];
  });
}

function samplesOf(anchors: Anchor[], axes: Axis[]): NonNullable<WarmStartFit["anchors"]> {
  return {
    axes,
    points: anchors.map(({ parameters }) => coordinates(axes, parameters)),
    values: anchors.map(({ deviation }) => deviation),
    slots: anchors.map(({ slots }) => slots),
  };
}

/** Stretches each axis by how far it moves the scaled trajectory, so that near means alike. */
function weighted(axes: Axis[], anchors: Anchor[], { nominal, deviation }: WarmStartFit): Axis[] {
  const overall = new LocalRegression(samplesOf(anchors, axes), anchors.length);
  const { scales } = nominal.scaling, size = nominal.guess.length * scales.length;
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
