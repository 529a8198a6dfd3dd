import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { assertNear } from "../support/testing.js";

/** At full thrust and full braking up to the zone, through it at the limit, and at full thrust after it. */
const leastTime = (slow) =>
  2 * Math.sqrt(2 + slow ** 2 / 2) - 2 * slow + 1 / slow + Math.sqrt(slow ** 2 + 4);

const ZONES = {
  and: { when: "x > 2 and x < 3", holds: "v <= slow" },
  or: { when: "x > 2 or t > 100", holds: "v <= slow or x >= 3" },
};

for (const [word, zone] of Object.entries(ZONES)) {
  Deno.test(`the nodes do not bunch up round a slow zone that is written with "${word}"`, async () => {
    const results = await solveBatch({
      parameters: { slow: 1 },
      dispersions: { slow: { uniform: { min: 0.9, max: 1.1 } } },
      time: { guess: 4 },
      states: { x: { initial: 0, final: 5 }, v: { initial: 0, guess: 1 } },
      controls: { u: {} },
      dynamics: { x: "v", v: "u" },
      constraints: { force: "-1 <= u <= 1", zone },
      minimize: "t",
      solver: { nodes: 32 },
    }, { backend: "simd", runs: 8 });
    const converged = results.filter(({ status }) => status === "converged");
    assert.ok(converged.length >= 7);
    for (const { cost, parameters } of converged) {
      assertNear(cost / leastTime(parameters.slow), 1, 0.01);
    }
  });
}
