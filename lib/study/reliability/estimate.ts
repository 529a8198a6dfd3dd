/**
 * Estimates a small probability of failure: two searches find the ways of failing, a mixture is fitted round them, and
 * a last sample from that fixed mixture gives the estimate. docs/questions.md has the method and its limits.
 */
import { normalCdf, normalQuantile } from "../../problem/sampling/special.ts";
import { lowerBound } from "../statistics/binomial.ts";
import { CONFIDENCE } from "../statistics/describe.ts";
import { type Exploration, explore, unexplained } from "./exploration.ts";
import { Component, fitted, grouped, Mixture, refitted } from "./mixture.ts";
import { nearestOnPlane } from "./planes.ts";
import { descend, type Descent, LEAST_PROBABILITY, oneMargin } from "./subset.ts";
import {
  effectiveSize,
  norm,
  type Point,
  RandomStream,
  sum,
  type Trial,
  type Trials,
} from "./trials.ts";

/** The fractions of the runs for: the first plain sample, each level of the margin, all levels, exploring, and each round of fitting. */
const BUDGET = { plain: 0.05, level: 0.025, levels: 0.3, exploring: 0.14, round: 0.05 };
const ROUNDS = 4;
/** Exploring gets this many runs, or a quarter of all, where its fraction would be fewer. */
const LEAST_EXPLORING = 2000;
/** With so many failures in the first sample, plain sampling will have some 200, and is as good. */
const FAILURES_FOR_PLAIN = 10;
/** The searches' failures are grouped in each of these ways. The fitting then favours the components that serve. */
const GROUPINGS = [1, 2, 4, 8];
/** The shares of the last mixture: the fitted one, the widened dispersions, and the true ones. */
const BLEND = { fitted: 0.92, widened: 0.05, plain: 0.03 };
/** An estimate needs so many effective failures, for a relative standard error of about one over its root. */
export const LEAST_EFFECTIVE = 50;
/** It is refused if it is so many of subset simulation's standard errors below that's estimate. */
const MOST_SHORTFALL = 4;
/** It is refused if the first samples contradict it. A right one is then refused at most this often by each. */
const FALSE_ALARMS = 0.01;
/** It is refused too if this fraction of the widened failures is likely to be of ways that were not found, each with so much of the probability. */
const MOST_UNFOUND = 0.05;
const MATTERS = 0.002;

export interface WeightedFailure extends Trial {
  /** Its part of the probability. */
  weight: number;
}

export interface Estimate {
  method: "plain_sampling" | "importance_sampling";
  /** Undefined if there is a `doubt`. */
  probability?: number;
  interval?: [number, number];
  doubt?: string;
  /** The failures of the last sample, and the points round which they were sought. */
  failures: WeightedFailure[];
  centres: Point[];
}

/** It uses all of `runs`, unless it finds no failure. */
export async function estimate(trials: Trials, runs: number, seed: number): Promise<Estimate> {
  const { dimensions } = trials;
  const random = new RandomStream(seed);
  const part = (name: keyof typeof BUDGET): number => Math.floor(BUDGET[name] * runs);
  const plainly = (count: number): Promise<Trial[]> =>
    trials.run(Array.from({ length: count }, () => random.point(dimensions)), "sampling plainly");
  const sample = await plainly(part("plain"));
  if (failing(sample).length >= FAILURES_FOR_PLAIN) {
    // The first sample has chosen the method, so it would bias the estimate.
    return plainEstimate(await plainly(runs - trials.used));
  }
  const descent = await descend(trials, random, sample, {
    size: part("level"),
    most: part("levels"),
  });
  const exploration = await explore(
    trials,
    random,
    Math.max(part("exploring"), Math.min(Math.floor(runs / 4), LEAST_EXPLORING)),
  );
  const { edges, widening } = exploration;
  const seeds = pointsOf([...new Set(descent.failures)]);
  if (seeds.length + edges.length === 0) {
    return {
      method: "importance_sampling",
      doubt: noFailure(descent, widening),
      failures: [],
      centres: [],
    };
  }
  const widened = new Component(new Float64Array(dimensions), widening ** 2);
  const tried = [...descent.tried, ...exploration.sample];
  const marginOf = oneMargin(sample);
  const planesBy = (groups: Point[][]): Component[] =>
    groups.flatMap((group) => nearestOnPlane(group, tried, marginOf) ?? []).map((point) =>
      new Component(point)
    );
  const planes = planesBy([seeds, pointsOf(failing(exploration.sample))].flatMap(groupsOf));
  const first = [
    ...componentsRound(seeds, edges),
    ...planes,
    ...pointsOf(failing(sample)).map((point) => new Component(point)),
    widened,
  ];
  const found = await adapted(trials, random, Mixture.even(first), part("round"), (more) => {
    tried.push(...more);
    const failures = pointsOf(failing(more));
    return planesBy(failures.length > 0 ? grouped(failures, 2 * GROUPINGS.at(-1)!) : []);
  });
  const mixture = Mixture.blend([
    [BLEND.fitted, found.evened(0.2)],
    [BLEND.widened, Mixture.even([widened])],
    [BLEND.plain, Mixture.even([new Component(widened.mean)])],
  ]);
  const count = runs - trials.used;
  const last = await trials.run(
    mixture.sample(random, count),
    "importance sampling",
  );
  const failures = failing(last).map((trial) => ({
    ...trial,
    weight: 1 / (count * mixture.ratioAt(trial.point)),
  }));
  const centres = found.components.map(({ mean }) => mean);
  const probability = sum(failures.map(({ weight }) => weight));
  const size = effectiveSize(failures.map(({ weight }) => weight));
  const doubt = doubtOf(size, descent, probability) ??
    contradicted(sample, exploration, probability) ??
    unfinished(exploration, seeds, centres, probability);
  if (doubt) return { method: "importance_sampling", doubt, failures, centres };
  const interval = intervalOf(failures.map(({ weight }) => weight));
  return { method: "importance_sampling", probability, interval, failures, centres };
}

/**
 * Normal in the logarithm, with the variance of a weighted Poisson sum. Large weights are rare, so a sample mostly has
 * too few of them: the upper end allows for one more of the largest (as Fay and Feuer's does).
 */
function intervalOf(weights: number[]): [number, number] {
  const end = (own: number[], side: number): number =>
    sum(own) *
    Math.exp(side * normalQuantile((1 + CONFIDENCE) / 2) / Math.sqrt(effectiveSize(own)));
  return [
    end(weights, -1),
    Math.min(1, end([...weights, weights.reduce((a, b) => Math.max(a, b))], 1)),
  ];
}

function failing(trials: Trial[]): Trial[] {
  return trials.filter(({ fails }) => fails);
}

/** With the interval of Clopper and Pearson. */
function plainEstimate(sample: Trial[]): Estimate {
  const failures = failing(sample).map((trial) => ({ ...trial, weight: 1 / sample.length }));
  const bound = (count: number): number => lowerBound(count, sample.length, (1 + CONFIDENCE) / 2);
  const groups = failures.length > 0
    ? grouped(failures.map(({ point }) => point), GROUPINGS.at(-1)!)
    : [];
  return {
    method: "plain_sampling",
    probability: failures.length / sample.length,
    interval: [bound(failures.length), 1 - bound(sample.length - failures.length)],
    failures,
    centres: groups.map((group) => fitted(group, group.map(() => 1), group.length).mean),
  };
}

function pointsOf(trials: Trial[]): Point[] {
  return trials.map(({ point }) => point);
}

function groupsOf(points: Point[]): Point[][] {
  return GROUPINGS.filter((count) => count <= points.length / 2).flatMap((count) =>
    grouped(points, count)
  );
}

function componentsRound(seeds: Point[], edges: Point[]): Component[] {
  const ofGroups = (points: Point[], independent: number): Component[] =>
    groupsOf(points).map((group) =>
      fitted(group, group.map(() => 1), Math.max(1, independent * group.length))
    );
  // Neighbours in a chain are much alike.
  return [
    ...seeds.length === 1 ? [new Component(seeds[0])] : ofGroups(seeds, 1 / 3),
    ...ofGroups(edges, 1).map(({ mean }) => new Component(mean)),
    ...edges.map((edge) => new Component(edge)),
  ];
}

/** Samples and refits in rounds. Every failure so far is weighted against all rounds' mixtures together. `propose` may add components after a round. */
async function adapted(
  trials: Trials,
  random: RandomStream,
  first: Mixture,
  size: number,
  propose: (trials: Trial[]) => Component[],
): Promise<Mixture> {
  const drawnFrom: Mixture[] = [];
  const failures: { point: Point; ratio: number }[] = [];
  let found = first;
  for (let round = 1; round <= ROUNDS; round++) {
    const mixture = found.evened(0.5);
    const points = mixture.sample(random, size);
    const own = await trials.run(points, `fitting, round ${round}`);
    for (const { point } of failing(own)) {
      failures.push({ point, ratio: sum(drawnFrom.map((earlier) => earlier.ratioAt(point))) });
    }
    drawnFrom.push(mixture);
    for (const failure of failures) failure.ratio += mixture.ratioAt(failure.point);
    if (failures.length === 0) continue;
    const weights = failures.map(({ ratio }) => 1 / ratio);
    const more = round < ROUNDS ? propose(own) : [];
    if (more.length > 0) found = Mixture.blend([[0.5, found], [0.5, Mixture.even(more)]]);
    found = refitted(found.evened(0.1), failures.map(({ point }) => point), weights);
  }
  return found;
}

function doubtOf(size: number, descent: Descent, probability: number): string | undefined {
  if (size < LEAST_EFFECTIVE) {
    return `A few runs carry most of the weight: the last sample is worth ${
      Math.floor(size)
    } failures, and ${LEAST_EFFECTIVE} are needed. Start again with more --runs, or disperse fewer inputs.`;
  }
  const shortfall = Math.log(descent.probability / probability) /
    Math.hypot(descent.spread, size ** -0.5);
  return descent.failures.length > 0 && shortfall > MOST_SHORTFALL
    ? "Following the margin gave a far higher probability than the last sample did, so that has missed a way of failing. Start again with more --runs."
    : undefined;
}

/** Whether the plain or the widened sample met failures that it would hardly meet at this probability. */
function contradicted(
  sample: Trial[],
  { highestEstimate }: Exploration,
  probability: number,
): string | undefined {
  // By Markov's inequality, an unbiased estimate is k times too high at most once in k times.
  const least = Math.max(
    lowerBound(failing(sample).length, sample.length, 1 - FALSE_ALARMS),
    FALSE_ALARMS * highestEstimate,
  );
  return least > probability
    ? "An early run failed nearer the centre than the last sample can account for, so that has missed a way of failing, probably a narrow one. Look for it in searched_runs.csv, and start again with more --runs."
    : undefined;
}

/**
 * Whether ways of failing that matter are likely to be missing: those of the widened failures that nothing explains,
 * and those that were never sampled, which are about as many as were met only once (Good and Turing).
 */
function unfinished(
  { sample, edges, lastEdges }: Exploration,
  seeds: Point[],
  centres: Point[],
  probability: number,
): string | undefined {
  const failures = pointsOf(failing(sample));
  const matters = (edge: Point): boolean => normalCdf(-norm(edge)) > MATTERS * probability;
  const left =
    unexplained(failures, [...edges, ...centres]).length * lastEdges.filter(matters).length /
      lastEdges.length || 0;
  const met = [...failures, ...seeds];
  const once =
    edges.filter((edge) => matters(edge) && unexplained(met, [edge]).length >= met.length - 1)
      .length;
  return left + once > MOST_UNFOUND * failures.length
    ? "New ways of failing were still being found when the runs for that were used up, so some are missing. Start again with more --runs."
    : undefined;
}

function noFailure({ probability }: Descent, widening: number): string {
  const followed = probability < 1
    ? `The margin was followed to cases with a probability of about ${
      Math.max(probability, LEAST_PROBABILITY).toExponential(0)
    }`
    : "The margin does not move";
  return `No run failed. ${followed}, and the dispersions were widened ${widening} times. That suggests a probability too small to estimate, but does not bound it.`;
}
