import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { excesses, fuelOf, NARROW, WIDE } from "../support/optima.js";
import { assertConverged, assertNear, mean } from "../support/testing.js";

export function testLandingOptima(backend) {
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
}

export function testInfeasibleLandings(backend) {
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

export function testPipgStopping(backend) {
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
