import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { EFFORT, solve } from "./suites/features.js";
import { testGuesses, testMissions } from "./suites/missions.js";
import { STAGING, WAYPOINT } from "./support/missions.js";
import { assertNear } from "./support/testing.js";

const backend = "reference";

testMissions({ backend, runs: 1 });
testGuesses({ backend });

Deno.test("a boundary between phases has two nodes, between which states and controls jump", async () => {
  const { booster, upper } = STAGING.phases;
  const { phases, trajectory: { t, m, v } } = await solve({
    ...STAGING,
    dispersions: null,
    phases: { booster: { ...booster, nodes: 7 }, upper: { ...upper, nodes: 4 } },
  }, { backend });
  assert.deepEqual(phases, [...Array(7).fill("booster"), ...Array(4).fill("upper")]);
  assertNear([t[7] - t[6], v[7] - v[6], m[7] - m[6]], [0, 0, -1500], 1);

  const way = await solve({ ...WAYPOINT, dispersions: null }, { backend });
  assertNear(way.trajectory.u, way.phases.map((name) => name === "out" ? 1 : -1), 0.03, "u");
});

Deno.test("a phase's duration and the whole flight's keep to their limits", async () => {
  for (const [limits, out] of [[{ max: 0.5 }, 0.5], [{ min: 2 }, 2]]) {
    const { phases } = WAYPOINT;
    const duration = { guess: 1.4, ...limits };
    const { cost, finalTime, outputs } = await solve({
      ...WAYPOINT,
      dispersions: null,
      phases: { ...phases, out: { ...phases.out, duration } },
    }, { backend });
    assertNear([cost, finalTime, outputs["out.duration"]], [1 / out + 4 / (3 - out), 3, out], 0.01);
  }
});

Deno.test("a limit along the way may read a free final value", async () => {
  // Without the limit the cart would turn back. With it, a stop at x costs 4 / (9 x) + x.
  const { cost, trajectory: { x } } = await solve({
    ...EFFORT,
    time: { final: 4 },
    states: { x: { initial: 0 }, v: { initial: 1, final: 0 } },
    constraints: { short: "x <= final(x)" },
    minimize: "integral(u^2) + x",
  }, { backend });
  assertNear([cost, x.at(-1)], [4 / 3, 2 / 3], 0.03);
});

Deno.test("a failure names the phase and the condition", async () => {
  // The speed is below 1 whatever is done, so no other limit can take the blame.
  const blamed = async (constraints, top = {}) => {
    const [{ status, worstConstraint }] = await solveBatch({
      states: { x: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "tanh(u)" },
      constraints: top,
      phases: { out: { duration: 1, constraints }, back: { duration: 1 } },
      minimize: "integral(u^2)",
    }, { backend });
    return `${status} ${worstConstraint}`;
  };
  // No limit has a part in this one, and the control might only have to be huge.
  assert.equal(await blamed({ gate: "final(x) == 2" }), "iteration_limit out.gate");
  assert.equal(await blamed({ zone: { when: "t > 0.5", holds: "x >= 2" } }), "infeasible out.zone");
  assert.equal(await blamed({}, { tie: "final(x) - final(x, out) >= 2" }), "infeasible tie");
});

Deno.test("the paper's method takes design values, fixed ends, and extrema in outputs", async () => {
  const { cost, outputs } = await solve({
    ...EFFORT,
    design: { gain: { guess: 1 } },
    states: { x: { initial: 0, final: 1 } },
    dynamics: { x: "gain * u" },
    constraints: { size: "0.5 <= gain <= 2", short: "x <= final(x) + 1" },
    outputs: { top: "peak(x)", start: "initial(x + 1)" },
  }, { backend, method: "paper" });
  assertNear([4 * cost, outputs.gain, outputs.top, outputs.start], [1, 2, 1, 1], 0.03);
});
