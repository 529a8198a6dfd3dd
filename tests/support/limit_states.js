/** Failures with known probabilities. Each fails where its `margin` of standard normal inputs is below zero, or is NaN. */
import jStat from "jstat";

const tail = (z) => jStat.normal.cdf(-z, 0, 1);
const either = (...parts) => -Math.expm1(parts.reduce((sum, part) => sum + Math.log1p(-part), 0));
const sum = (values) => values.reduce((a, b) => a + b, 0);
const squares = (values) => sum(values.map((value) => value * value));

// The first and the third, with their probabilities, are from TNO's reliability problem set.
export const LIMIT_STATES = {
  four_branches: {
    inputs: 2,
    probability: 2.2228e-3,
    margin: ([a, b]) =>
      Math.min(
        3 + 0.1 * (a - b) ** 2 - Math.abs(a + b) / Math.SQRT2,
        7 / Math.SQRT2 - Math.abs(a - b),
      ),
  },
  plane: { inputs: 10, probability: tail(5), margin: (x) => 5 * Math.sqrt(10) - sum(x) },
  paraboloid: {
    inputs: 100,
    probability: 3.77e-4,
    margin: (x) => 0.1 * squares(x.slice(1)) - 4.5 - x[0],
  },
  plane_in_100: { inputs: 100, probability: tail(4.5), margin: (x) => 45 - sum(x) },
  two_planes_in_60: {
    inputs: 60,
    probability: 2 * tail(4.5),
    margin: (x) => 4.5 * Math.sqrt(60) - Math.abs(sum(x)),
  },
  sparse_in_100: {
    inputs: 100,
    probability: Math.exp(-12),
    margin: ([a, b]) => Math.sqrt(24) - Math.hypot(a, b),
  },
  ring_in_80: {
    inputs: 80,
    probability: Math.exp(-12),
    margin: (x) => Math.sqrt(24 * 40) - Math.hypot(sum(x.slice(0, 40)), sum(x.slice(40))),
  },
  sphere: {
    inputs: 6,
    probability: 1 - jStat.chisquare.cdf(38, 6),
    margin: (x) => 38 - squares(x),
  },
  ring: {
    inputs: 12,
    probability: Math.exp(-15),
    margin: ([a, b]) => Math.sqrt(30) - Math.hypot(a, b),
  },
  box: {
    inputs: 10,
    probability: either(...Array(10).fill(2 * tail(5))),
    margin: (x) => 5 - Math.max(...x.map(Math.abs)),
  },
  corner: {
    inputs: 5,
    probability: tail(2.5) ** 3,
    margin: ([a, b, c]) => 2.5 - Math.min(a, b, c),
  },
  // The margin leads away from the likelier failure.
  decoy: {
    inputs: 8,
    probability: either(tail(5), tail(4.5)),
    margin: ([a, b]) => Math.min(5 - a, 100 * (4.5 + b)),
  },
  cliff: {
    inputs: 8,
    probability: either(tail(4.6), tail(4.4)),
    margin: (x) => sum(x.slice(4)) > 8.8 ? NaN : 4.6 - x[0],
  },
  blind: {
    inputs: 10,
    probability: tail(4.8),
    margin: (x) => sum(x) > 4.8 * Math.sqrt(10) ? NaN : 1,
  },
  single: { inputs: 1, probability: 2 * tail(5.3), margin: ([a]) => 5.3 - Math.abs(a) },
  common: { inputs: 3, probability: tail(2.2), margin: ([a]) => 2.2 - a },
};

/** The `Trials` of a formula. */
export function trialsOf({ inputs, margin }) {
  return {
    dimensions: inputs,
    used: 0,
    run(points) {
      this.used += points.length;
      return Promise.resolve(points.map((point) => {
        const value = margin(point);
        return Number.isNaN(value)
          ? { point, fails: true, cause: "failed" }
          : { point, fails: value < 0, margins: [value] };
      }));
    },
  };
}
