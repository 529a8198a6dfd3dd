import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { HARD_OPTIMA } from "./problems/optima.js";
import { testFamilies } from "./suites/families.js";
import { testHardProblems } from "./suites/hard_problems.js";
import { testFuelShortage } from "./suites/infeasible.js";
import { FAMILIES } from "./support/families.js";
import { MULTISCALE_FAMILIES } from "./support/multiscale_families.js";
import { CART } from "./support/studies.js";
import { assertNear, inRepo, testWithFiles } from "./support/testing.js";

// These take seconds each. tests/full has them, and all on the other back ends.
const SLOW = ["apollo", "lunar_6dof", "no_control_guess", "soaring"];

testHardProblems("simd", Object.keys(HARD_OPTIMA).filter((name) => !SLOW.includes(name)));
testFamilies("reference", 4);
testFamilies("simd", 1, MULTISCALE_FAMILIES);
testFuelShortage("simd", 16);

testWithFiles("runs that are short of fuel name the dry mass, and end soon", async () => {
  const cases = Object.values({
    clear: [-2200.363, 1557.779, 62.65449, -23.70035, 2991.429],
    // It takes 5% more fuel, or 21% more pointing, though the multipliers of pointing add up to more.
    steep: [-1612.187, 1500.492, 64.42711, -23.08434, 3058.06],
    edge: [-2034.033, 1569.526, 57.12164, -25.71275, 3026.781],
  }).map(([x, y, u, v, c]) => ({ r_init: [x, y], v_init: [u, v], c }));
  const results = await solveBatch(inRepo("tests/problems/short_of_fuel.yaml"), { cases });
  assert.deepEqual(results.map(({ worstConstraint }) => worstConstraint), Array(3).fill("dry"));
  assert.equal(results.pop().status, "iteration_limit");
  for (const { status, scpIterations } of results) {
    assert.equal(status, "infeasible");
    // Two whole searches take about 160.
    assert.ok(scpIterations < 130, `${scpIterations} iterations`);
  }
});

Deno.test("a problem is infeasible just beyond what a limit allows, and names that limit", async () => {
  // To cover 100 in a time of 10 from rest to rest takes a force of 4, or with a force of 20, a speed
  // of 100 − 40 √5 = 10.56.
  const problem = {
    ...CART,
    parameters: { ...CART.parameters, u_max: 20, v_max: 50 },
    constraints: { road: "x <= 500", force: "abs(u) <= u_max", speed: "v <= v_max" },
    solver: {},
  };
  const solve = async (set) => (await solveBatch(problem, { backend: "reference", set }))[0];
  for (
    const [limit, name, short, enough] of [["force", "u_max", 3.7, 4.3], [
      "speed",
      "v_max",
      9.8,
      11.5,
    ]]
  ) {
    const [failed, solved] = [await solve({ [name]: short }), await solve({ [name]: enough })];
    assert.deepEqual([failed.status, failed.worstConstraint], ["infeasible", limit]);
    assert.equal(solved.status, "converged", limit);
    assertNear(solved.trajectory.x.at(-1), 100, 0.2, "the distance");
  }
});

Deno.test("a control whose first scale is far too small is still put to use", async () => {
  for (const { problem, optimum } of [FAMILIES.leastEffort(584), FAMILIES.regulator(292)]) {
    const [{ status, cost }] = await solveBatch(problem, { backend: "reference" });
    assert.equal(status, "converged");
    assert.ok(Math.abs(cost / optimum - 1) < 0.005);
  }
});

Deno.test("a system that is barely controllable, and has no limits, is not infeasible", async () => {
  const [{ status }] = await solveBatch(FAMILIES.leastEffort(813).problem, {
    backend: "reference",
  });
  assert.equal(status, "iteration_limit");
});
