/** Sorts an estimate's failures into ways of failing: by their cause, and by their direction from the centre. */
import type { WeightedFailure } from "./estimate.ts";
import {
  cosine,
  denoised,
  effectiveSize,
  norm,
  type Point,
  scaled,
  sum,
  weightedMean,
} from "./trials.ts";

/** Directions that are nearer than this, as a cosine, are one way of failing. */
const ALIKE = 0.6;
/** A way with less of its cause's probability than this joins the nearest other. */
const LEAST_SHARE = 0.01;
export const MOST_MODES = 24;
export const CANDIDATES = 4;

export interface Mode {
  /** Its fraction of the probability. */
  share: number;
  cause?: string;
  /** Points that may stand for it, the most typical first. The last is one of its failures. */
  candidates: Point[];
}

interface Group {
  failures: WeightedFailure[];
  weight: number;
  mean: Point;
}

export function modesOf(failures: WeightedFailure[], centres: Point[]): Mode[] {
  const total = sum(failures.map(({ weight }) => weight));
  return [...Map.groupBy(failures, ({ cause }) => cause)].flatMap(([cause, own]) => {
    let groups = groupedRound(own, centres.length > 0 ? centres : [own[0].point]);
    for (let round = 0; round < 3; round++) groups = groupedRound(own, leadersOf(groups));
    return groups.map(({ failures, weight, mean }) => ({
      share: weight / total,
      cause,
      // The mean of a curved region may lie outside it.
      candidates: [
        mean,
        scaled(mean, 1.1),
        scaled(mean, 1.3),
        failures.reduce((a, b) => norm(b.point) < norm(a.point) ? b : a).point,
      ],
    }));
  }).sort((a, b) => b.share - a.share).slice(0, MOST_MODES);
}

function groupedRound(failures: WeightedFailure[], centres: Point[]): Group[] {
  const nearest = ({ point }: WeightedFailure): number => {
    const cosines = centres.map((centre) => cosine(point, centre));
    return cosines.indexOf(Math.max(...cosines));
  };
  return [...Map.groupBy(failures, nearest).values()].map((failures) => {
    const weights = failures.map(({ weight }) => weight);
    const mean = weightedMean(failures.map(({ point }) => point), weights);
    return { failures, weight: sum(weights), mean: denoised(mean, effectiveSize(weights)) };
  }).sort((a, b) => b.weight - a.weight);
}

function leadersOf(groups: Group[]): Point[] {
  const total = sum(groups.map(({ weight }) => weight));
  const leaders = [groups[0].mean];
  for (const { weight, mean } of groups.slice(1, MOST_MODES)) {
    const isApart = leaders.every((leader) => cosine(leader, mean) < ALIKE);
    if (isApart && norm(mean) > 0 && weight > LEAST_SHARE * total) leaders.push(mean);
  }
  return leaders;
}
