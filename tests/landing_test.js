import assert from "node:assert/strict";
import { testInfeasibleLandings, testLandingOptima, testPipgStopping } from "./suites/landing.js";
import { excesses, NARROW } from "./support/optima.js";
import { assertNear, CPU_BACKENDS, mean } from "./support/testing.js";

CPU_BACKENDS.forEach(testLandingOptima);
CPU_BACKENDS.forEach(testInfeasibleLandings);
CPU_BACKENDS.forEach(testPipgStopping);

Deno.test("without the warm start it comes within 0.4% on average, and 1% at worst", async () => {
  const problem = { extends: "landing", solver: { fast: { warm_start: false } } };
  const results = await excesses(problem, NARROW, { backend: "simd" });
  for (const { excess } of results) assertNear(excess, 0, 0.01, "excess");
  assertNear(mean(results.map(({ excess }) => excess)), 0, 0.004, "mean excess");
  assert.ok(mean(results.map(({ scpIterations }) => scpIterations)) <= 19);
});
