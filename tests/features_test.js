import assert from "node:assert/strict";
import { solveBatch } from "../mod.ts";
import { chain, TIMED_LANDING } from "./support/models.js";
import { assertConverged, assertNear, BACKENDS } from "./support/testing.js";

async function solve(problem, options) {
  const results = await solveBatch(problem, options);
  assertConverged(results);
  return results[0];
}

const EFFORT = {
  time: { final: 1 },
  states: { x: { initial: 0, final: 1 }, v: { initial: 0, final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
  minimize: "integral(u^2)",
};

for (const backend of BACKENDS) {
  Deno.test(`${backend}: time in the dynamics, an integral, maximize and a free end`, async () => {
    // x' = t u with the reward x − ½∫u² gives u = t.
    const { cost, outputs, trajectory } = await solve({
      time: { final: 2 },
      states: { x: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "t * u" },
      maximize: "x - 0.5 * integral(u^2)",
      outputs: { both: ["x", "integral(t)"] },
    }, { backend });
    assertNear([cost, outputs["both[0]"], outputs["both[1]"]], [4 / 3, 8 / 3, 2], 0.03);
    assertNear(cost, 4 / 3, 0.002);
    assertNear(trajectory.u, trajectory.t, 0.06, "u");
  });

  Deno.test(`${backend}: a path equality between states, and a partly free boundary`, async () => {
    // Along y = 2x the effort is five times that of x alone.
    const { cost, trajectory } = await solve({
      time: { final: 1 },
      states: { p: { size: 2, initial: 0, final: [1, null] } },
      controls: { u: { size: 2 } },
      dynamics: { p: "u" },
      constraints: { line: "p[1] == 2 * p[0]" },
      minimize: "integral(dot(u, u))",
    }, { backend });
    assertNear(cost, 5, 0.04);
    assertNear(trajectory["p[1]"].at(-1), 2, 0.005);
  });
}

for (const backend of ["reference", "simd"]) {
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
    // A throw to a height of 2 at time 1, with a gravity of 10.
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
  assertNear(cost / (1 / (0.5 + Math.sin(120) / 240)), 1, 0.01);
});

Deno.test("a stiff state does not blow up on the first grid", async () => {
  const { cost } = await solve({
    ...EFFORT,
    states: { ...EFFORT.states, lag: { initial: 0 } },
    dynamics: { x: "v", v: "lag", lag: "300 * (u - lag)" },
  }, { backend: "simd" });
  assertNear(cost / 12, 1.01, 0.015);
});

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

Deno.test("sensitivities start a case nearer its answer, and a table of its values gives the same one", async () => {
  const problem = {
    ...EFFORT,
    parameters: { goal: 1 },
    states: { ...EFFORT.states, x: { initial: 0, final: "goal" } },
  };
  const dispersed = { ...problem, dispersions: { goal: { uniform: { min: 0.5, max: 2 } } } };
  const drawn = await solveBatch(dispersed, { backend: "reference", runs: 16 });
  const options = { backend: "reference", cases: drawn.map(({ parameters }) => parameters) };
  const [again, undispersed] = [
    await solveBatch(dispersed, options),
    await solveBatch(problem, options),
  ];
  assertConverged(drawn);
  assert.deepEqual(again, drawn);
  assertNear(
    drawn.map(({ cost, parameters }) => cost / parameters.goal ** 2),
    drawn.map(() => 12),
    0.06,
  );
  const work = (results) => results.reduce((sum, { scpIterations }) => sum + scpIterations, 0);
  assert.ok(work(drawn) < 0.8 * work(undispersed), `${work(drawn)} and ${work(undispersed)}`);
});
