import { normalQuantile } from "../../problem/sampling/special.ts";
import { CONFIDENCE } from "./describe.ts";
import { type Rate, rateOf } from "./rates.ts";

const PROBABILITY = 0.99;
/** A scatter that is this many times thinner than it is long is a line. */
const FLAT = 1e6;

/** The ellipse that would hold `probability` of a normal scatter with the sample's mean and covariance. */
export interface Ellipse {
  probability: number;
  centre: [number, number];
  /** The semi-major axis comes first. `angle` is its direction from x towards y, in radians. */
  semi_axes: [number, number];
  angle: number;
  /** The observed rate of points inside the ellipse. */
  inside: Rate;
}

/**
 * Fits the covariance ellipse. Its semi-axes are k √λ for the eigenvalues λ, with k² = −2 ln(1 − p). A
 * scatter along a line gets the normal interval of the same probability. One with no extent gives null.
 */
export function fitEllipse(x: Float64Array, y: Float64Array): Ellipse | null {
  const n = x.length;
  if (n < 3) return null;
  const [cx, cy] = [x, y].map((v) => v.reduce((sum, one) => sum + (one - v[0]), 0) / n + v[0]);
  const [dx, dy] = [x.map((one) => one - cx), y.map((one) => one - cy)];
  const moment = (a: Float64Array, b: Float64Array): number =>
    a.reduce((sum, one, i) => sum + one * b[i], 0) / (n - 1);
  const angle = Math.atan2(2 * moment(dx, dy), moment(dx, dx) - moment(dy, dy)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const along = dx.map((one, i) => cos * one + sin * dy[i]);
  const across = dx.map((one, i) => cos * dy[i] - sin * one);
  const [long, short] = [along, across].map((one) => Math.sqrt(moment(one, one)));
  if (!(long > 0 && long < Infinity)) return null;
  const isFlat = short * FLAT < long;
  const k = isFlat
    ? normalQuantile((1 + PROBABILITY) / 2)
    : Math.sqrt(-2 * Math.log(1 - PROBABILITY));
  const inside = along.filter((one, i) =>
    Math.hypot(one / long, isFlat ? 0 : across[i] / short) <= k
  );
  return {
    probability: PROBABILITY,
    centre: [cx, cy],
    semi_axes: [k * long, isFlat ? 0 : k * short],
    angle,
    inside: rateOf(inside.length, n, CONFIDENCE),
  };
}
