import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { testInfeasibleLandings, testLandingOptima, testPipgStopping } from "../suites/landing.js";
import { excesses, fuelOf, NARROW } from "../support/optima.js";
import { assertConverged, assertNear, mean } from "../support/testing.js";

testLandingOptima("gpu");
testInfeasibleLandings("gpu");
testPipgStopping("gpu");

Deno.test("a tolerance that f32 cannot meet still ends near the optimum", async () => {
  const set = { "solver.fast.tolerance": 1e-9, "solver.fast.max_iterations": 300 };
  const cases = NARROW.slice(0, 2).map((row) => ({ r_init: row.slice(0, 3) }));
  for (
    const { run, status, outputs, terminalMiss } of await solveBatch("landing", {
      backend: "simd",
      cases,
      set,
    })
  ) {
    assert.match(status, /^(converged|iteration_limit)$/);
    assertNear(outputs.fuel / NARROW[run][3], 1, 0.005, "fuel");
    assert.ok(terminalMiss <= 0.002);
  }
});

Deno.test("the paper's method converges 256 of 256 within 25 iterations, and the back ends agree", async () => {
  const solve = (backend, runs, seed) =>
    solveBatch("landing", { method: "paper", backend, runs, seed });
  const [gpu, simd, reference] = [
    await solve("gpu", 256, 1),
    await solve("simd", 256, 2),
    await solve("reference", 16, 1),
  ];
  for (const results of [gpu, simd, reference]) {
    assertConverged(results);
    assert.ok(
      results.every(({ scpIterations: n, innerIterations }) =>
        n <= 25 && innerIterations === 2500 * n
      ),
    );
  }
  assertNear(
    mean(fuelOf(gpu.slice(0, 16))) / mean(fuelOf(reference)),
    1,
    0.003,
    "gpu against reference",
  );
  assertNear(
    mean(fuelOf(await solve("simd", 16, 1))) / mean(fuelOf(reference)),
    1,
    0.003,
    "simd against reference",
  );
});

const WIDE_LANDING = {
  extends: "landing",
  dispersions: { r_init: { uniform: { min: [3, -7, -7], max: [9, 7, 7] } } },
};

Deno.test("99.9% of the paper's dispersion converge, and 99% of the wide one", async () => {
  const convergedFraction = (results) =>
    mean(results.map(({ status }) => +(status === "converged")));
  assert.ok(
    convergedFraction(await solveBatch("landing", { backend: "simd", runs: 2048, seed: 11 })) >=
      0.999,
  );
  assert.ok(
    convergedFraction(await solveBatch(WIDE_LANDING, { backend: "simd", runs: 512, seed: 12 })) >=
      0.99,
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
