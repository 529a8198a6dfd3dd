import { solveBatch } from "../../mod.ts";
import { CART } from "./studies.js";
import { assertConverged } from "./testing.js";

/** The cart, whose true force is 1 + e times the commanded one. Its plan is u = 6 − 1.2 t. */
export function cart(simulate, more = {}) {
  return {
    ...CART,
    time: { final: 10, dilation: [10, 10] },
    dynamics: { x: "v", v: "(1 + e) * u" },
    outputs: { miss: "x - dist", speed_left: "v" },
    solver: { nodes: 5, audit: 0, fast: { tolerance: 1e-4, feasibility: 1e-6 } },
    simulate: { hidden: ["e", "bias"], ...simulate },
    ...more,
    parameters: { ...CART.parameters, e: 0, bias: 0, ...more.parameters },
  };
}

export async function fly(problem, cases, options = {}) {
  const results = await solveBatch(problem, { cases, backend: "reference", ...options });
  assertConverged(results);
  return results;
}

/** One flight, with these values of parameters. */
export async function flown(problem, values = { e: 0 }) {
  return (await fly(problem, [values]))[0];
}

/** The least effort that brings x and v to rest at `goal` in the time `left` is u = a + b s. */
export function leastEffort([x, v], goal, left) {
  return [
    6 * (goal - x) / left ** 2 - 4 * v / left,
    -12 * (goal - x) / left ** 3 + 6 * v / left ** 2,
  ];
}

/** x and v after a time s of the acceleration gain × (a + b s). */
export function after([x, v], [a, b], s, gain = 1) {
  return [
    x + v * s + gain * (a * s ** 2 / 2 + b * s ** 3 / 6),
    v + gain * (a * s + b * s ** 2 / 2),
  ];
}
