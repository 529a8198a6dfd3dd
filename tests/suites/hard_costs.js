import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { TRACKING } from "../problems/optima.js";
import { assertConverged, assertNear } from "../support/testing.js";

const MASS = { controls: { u: {} }, dynamics: { x: "v", v: "u" } };
export const MOVE = {
  ...MASS,
  states: { x: { initial: 0, final: 1000 }, v: { initial: 0, final: 0 } },
};
export const LOOSE = {
  ...MASS,
  time: { final: 10 },
  states: { x: { initial: 0 }, v: { initial: 0 } },
};

export async function costOf(problem, backend) {
  const results = await solveBatch(problem, { backend });
  assertConverged(results);
  return results[0].cost;
}

/** The least of k ‖final − (10, 0)‖² + ∫u² is eᵀ (W + I / k)⁻¹ e, with the Gramian W of a mass. */
function softOptimum(k) {
  const [a, b, c] = [1000 / 3 + 1 / k, 50, 10 + 1 / k];
  return 100 * c / (a * c - b * b);
}

export function testHardCosts(backend) {
  Deno.test(`${backend}: least fuel is burn, coast and burn, and the slack stays hidden`, async () => {
    const [result] = await solveBatch({
      ...MOVE,
      time: { final: 100 },
      constraints: { thrust: "abs(u) <= 1" },
      minimize: "integral(abs(u))",
    }, { backend });
    assertConverged([result]);
    // Two burns of length b cover b (100 − b) = 1000, and cost 2 b.
    assertNear(result.cost / (100 - Math.sqrt(100 ** 2 - 4000)), 1, 0.005);
    assert.deepEqual(Object.keys(result.trajectory), ["t", "x", "v", "u", "dilation"]);
  });

  Deno.test(`${backend}: a heavy penalty on the final miss gives the Gramian's optimum`, async () => {
    const minimize = "1000 * ((x - 10)^2 + v^2) + integral(u^2)";
    assertNear(await costOf({ ...LOOSE, minimize }, backend) / softOptimum(1000), 1, 0.005);
  });

  Deno.test(`${backend}: close tracking converges`, async () => {
    const cost = await costOf({
      time: { final: 6 },
      states: { x: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "u" },
      minimize: "integral((x - sin(t))^2 + 0.01 * u^2)",
    }, backend);
    assertNear(cost / TRACKING, 1, 0.005);
  });
}
