import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { BUILT_IN_OPTIMA } from "../problems/optima.js";
import { assertConverged, assertNear } from "../support/testing.js";

export function testBuiltInProblems(backend) {
  for (const [name, [optimum, tolerance]] of Object.entries(BUILT_IN_OPTIMA)) {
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
    const [one, several] = results.map(({ cost }) => cost);
    assertNear(one / way(one > way(0) ? 1 : -1), 1, 0.005, "either way, from one start");
    assertNear(several / way(-1), 1, 0.005, "the shorter way");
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
