// The problems that `npm test` solves on the CPU back ends only, on `gpu`.
import { EFFORT, solve, testFeatures } from "../suites/features.js";
import { testHardCosts } from "../suites/hard_costs.js";
import { testBuiltInProblems } from "../suites/textbook.js";
import { chain } from "../support/models.js";
import { assertNear, BACKENDS } from "../support/testing.js";

testBuiltInProblems("gpu");
testHardCosts("gpu");
testFeatures("gpu");

Deno.test("30 states and 12 controls give the same cost on every back end", async () => {
  const costs = [];
  for (const backend of BACKENDS) costs.push((await solve(chain(15, 12, 8), { backend })).cost);
  assertNear(costs.map((cost) => cost / costs[0]), [1, 1, 1], 0.003);
});

Deno.test("100 nodes fit the GPU in both layouts", async () => {
  for (const layout of ["thread", "cooperative"]) {
    const { cost } = await solve({ ...EFFORT, solver: { nodes: 100 } }, { backend: "gpu", layout });
    assertNear(cost / 12, 1, 0.005, layout);
  }
});
