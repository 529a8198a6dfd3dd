import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { CART_POLE, HYPERSENSITIVE, OPTIMA } from "./problems/optima.js";
import { testBuiltInProblems } from "./suites/textbook.js";
import {
  assertConverged,
  assertNear,
  CPU_BACKENDS,
  inRepo,
  testWithFiles,
} from "./support/testing.js";

CPU_BACKENDS.forEach(testBuiltInProblems);

for (const backend of CPU_BACKENDS) {
  for (const [name, optimum] of Object.entries(OPTIMA)) {
    testWithFiles(`${backend}: ${name} comes within 0.5% of its optimum`, async () => {
      const results = await solveBatch(inRepo(`tests/problems/${name}.yaml`), { backend });
      assertConverged(results);
      assertNear(results[0].cost / optimum, 1, 0.005, name);
    });
  }
}

testWithFiles("thin layers at both ends are resolved when there are nodes for them", async () => {
  const results = await solveBatch(inRepo("tests/problems/hypersensitive.yaml"), {
    backend: "simd",
    set: { "solver.nodes": 40 },
  });
  assertConverged(results);
  assertNear(results[0].cost / HYPERSENSITIVE, 1, 0.005);
});

testWithFiles("a pole is swung up from a guess of no force at all", async () => {
  const results = await solveBatch(inRepo("tests/problems/cart_pole.yaml"), { backend: "simd" });
  assertConverged(results);
  // That optimum is a local one, so a lower cost is no fault.
  assert.ok(results[0].cost <= 1.005 * CART_POLE, String(results[0].cost));
});
