import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { MISSION_OPTIMA, VEHICLE_OPTIMA } from "../problems/optima.js";
import { assertConverged, assertNear, inRepo } from "../support/testing.js";

/** Each takes seconds, so `simd` has them all, and the slower back ends have some. */
const SOLVED_ON = {
  simd: [...Object.keys(VEHICLE_OPTIMA), ...Object.keys(MISSION_OPTIMA)],
  reference: ["delta3", "least_peak", "climb"],
  gpu: ["least_peak", "climb"],
};

/** A case replaces the dispersions, and these repeat a parameter's nominal value. */
const NOMINAL_CASES = { booster: [{ density: 1 }], delta3: [{ sea_density: 1.225 }] };

for (const [backend, names] of Object.entries(SOLVED_ON)) {
  for (const name of names) {
    const [optimum, tolerance] = VEHICLE_OPTIMA[name] ?? MISSION_OPTIMA[name];
    const problem = name in VEHICLE_OPTIMA ? name : inRepo(`tests/problems/missions/${name}.yaml`);
    Deno.test(`${backend}: ${name} reaches its optimum on default settings`, async () => {
      const results = await solveBatch(problem, { backend, cases: NOMINAL_CASES[name] });
      assertConverged(results);
      assertNear(results[0].cost / optimum, 1, tolerance, name);
    });
  }
}

for (const name of Object.keys(VEHICLE_OPTIMA)) {
  Deno.test(`simd: dispersed runs of ${name} converge`, async () => {
    assertConverged(await solveBatch(name, { backend: "simd", runs: 4 }));
  });
}

Deno.test("simd: a Delta III with a weak upper stage is infeasible at its burn time", async () => {
  // The ground is met exactly at lift-off. And the second search ends with no mass at a node, so that the
  // scales there would let any flight pass.
  const cases = [{
    sea_density: 1.2562558401701385,
    solid_thrust: 634486.5429422385,
    core_thrust: 1087670.5323950679,
    upper_thrust: 96648.71024760393,
  }];
  const [{ status, worstConstraint }] = await solveBatch("delta3", { backend: "simd", cases });
  assert.deepEqual([status, worstConstraint], ["infeasible", "upper_stage.duration"]);
});
