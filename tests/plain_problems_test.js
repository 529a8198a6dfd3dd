// A start time, no cost, no controls, and `if`, against closed forms.
import assert from "node:assert/strict";
import { join } from "node:path";
import { loadProblem, openSolver, runStudy, solveBatch } from "../mod.ts";
import { CART, columnsIn, read } from "./support/studies.js";
import {
  assertConverged,
  assertNear,
  assertRefused,
  BACKENDS,
  testWithFiles,
} from "./support/testing.js";

async function solve(problem, options = {}) {
  const results = await solveBatch(problem, { backend: "reference", ...options });
  assertConverged(results);
  return results;
}

/** The least effort for x' = t u from 0 to 1 is 1 / ∫ t² dt. */
const LATE = {
  parameters: { t0: 5 },
  time: { initial: "t0", final: 15 },
  states: { x: { initial: 0, final: 1 } },
  controls: { u: {} },
  dynamics: { x: "t * u" },
  minimize: "integral(u^2)",
  outputs: { began: "initial(t)", lasted: "integral(1)" },
};

for (const backend of BACKENDS) {
  Deno.test(`t begins at time.initial, on ${backend}`, async () => {
    const starts = [5, -3];
    const results = await solve(LATE, { backend, cases: starts.map((t0) => ({ t0 })) });
    results.forEach(({ cost, finalTime, outputs, trajectory }, i) => {
      const t0 = starts[i];
      assertNear(cost * (15 ** 3 - t0 ** 3) / 3, 1, 3e-3);
      assertNear(
        [trajectory.t[0], outputs.began, finalTime, outputs.lasted],
        [t0, t0, 15, 15 - t0],
        0.02,
      );
    });
  });
}

Deno.test("phases, a free final time and re-plans keep to the start time", async () => {
  const phases = { one: { duration: 4 }, two: { duration: 6 } };
  const [staged] = await solve({ ...LATE, time: { initial: 5 }, phases });
  assertNear([staged.cost * (15 ** 3 - 125) / 3, staged.finalTime / 15], [1, 1], 3e-3);
  const [quickest] = await solve({
    ...LATE,
    time: { initial: 5, guess: 6 },
    constraints: { force: "abs(u) <= 0.1" },
    minimize: "t",
  });
  assertNear(quickest.finalTime, Math.sqrt(45), 0.01);
  const events = { kick: { when: "t >= 8", set: { x: "x + 0.2" }, replan: true } };
  const [{ flown, finalTime }] = await solve({ ...LATE, simulate: { events } });
  assertNear([flown.eventTimes.kick, finalTime, flown.path.x.at(-1)], [8, 15, 1], 0.02);
  await assertRefused(
    () => loadProblem({ ...LATE, time: { initial: 5, final: 5 } }),
    /after time.initial/,
  );
});

Deno.test("with no cost, a trajectory meets the conditions, or there is none", async () => {
  const limited = (most) => ({
    ...CART,
    minimize: undefined,
    solver: {},
    constraints: { force: `abs(u) <= ${most}` },
  });
  const [{ cost, trajectory: { x, u } }] = await solve(limited(5));
  assertNear([cost, x.at(-1)], [0, 100], 0.2);
  assert.ok(Math.max(...u.map(Math.abs)) <= 5.01);
  assert.equal((await solveBatch(limited(3.5), { backend: "reference" }))[0].status, "infeasible");
});

const TOSS = {
  parameters: { speed: 20 },
  time: { final: 30 },
  states: { h: { initial: 0 }, v: { initial: "speed" } },
  dynamics: { h: "v", v: "if(v > 0, -10, -2.5)" },
  outputs: { apex: "peak(h)", sink: "-v" },
  simulate: { until: "h <= 0" },
};

Deno.test("with no controls a case is flown, through the switch of an if and until its end", async () => {
  const results = await solve(TOSS, { cases: [{ speed: 20 }, { speed: 35 }] });
  for (const { parameters: { speed }, outputs, finalTime, cost, trajectory } of results) {
    assertNear(
      [outputs.apex, outputs.sink, finalTime, cost, trajectory.t.at(-1)],
      [speed ** 2 / 20, speed / 2, 0.3 * speed, 0, 0.3 * speed],
      1e-5,
    );
  }
  const [timed] = await solve({ ...TOSS, time: { initial: 1, final: 5 }, simulate: undefined });
  assertNear([timed.outputs.sink, timed.finalTime], [5, 5], 1e-5);
});

Deno.test("a plain simulation has phases, and nothing to plan again", async () => {
  const [{ outputs, finalTime }] = await solve({
    ...TOSS,
    time: undefined,
    phases: {
      rise: { duration: { guess: 1 }, dynamics: { v: -10 } },
      fall: { duration: { guess: 9 }, dynamics: { v: 0 }, jump: { v: -4 } },
    },
    simulate: { ends: { rise: "v <= 0" }, until: "h <= 0" },
  });
  assertNear([outputs.apex, finalTime], [20, 7], 1e-6);
  const solver = await openSolver(TOSS, { backend: "reference" });
  try {
    const [plan] = await solver.solve();
    await assertRefused(
      () => solver.replan(plan, { time: 1, state: { h: 1, v: 1 } }),
      /nothing to plan/,
    );
  } finally {
    await solver.close();
  }
});

Deno.test("with no controls, a free initial value is solved for", async () => {
  const [{ trajectory }] = await solve({
    time: { final: 2 },
    states: { h: { initial: 0, final: 0 }, v: {} },
    dynamics: { h: "v", v: -10 },
  });
  assertNear(trajectory.v[0], 10, 0.02);
});

testWithFiles("a plain simulation is a study with a verdict and a report", async (out) => {
  const { summary } = await runStudy({
    ...TOSS,
    dispersions: { speed: { uniform: { min: 10, max: 30 } } },
    requirements: { soft: { holds: "sink <= 10", probability: 0.9 } },
  }, { backend: "simd", runs: 32, out, trajectories: true });
  const { speed } = columnsIn(out, "runs.csv");
  assert.equal(summary.statistics.requirements[0].count, speed.filter((one) => one <= 20).length);
  assert.deepEqual(Object.keys(columnsIn(out, "trajectories.csv")), ["run", "node", "t", "h", "v"]);
  assert.match(read(join(out, "report.html")), /only flown/);
});

Deno.test("the solver differentiates an if on parameters, and refuses one that switches in flight", async () => {
  const geared = {
    ...CART,
    dynamics: { x: "v", v: "if(dist > 50 and speed == 0 or dist < 0, 2, 1) * u" },
    outputs: { side: "if(x > 50, 1, -1)" },
  };
  const results = await solve(geared, { cases: [{ dist: 100 }, { dist: 10 }] });
  assertNear(results.flatMap(({ cost, outputs }) => [cost, outputs.side]), [30, 1, 1.2, -1], 0.03);
  for (
    const more of [
      { dynamics: { x: "v", v: "if(x > 2, u, 0)" } },
      { define: { k: "if(t > 2, 1, 2)" }, minimize: "integral(k * u^2)" },
      { constraints: { force: "u <= if(v < 1, 5, 6)" } },
    ]
  ) {
    await assertRefused(
      () => loadProblem({ ...CART, ...more }),
      /can switch in flight.*phases, use a table/,
    );
  }
});

Deno.test("a hop from the ground ends there, however generous its time is", async () => {
  const [{ finalTime }] = await solve({ ...TOSS, time: { final: 36000 } });
  assertNear(finalTime, 6, 1e-5);
});

Deno.test("a state at rest begins to move at a table's edge, also on a late clock", async () => {
  const fired = {
    parameters: { t0: 0, delay: 1 },
    tables: { thrust: { x: [0, 0.05, 0.1], values: [0, 600, 0] } },
    time: { initial: "t0", final: "t0 + 3000" },
    states: { v: { initial: 0 } },
    dynamics: { v: "thrust(t - t0 - delay)" },
    outputs: { gained: "v" },
  };
  const cases = Array.from({ length: 32 }, (_, i) => ({ t0: i % 2 * 8e8, delay: 100 + 59.37 * i }));
  const gains = (await solve(fired, { cases })).map(({ outputs }) => outputs.gained);
  assertNear(gains, gains.map(() => gains[0]), 1e-4);
  assertNear(gains[0], 40, 0.1);
});
