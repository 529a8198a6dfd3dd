// Re-plans carry over all that the flight has had so far, however the problem is written.
import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { assertConverged, assertNear, inRepo, testWithFiles } from "./support/testing.js";

async function fly(name, options = {}) {
  const path = inRepo(`tests/problems/replanned/${name}.yaml`);
  const results = await solveBatch(path, { backend: "reference", ...options });
  assertConverged(results);
  assert.deepEqual(results.map(({ failedPlans }) => failedPlans), results.map(() => 0));
  return results;
}

testWithFiles("a limit is relaxed alike, with brackets or without", async () => {
  const bracketed = await fly("bracketed_limit", { runs: 4 });
  assert.ok(bracketed.some(({ flown }) => flown.excesses.speed > 0.01), "no limit was exceeded");
  const set = { "constraints.speed": "0 <= v <= 12" };
  assert.deepEqual(bracketed, await fly("bracketed_limit", { runs: 4, set }));
});

testWithFiles("a constant bias of navigation cancels in a distance", async () => {
  const [{ cost, outputs, plans }] = await fly("biased_start");
  assertNear([outputs.flown, cost, plans], [100, 120, 5], 0.2);
});

testWithFiles("a re-plan pays nothing to lower a peak below one that is past", async () => {
  const [{ cost, outputs, plans }] = await fly("past_peak");
  assertNear([outputs.effort, outputs.top, cost, plans], [0, 11, 22, 5], 0.02);
});

testWithFiles("a poor guess of the time does not stretch the re-plans", async () => {
  const [{ cost, finalTime }] = await fly("doubling_time");
  assertNear(cost, 8, 0.02);
  assertNear(finalTime, 6, 0.1);
});
