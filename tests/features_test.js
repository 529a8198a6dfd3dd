import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { EFFORT, solve, testFeatures } from "./suites/features.js";
import { TIMED_LANDING } from "./support/models.js";
import { assertConverged, assertNear, CPU_BACKENDS, mean } from "./support/testing.js";

CPU_BACKENDS.forEach(testFeatures);

for (const backend of CPU_BACKENDS) {
  for (const nodes of [3, 7, 100]) {
    Deno.test(`${backend}: ${nodes} nodes`, async () => {
      const { cost, finalTime, trajectory } = await solve({ ...EFFORT, solver: { nodes } }, {
        backend,
      });
      assertNear([cost / 12, finalTime], [1, 1], 0.005);
      assert.equal(trajectory.t.length, nodes);
    });
  }

  for (const method of ["fast", "paper"]) {
    Deno.test(`${backend}, ${method}: the bounds on an interval and on the final time hold`, async () => {
      const { trajectory: { t, dilation } } = await solve(TIMED_LANDING, {
        backend,
        method,
        runs: 1,
      });
      const steps = t.slice(1).map((time, k) => time - t[k]);
      assert.ok(Math.min(...steps) > 0.299 && Math.max(...steps) < 0.622, String(steps));
      assert.ok(dilation.every((value) => value > 0.999 && value < 20.001));
    });
  }

  Deno.test(`${backend}: a latest final time binds where slower is cheaper`, async () => {
    const { cost, finalTime } = await solve({ ...EFFORT, time: { guess: 1, max: 2 } }, { backend });
    assertNear([cost, finalTime], [12 / 8, 2], 0.008);
  });

  Deno.test(`${backend}: a problem with no controls chooses its free initial state`, async () => {
    // A throw to a height of 2 at time 1, with a gravity of 10, starts at 7 and ends at −3.
    const { cost } = await solve({
      time: { final: 1 },
      states: { h: { initial: 0, final: 2 }, v: {} },
      dynamics: { h: "v", v: -10 },
      minimize: "v",
    }, { backend });
    assertNear(cost, -3, 0.01);
  });

  Deno.test(`${backend}: a cost of zero only asks for a trajectory`, async () => {
    const { trajectory } = await solve({
      ...EFFORT,
      constraints: { force: "abs(u) <= 5" },
      minimize: 0,
    }, { backend });
    assert.ok(trajectory.u.every((u) => Math.abs(u) < 5.001));
  });
}

Deno.test("derived parameters are worked out again for each case", async () => {
  const problem = {
    ...EFFORT,
    parameters: { half: 0.5, goal: "2 * half" },
    states: { ...EFFORT.states, x: { initial: 0, final: "goal" } },
  };
  const results = await solveBatch(problem, {
    backend: "simd",
    cases: [{ half: 0.5 }, { half: 1.5 }, { half: -1 }],
  });
  assertNear(results.map(({ cost }) => cost), [12, 108, 48], 0.2);
});

Deno.test("a grid that is too coarse is refined", async () => {
  const spinning = {
    time: { final: 1 },
    states: { x: { initial: 1 }, y: { initial: 0 }, z: { initial: 0, final: 1 } },
    controls: { u: {} },
    dynamics: { x: "-60 * y", y: "60 * x", z: "u * x" },
    minimize: "integral(u^2)",
    outputs: { x: "x" },
    solver: { nodes: 60 },
  };
  const { cost, outputs } = await solve(spinning, { backend: "simd" });
  assertNear(outputs.x, Math.cos(60), 1e-4);
  // x = cos 60 t, and the least effort for ∫ u x = 1 is 1 / ∫ x².
  assertNear(cost / (1 / (0.5 + Math.sin(120) / 240)), 1, 0.01);
});

Deno.test("a stiff state does not blow up on the first grid", async () => {
  const { cost } = await solve({
    ...EFFORT,
    states: { ...EFFORT.states, lag: { initial: 0 } },
    dynamics: { x: "v", v: "lag", lag: "300 * (u - lag)" },
  }, { backend: "simd" });
  // The lag delays the force by 1/300, which makes the effort about 12 / (1 − 1/300)³ = 1.01 × 12.
  assertNear(cost / 12, 1.01, 0.015);
});

Deno.test("sensitivities start a case nearer its answer, and a table of its values gives the same one", async () => {
  const problem = {
    ...EFFORT,
    parameters: { goal: 1 },
    states: { ...EFFORT.states, x: { initial: 0, final: "goal" } },
  };
  const dispersed = { ...problem, dispersions: { goal: { uniform: { min: 0.5, max: 2 } } } };
  const drawn = await solveBatch(dispersed, { backend: "reference", runs: 16 });
  const options = { backend: "reference", cases: drawn.map(({ parameters }) => parameters) };
  const again = await solveBatch(dispersed, options);
  assertConverged(drawn);
  assert.deepEqual(again, drawn);
  assertNear(
    drawn.map(({ cost, parameters }) => cost / parameters.goal ** 2),
    drawn.map(() => 12),
    0.06,
  );
  // The solution is linear in the goal, so the start is near it. A start from the nominal solution
  // alone takes over 16 iterations.
  const iterations = mean(drawn.map(({ scpIterations }) => scpIterations));
  assert.ok(iterations <= 13, String(iterations));
});
