/**
 * Finds the ways of failing that no margin announces, such as a failed solve or a rare discrete fault. It samples
 * with widened dispersions, and walks each failure in towards the centre.
 */
import {
  dot,
  norm,
  type Point,
  type RandomStream,
  scaled,
  sum,
  type Trial,
  type Trials,
} from "./trials.ts";

/** The dispersions are widened by each of these in turn, until this fraction of the runs fails. */
const WIDENINGS = [1.5, 2.2, 3.2];
const ENOUGH_FAILING = 0.15;
/** Failures are walked in so many waves, so that a later wave can pass over what an earlier one explains. */
const WAVES = 5;
const BISECTIONS = 5;
const RANDOM_STEPS = 8;
/** A failure is explained by a point on the edge if it lies this far along that point, or further. */
const EXPLAINED = 0.85;

export interface Exploration {
  /** Failing points near the edge of their region. */
  edges: Point[];
  /** Those of the last wave, which stand for the failures that no edge explains. */
  lastEdges: Point[];
  /** The widened sample, and its last widening. */
  sample: Trial[];
  widening: number;
  /** The highest of the widenings' own estimates of the probability. Each is unbiased, but scatters widely. */
  highestEstimate: number;
}

/** It takes at most `runs`, half of them for sampling. */
export async function explore(
  trials: Trials,
  random: RandomStream,
  runs: number,
): Promise<Exploration> {
  const { dimensions } = trials;
  const end = trials.used + runs;
  const size = Math.floor(runs / 2 / WIDENINGS.length);
  let failures: Point[] = [];
  const sample: Trial[] = [];
  let widening = 1;
  let highestEstimate = 0;
  for (widening of WIDENINGS) {
    const points = Array.from({ length: size }, () => random.point(dimensions, widening));
    const own = await trials.run(points, "sampling widely");
    const failing = own.filter(({ fails }) => fails);
    sample.push(...own);
    const weights = failing.map(({ point }) =>
      Math.exp(dimensions * Math.log(widening) - dot(point, point) * (1 - widening ** -2) / 2)
    );
    highestEstimate = Math.max(highestEstimate, sum(weights) / size);
    failures.push(...failing.map(({ point }) => point).sort((a, b) => norm(a) - norm(b)));
    if (failing.length >= ENOUGH_FAILING * size) break;
  }
  const cost = Math.ceil(Math.log2(dimensions + 1)) + BISECTIONS + RANDOM_STEPS;
  const edges: Point[] = [];
  let lastEdges: Point[] = [];
  for (let wave = WAVES; wave > 0 && failures.length > 0; wave--) {
    // The first waves are small, since a few edges mostly explain all failures.
    const count = Math.floor((end - trials.used) / cost / (wave * (wave + 1) / 2));
    lastEdges = await walkIn(trials, random, failures.splice(0, count));
    edges.push(...lastEdges);
    failures = unexplained(failures, edges);
  }
  return { edges, lastEdges, sample, widening, highestEstimate };
}

/** The failures that lie beyond none of the `edges`. */
export function unexplained(failures: Point[], edges: Point[]): Point[] {
  return failures.filter((point) =>
    !edges.some((edge) => dot(point, edge) > EXPLAINED * dot(edge, edge))
  );
}

/** Moves failing points towards the centre, as long as they fail. */
async function walkIn(trials: Trials, random: RandomStream, starts: Point[]): Promise<Point[]> {
  const task = "walking failures in";
  /** Bisects along each point's path, which fails at 0 and is taken not to at 1. */
  const bisect = async (
    points: Point[],
    steps: number,
    path: (point: Point, along: number) => Point,
  ): Promise<Point[]> => {
    const reached = points.map(() => 0);
    for (let step = 1; step <= steps; step++) {
      const tried = await trials.run(
        points.map((point, i) => path(point, reached[i] + 2 ** -step)),
        task,
      );
      tried.forEach(({ fails }, i) => reached[i] += fails ? 2 ** -step : 0);
    }
    return points.map((point, i) => path(point, reached[i]));
  };
  const inwards = (point: Point, along: number): Point => scaled(point, 1 - along);
  if (starts.length === 0) return [];
  let points = await bisect(starts, Math.ceil(Math.log2(trials.dimensions + 1)), withoutSmallest);
  for (let step = 0; step < RANDOM_STEPS; step++) {
    const tried = await trials.run(
      points.map((point) => point.map((value) => random.uniform() < 0.3 ? value / 3 : value)),
      task,
    );
    points = points.map((point, i) => tried[i].fails ? tried[i].point : point);
  }
  return await bisect(points, BISECTIONS, inwards);
}

/** The point with this fraction of its entries, the smallest, set to zero. */
function withoutSmallest(point: Point, fraction: number): Point {
  const least = point.map(Math.abs).sort()[Math.floor(fraction * point.length)];
  return point.map((value) => Math.abs(value) < least ? 0 : value);
}
