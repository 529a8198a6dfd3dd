/** The density that importance sampling draws from: a mixture of normals round the ways of failing. */
import { normalQuantile } from "../../problem/sampling/special.ts";
import {
  denoised,
  dot,
  effectiveSize,
  norm,
  type Point,
  type RandomStream,
  scaled,
  sum,
  weightedMean,
} from "./trials.ts";

/**
 * A normal with unit variance along its `mean`, since less would let the weights grow without bound beyond the edge
 * of a failure's region. Across that, or all round if its mean is zero, it has the `variance`.
 */
export class Component {
  readonly distance: number;

  constructor(readonly mean: Point, readonly variance: number = 1) {
    this.distance = norm(mean);
  }

  /** The dimensions that have the `variance`. */
  get across(): number {
    return this.mean.length - (this.distance > 0 ? 1 : 0);
  }

  along(point: Point): number {
    return this.distance > 0 ? dot(point, this.mean) / this.distance : 0;
  }

  /** Its density over the standard normal's. `square` is the point's squared norm. */
  ratioAt(point: Point, square: number): number {
    const { distance, variance } = this;
    const along = this.along(point);
    const across = (square - along * along) * (1 - 1 / variance) - this.across * Math.log(variance);
    return Math.exp(along * distance - distance * distance / 2 + across / 2);
  }

  /** `quantile` says where the point lies along the mean. */
  draw(random: RandomStream, quantile: number): Point {
    const { mean, distance } = this;
    const point = random.point(mean.length, Math.sqrt(this.variance));
    const shift = distance > 0 ? 1 + (normalQuantile(quantile) - this.along(point)) / distance : 0;
    return point.map((value, i) => value + shift * mean[i]);
  }
}

export class Mixture {
  /** The `shares` add up to one. */
  constructor(readonly components: Component[], readonly shares: number[]) {}

  static even(components: Component[]): Mixture {
    return new Mixture(components, components.map(() => 1 / components.length));
  }

  static blend(parts: [share: number, Mixture][]): Mixture {
    return new Mixture(
      parts.flatMap(([, { components }]) => components),
      parts.flatMap(([share, { shares }]) => shares.map((own) => share * own)),
    );
  }

  /** With this fraction shared out evenly, so that a component whose share was underrated is still sampled. */
  evened(fraction: number): Mixture {
    const { components, shares } = this;
    return new Mixture(
      components,
      shares.map((share) => (1 - fraction) * share + fraction / shares.length),
    );
  }

  /** Each component's part of the density, over the standard normal's. */
  partsAt(point: Point): number[] {
    const square = dot(point, point);
    return this.components.map((component, k) => this.shares[k] * component.ratioAt(point, square));
  }

  ratioAt(point: Point): number {
    return sum(this.partsAt(point));
  }

  /** A sample that is stratified by component, and along each one's mean. Its error is at most that of independent points. */
  sample(random: RandomStream, count: number): Point[] {
    const { components, shares } = this;
    let k = 0;
    let below = 0;
    return Array.from({ length: count }, (_, n) => {
      const place = (n + random.uniform()) / count;
      while (k + 1 < shares.length && place >= below + shares[k]) below += shares[k++];
      return components[k].draw(
        random,
        Math.min(Math.max((place - below) / shares[k], 1e-16), 1 - 1e-16),
      );
    });
  }
}

/** Below a half, the weights' variance would be infinite. */
const LEAST_VARIANCE = 0.6;
/** A component is fitted to at least this many effective points, by flattening their weights if need be. */
const LEAST_SIZE = 8;
/** Components whose means are closer than this, in sigmas, become one. */
const MERGED = 1;

/** The component that suits weighted points, of which so many are independent. It replaces the one `before`, and if that has a mean of zero, so has it. */
export function fitted(
  points: Point[],
  weights: number[],
  size: number,
  before?: Component,
): Component {
  const mean = weightedMean(points, weights);
  const axis = new Component(
    before?.distance === 0 ? before.mean : denoised(mean, size, before?.mean),
  );
  const squares = points.map((point, n) =>
    weights[n] * (dot(point, point) - axis.along(point) ** 2)
  );
  const variance = axis.across > 0 ? sum(squares) / sum(weights) / axis.across : 1;
  // A narrower component risks large weights, so it must gain much: more than one nat of divergence.
  const gain = axis.across * (variance - 1 - Math.log(variance)) / 2;
  return new Component(
    axis.mean,
    variance > 1 || gain > 1 ? Math.max(variance, LEAST_VARIANCE) : 1,
  );
}

/** One step of expectation-maximisation towards failing points with their importance weights. Its shares are of the probability. */
export function refitted(mixture: Mixture, points: Point[], weights: number[]): Mixture {
  const owned = points.map((point, n) => {
    const parts = mixture.partsAt(point);
    const total = sum(parts);
    return { point, weight: weights[n], parts: parts.map((part) => part / total || 0) };
  });
  const found = mixture.components.map((component, k) => {
    const own = owned.filter(({ parts }) => parts[k] > 1e-3);
    const share = sum(own.map(({ weight, parts }) => weight * parts[k])) / sum(weights);
    for (let power = 1; power > 0.1; power *= 0.7) {
      const flattened = own.map(({ weight, parts }) => weight ** power * parts[k]);
      const size = effectiveSize(flattened);
      if (size < LEAST_SIZE) continue;
      return {
        share,
        component: fitted(own.map(({ point }) => point), flattened, size, component),
        size,
      };
    }
    return { share, component, size: Infinity };
  });
  const kept: typeof found = [];
  for (const one of found.sort((a, b) => b.share - a.share)) {
    const twin = kept.find(({ component }) => areTwins(component, one.component, one.size));
    if (twin) twin.share += one.share;
    else kept.push(one);
  }
  const total = sum(kept.map(({ share }) => share));
  return new Mixture(
    kept.map(({ component }) => component),
    kept.map(({ share }) => share / total),
  );
}

/** `b` was fitted to so many points, and may differ from `a` by their sampling error alone. */
function areTwins(a: Component, b: Component, size: number): boolean {
  const gap = norm(a.mean.map((value, i) => value - b.mean[i]));
  return a.across === b.across && gap * gap < MERGED ** 2 + a.mean.length / size;
}

/** Groups points by their directions, into at most `count` groups (spherical k-means, from points far apart). */
export function grouped(points: Point[], count: number): Point[][] {
  const units = points.map((point) => scaled(point, 1 / norm(point) || 0));
  const likeness = (unit: Point): number[] =>
    centres.map((centre) => dot(unit, centre) / norm(centre));
  let centres = [units[0]];
  while (centres.length < count) {
    const nearest = units.map((unit) => Math.max(...likeness(unit)));
    centres.push(units[nearest.indexOf(Math.min(...nearest))] ?? units[0]);
  }
  let groups: number[][] = [];
  for (let round = 0; round < 6; round++) {
    groups = [
      ...Map.groupBy(units.keys(), (n) => {
        const own = likeness(units[n]);
        return own.indexOf(Math.max(...own));
      }).values(),
    ];
    centres = groups.map((group) => weightedMean(group.map((n) => units[n]), group.map(() => 1)));
  }
  return groups.map((group) => group.map((n) => points[n]));
}
