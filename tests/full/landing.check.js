import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { testInfeasibleLandings, testLandingOptima, testPipgStopping } from "../suites/landing.js";
import { fuelOf, NARROW } from "../support/optima.js";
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
