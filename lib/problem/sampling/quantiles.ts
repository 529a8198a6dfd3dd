import type { Distribution } from "../language/dispersions.ts";
import { normalCdf, normalQuantile } from "./special.ts";

type Outcomes = Extract<Distribution, { kind: "discrete" }>["outcomes"];

/** Beyond this many sigmas the normal distribution function is too near 1 for f64 to resolve a cut. */
const TAIL = 5;

/** Maps samples of (0, 1) to a distribution by its inverse CDF, which preserves their stratification. */
export function quantiles(distribution: Distribution, units: number[]): number[] {
  switch (distribution.kind) {
    case "uniform":
      return units.map((u, i) =>
        distribution.min[i] + u * (distribution.max[i] - distribution.min[i])
      );
    case "lognormal":
      return units.map((u, i) =>
        Math.exp(distribution.mu[i] + distribution.sigma[i] * normalQuantile(u))
      );
    case "normal": {
      const { mean, sigma, min, max } = distribution;
      return units.map((u, i) => cutNormal(u, mean[i], sigma[i], min[i], max[i]));
    }
    case "correlated": {
      const standard = units.map(normalQuantile);
      return distribution.factor.map((row, i) =>
        row.reduce((sum, f, j) => sum + f * standard[j], distribution.mean[i])
      );
    }
    case "triangular":
      return units.map((u, i) => {
        const min = distribution.min[i];
        const mode = distribution.mode[i];
        const max = distribution.max[i];
        return u * (max - min) <= mode - min
          ? min + Math.sqrt(u * (max - min) * (mode - min))
          : max - Math.sqrt((1 - u) * (max - min) * (max - mode));
      });
    case "discrete": {
      const { outcomes, isJoint } = distribution;
      return units.map((u, i) => outcomeAt(outcomes, isJoint ? units[0] : u)[i]);
    }
    case "rotation":
      return turned(
        distribution.nominal,
        distribution.sigma.map((sigma, i) => sigma * normalQuantile(units[i])),
      );
  }
}

/** The quantile `u` of one entry, with the other draws at their medians. For a rotation it is first-order. */
export function entryQuantile(
  distribution: Distribution,
  size: number,
  entry: number,
  u: number,
): number {
  if (distribution.kind === "discrete") {
    const rising = distribution.outcomes.toSorted((a, b) => a.value[entry] - b.value[entry]);
    return outcomeAt(rising, u)[entry];
  }
  if (distribution.kind === "rotation") {
    const { nominal, sigma } = distribution;
    const slopes = sigma.map((one, axis) => product(nominal, [0, 0, 0, 0].with(1 + axis, one / 2)));
    return nominal[entry] + normalQuantile(u) * Math.hypot(...slopes.map((slope) => slope[entry]));
  }
  return quantiles(distribution, Array(size).fill(0.5).with(entry, u))[entry];
}

function outcomeAt(outcomes: Outcomes, u: number): number[] {
  let below = 0;
  return (outcomes.find(({ probability }) => u < (below += probability)) ?? outcomes.at(-1)!).value;
}

/** q ⊗ exp(phi / 2): the attitude q, turned by a rotation vector in its own body axes. */
function turned(q: number[], phi: number[]): number[] {
  const angle = Math.hypot(...phi);
  const along = angle === 0 ? 0 : Math.sin(angle / 2) / angle;
  return product(q, [Math.cos(angle / 2), ...phi.map((entry) => along * entry)]);
}

/** The Hamilton product of two scalar-first quaternions. */
function product([a, b, c, d]: number[], [w, x, y, z]: number[]): number[] {
  return [
    a * w - b * x - c * y - d * z,
    a * x + b * w + c * z - d * y,
    a * y - b * z + c * w + d * x,
    a * z + b * y - c * x + d * w,
  ];
}

/** The quantile `u` of a truncated normal. Unlike clipping, truncation piles nothing up at `min` or `max`. */
function cutNormal(u: number, mean: number, sigma: number, min: number, max: number): number {
  if (sigma === 0) return mean;
  const [from, to] = [min, max].map((cut) => (cut - mean) / sigma);
  if (from > TAIL) return Math.min(Math.max(mean + sigma * inTail(u, from, to), min), max);
  if (to < -TAIL) return Math.min(Math.max(mean - sigma * inTail(1 - u, -to, -from), min), max);
  const [low, high] = [min, max].map((cut) =>
    Number.isFinite(cut) ? normalCdf((cut - mean) / sigma) : +(cut > 0)
  );
  const p = Math.min(Math.max(low + u * (high - low), 1e-16), 1 - 1e-16);
  return Math.min(Math.max(mean + sigma * normalQuantile(p), min), max);
}

/**
 * The quantile `u` of a standard normal between two cuts in its far tail. With Mills' ratio R, the tail beyond z is
 * Q(z) ∝ R(z) exp(−z² / 2), and Newton's method solves for log Q, whose slope is −1 / R.
 */
function inTail(u: number, from: number, to: number): number {
  const mills = (z: number): number => {
    let fraction = z;
    for (let k = 60; k > 0; k--) fraction = z + k / fraction;
    return 1 / fraction;
  };
  const logTail = (z: number): number =>
    Math.log(mills(z) / mills(from)) - (z - from) * (z + from) / 2;
  const wanted = Math.log1p(u * (to < Infinity ? Math.expm1(logTail(to)) : -1));
  let z = from;
  for (let step = 0; step < 12; step++) z += (logTail(z) - wanted) * mills(z);
  return z;
}
