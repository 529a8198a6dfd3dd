import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { testInfeasibleLandings, testLandingOptima, testPipgStopping } from "./suites/landing.js";
import { excesses, NARROW } from "./support/optima.js";
import { assertNear, CPU_BACKENDS, mean } from "./support/testing.js";

const WIDE_LANDING = {
  extends: "landing",
  dispersions: { r_init: { uniform: { min: [3, -7, -7], max: [9, 7, 7] } } },
};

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

Deno.test("99.9% of the paper's dispersion converge, and 99% of the wide one", async () => {
  const share = (results) => mean(results.map(({ status }) => +(status === "converged")));
  assert.ok(share(await solveBatch("landing", { backend: "simd", runs: 2048, seed: 11 })) >= 0.999);
  assert.ok(
    share(await solveBatch(WIDE_LANDING, { backend: "simd", runs: 512, seed: 12 })) >= 0.99,
  );
});

Deno.test("a tighter tolerance is no further from the optimum, and 0.002 comes within 0.3%", async () => {
  const means = [];
  for (const tolerance of [0.05, 0.01, 0.002]) {
    const results = await excesses("landing", NARROW, {
      backend: "simd",
      set: { "solver.fast.tolerance": tolerance },
    });
    means.push(mean(results.map(({ excess }) => excess)));
  }
  assert.ok(means[2] <= Math.min(0.003, means[0] + 1e-4, means[1] + 1e-4), String(means));
});
