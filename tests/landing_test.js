import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { excesses, NARROW, WIDE } from "./support/optima.js";
import { assertConverged, assertNear, BACKENDS, mean } from "./support/testing.js";

const WIDE_LANDING = {
  extends: "landing",
  dispersions: { r_init: { uniform: { min: [3, -7, -7], max: [9, 7, 7] } } },
};
const fuelOf = (results) => results.map(({ outputs }) => outputs.fuel);

for (const backend of BACKENDS) {
  Deno.test(`${backend}: the landing comes within 0.5% of its optima on average, and 1% at worst`, async () => {
    const results = await excesses("landing", NARROW, { backend });
    assertNear(mean(results.map(({ excess }) => excess)), 0, 0.005, "mean excess");
    for (const { excess, maxViolation, terminalMiss } of results) {
      assertNear(excess, 0, 0.01, "excess");
      assert.ok(maxViolation <= 0.01 && terminalMiss <= 0.002);
    }
    assert.ok(mean(results.map(({ innerIterations }) => innerIterations)) <= 3000);
  });

  Deno.test(`${backend}: far from the nominal case it comes within 3%`, async () => {
    for (const { excess } of await excesses("landing", WIDE, { backend })) {
      assertNear(excess, 0, 0.03, "excess");
    }
  });

  Deno.test(`${backend}: landings that cannot be flown are infeasible, and name what is at fault`, async () => {
    const cases = [{ m_dry: 1.8 }, { T_min: 0.5, T_max: 1 }, { v_max: 2.5 }, {}];
    const [dry, weak, fast, sound] = await solveBatch("landing", { backend, cases });
    assert.deepEqual([dry, weak, fast, sound].map(({ status }) => status), [
      "infeasible",
      "infeasible",
      "infeasible",
      "converged",
    ]);
    assert.equal(dry.worstConstraint, "dry_mass");
    assert.match(weak.worstConstraint, /^(thrust|speed|altitude|[rv]\.final)$/);
    assert.equal(fast.worstConstraint, "speed");
    assert.ok(Math.max(dry.scpIterations, weak.scpIterations) <= 500);
  });
}

Deno.test("without the warm start it comes within 1% too", async () => {
  const problem = { extends: "landing", solver: { fast: { warm_start: false } } };
  for (const { excess } of await excesses(problem, NARROW, { backend: "simd" })) {
    assertNear(excess, 0, 0.01, "excess");
  }
});

Deno.test("99.9% of the paper's dispersion converge, and 99% of the wide one", async () => {
  const share = (results) => mean(results.map(({ status }) => +(status === "converged")));
  assert.ok(share(await solveBatch("landing", { backend: "simd", runs: 2048, seed: 11 })) >= 0.999);
  assert.ok(
    share(await solveBatch(WIDE_LANDING, { backend: "simd", runs: 512, seed: 12 })) >= 0.99,
  );
});

Deno.test("a tighter tolerance gets nearer the optimum", async () => {
  const means = [];
  for (const tolerance of [0.05, 0.01, 0.002]) {
    const results = await excesses("landing", NARROW, {
      backend: "simd",
      set: { "solver.fast.tolerance": tolerance },
    });
    means.push(mean(results.map(({ excess }) => excess)));
  }
  assert.ok(means[0] > means[1] + 0.001 && means[1] > means[2] + 0.0005, String(means));
});

Deno.test("a tolerance that cannot be met runs out of iterations near the optimum", async () => {
  const set = { "solver.fast.tolerance": 1e-9, "solver.fast.max_iterations": 1000 };
  const cases = NARROW.slice(0, 8).map((row) => ({ r_init: row.slice(0, 3) }));
  for (
    const { run, status, outputs, terminalMiss } of await solveBatch("landing", {
      backend: "simd",
      cases,
      set,
    })
  ) {
    assert.equal(status, "iteration_limit");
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

for (const backend of BACKENDS) {
  Deno.test(`${backend}: PIPG's stopping test saves iterations and finds the same fuel`, async () => {
    const options = { method: "paper", backend, runs: 2 };
    const set = { "solver.paper.inner_relative_tolerance": 3e-4, "solver.paper.warm_primal": true };
    const [full, stopped] = [
      await solveBatch("landing", options),
      await solveBatch("landing", { ...options, set }),
    ];
    assertConverged(stopped);
    assertNear(fuelOf(stopped), fuelOf(full), 0.004, "fuel");
    assert.ok(
      stopped.every(({ scpIterations, innerIterations }) => innerIterations < 2000 * scpIterations),
    );
  });
}
