import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { assertConverged, assertNear, BACKENDS, inRepo, testWithFiles } from "./support/testing.js";

const BUILT_IN = {
  brachistochrone: [1.8016031, 0.005],
  bryson_denham: [4, 0.005],
  lunar_landing: [1.4203126, 0.005],
  maximum_range: [1.712314, 0.005],
  mars_landing: [399.4, 0.01],
};

/** Closed forms, or the figures of the sources that each file names. */
const OTHERS = {
  bang_bang: 2,
  least_effort: 12,
  regulator: Math.tanh(1) / 2,
  goddard: 0.01283,
  catalyst: 0.048056,
  steering: 0.554571,
  chain: 5.06852,
  robot_arm: 9.14093,
  orbit_raising: 1.5252,
  zermelo: 5.4579,
  van_der_pol: 2.9537,
  moving_bound: 0.16982,
  rayleigh: 44.8,
  batch_reactor: 0.6108,
  reentry: 34.1412,
};

for (const backend of BACKENDS) {
  for (const [name, [optimum, tolerance]] of Object.entries(BUILT_IN)) {
    Deno.test(`${backend}: ${name} comes within ${100 * tolerance}% of its optimum`, async () => {
      const results = await solveBatch(name, { backend });
      assertConverged(results);
      assertNear(results[0].cost / optimum, 1, tolerance, name);
    });
  }

  Deno.test(`${backend}: several starts find the shorter way round an obstacle`, async () => {
    // Two tangents and the arc between them, above the disc or below it.
    const [reach, offset, radius] = [Math.hypot(5, 0.75), Math.atan2(0.75, 5), 1.75];
    const way = (side) =>
      2 * Math.sqrt(reach ** 2 - radius ** 2) +
      2 * radius * (Math.asin(radius / reach) + side * offset);
    const results = [
      ...await solveBatch("obstacle", { backend }),
      ...await solveBatch("obstacle", { backend, starts: 4 }),
    ];
    assertConverged(results);
    assertNear([results[0].cost / way(1), results[1].cost / way(-1)], [1, 1], 0.005, "length");
  });

  Deno.test(`${backend}: the landing with drag keeps above its glide slope`, async () => {
    const results = await solveBatch("landing_drag", {
      backend,
      runs: 8,
      set: { slope: "45 * deg" },
    });
    assertConverged(results);
    const margins = results.flatMap(({ trajectory: r }) =>
      r.t.map((_, k) => r["r[0]"][k] - Math.hypot(r["r[1]"][k], r["r[2]"][k]))
    );
    assert.ok(Math.min(...margins) > -0.02);
  });
}

for (const backend of ["reference", "simd"]) {
  for (const [name, optimum] of Object.entries(OTHERS)) {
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
  assertNear(results[0].cost / 3.3621, 1, 0.005);
});

testWithFiles("a pole is swung up from a guess of no force at all", async () => {
  const results = await solveBatch(inRepo("tests/problems/cart_pole.yaml"), { backend: "simd" });
  assertConverged(results);
  // There are local optima from 58.0 to 58.9.
  assertNear(results[0].cost, 58.5, 0.7);
});
