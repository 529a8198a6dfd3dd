/** Sorts an estimate's failures into ways of failing: by their cause, by their discrete outcomes, and by their direction from the centre. */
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
const MOST_OUTCOMES = 6;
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

/** `outcomesAt` names a point's discrete outcomes. */
export function modesOf(
  failures: WeightedFailure[],
  centres: Point[],
  outcomesAt: (point: Point) => string = () => "",
): Mode[] {
  const total = weightOf(failures);
  const kinds = [...Map.groupBy(failures, ({ cause }) => cause).values()].flatMap((own) =>
    byOutcomes(own, outcomesAt)
  );
  return kinds.flatMap((own) => {
    const [{ cause }] = own;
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

function weightOf(failures: WeightedFailure[]): number {
  return sum(failures.map(({ weight }) => weight));
}

/** Outcomes with little weight, and those beyond the heaviest few, go with the heaviest. */
function byOutcomes(
  failures: WeightedFailure[],
  outcomesAt: (point: Point) => string,
): WeightedFailure[][] {
  const [first, ...others] = [...Map.groupBy(failures, ({ point }) => outcomesAt(point)).values()]
    .sort((a, b) => weightOf(b) - weightOf(a));
  const least = LEAST_SHARE * weightOf(failures);
  const apart = others.filter((own) => weightOf(own) > least).slice(0, MOST_OUTCOMES - 1);
  return [first.concat(others.slice(apart.length).flat()), ...apart];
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
