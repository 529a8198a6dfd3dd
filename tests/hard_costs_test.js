import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { costOf, LOOSE, MOVE, testHardCosts } from "./suites/hard_costs.js";
import { assertConverged, assertNear, CPU_BACKENDS } from "./support/testing.js";

CPU_BACKENDS.forEach(testHardCosts);

Deno.test("a lander whose engine can stop falls freely, and then burns, from every start", async () => {
  const results = await solveBatch({
    parameters: { height: 1000 },
    time: { guess: 40 },
    states: {
      r: { size: 2, initial: ["height", 0], final: 0 },
      v: { size: 2, initial: 0, final: 0 },
      m: { initial: 1000 },
    },
    controls: { T: { size: 2 } },
    dynamics: { r: "v", v: "T / m - [2, 0]", m: "-norm(T) / 1e6" },
    constraints: { thrust: "0 <= norm(T) <= 6000" },
    minimize: "1000 - m",
    dispersions: { height: { uniform: { min: 500, max: 1500 } } },
  }, { backend: "simd", runs: 16 });
  assertConverged(results);
  // The mass hardly changes, so the impulse is the weight times the time, which is √(3 h / 2).
  const ratios = results.map(({ cost, parameters }) =>
    cost / (2000 * Math.sqrt(1.5 * parameters.height) / 1e6)
  );
  assertNear(ratios, ratios.map(() => 1), 0.005);
});

Deno.test("a length that is not dear is solved as it is written", async () => {
  // The optimum is |u| = 1 throughout. A slack above |u| would push x along with no u at all.
  const cost = await costOf({
    time: { final: 1 },
    states: { x: { initial: 0, final: 1 } },
    controls: { u: { guess: 0.5 } },
    dynamics: { x: "abs(u)" },
    minimize: "integral(u^2)",
  }, "reference");
  assertNear(cost, 1, 0.005);
});

Deno.test("a final miss with a free time gives the closed form", async () => {
  // With a miss e, the best time is 1 − e, and 2 (1 − e) + 200 e² is least at e = 0.005.
  const cost = await costOf({
    time: { guess: 2 },
    states: { x: { initial: 0 } },
    controls: { u: {} },
    dynamics: { x: "u" },
    minimize: "200 * (x - 1)^2 + t + integral(u^2)",
  }, "simd");
  assertNear(cost / 1.995, 1, 0.005);
});

Deno.test("a cost that can reach zero converges there", async () => {
  const problem = {
    ...LOOSE,
    constraints: { thrust: "abs(u) <= 1" },
    minimize: "(x - 10)^2 + v^2",
  };
  assert.ok(await costOf(problem, "simd") < 1e-4);
});

Deno.test("unstable dynamics give the Riccati cost, or are not called converged", async () => {
  const regulator = (final) => ({
    time: { final },
    states: { x: { initial: 1 } },
    controls: { u: {} },
    dynamics: { x: "x + u" },
    minimize: "integral(x^2 + u^2)",
  });
  // Over a long time the cost is the root of Riccati's 2 P − P² + 1 = 0.
  const riccati = 1 + Math.SQRT2;
  assertNear(await costOf(regulator(10), "simd") / riccati, 1, 0.005);
  const [{ status, cost, worstConstraint }] = await solveBatch(regulator(25), { backend: "simd" });
  if (status === "converged") assertNear(cost / riccati, 1, 0.005);
  else assert.deepEqual([status, worstConstraint], ["unverified", "dynamics"]);
});

Deno.test("a final time that only our own bound holds up is not converged", async () => {
  const race = (time) => ({
    ...MOVE,
    time,
    constraints: { thrust: "abs(u) <= 10" },
    minimize: "t",
  });
  const [{ status, cost, worstConstraint }] = await solveBatch(race({ guess: 5000 }), {
    backend: "simd",
  });
  // The least time is 2 √(distance / force) = 20.
  if (status === "converged") assertNear(cost / 20, 1, 0.005);
  else assert.deepEqual([status, worstConstraint], ["unverified", "time.guess"]);
  assertNear(await costOf(race({ guess: 60, dilation: [50, 70] }), "simd"), 50, 0.1);
});
