import assert from "node:assert/strict";
import { InteriorPointSolver } from "../lib/solver/attempts/interior_point_solver.ts";
import { openSolver, solveBatch } from "../mod.ts";
import { assertConverged, assertNear, assertRefused, CPU_BACKENDS } from "./support/testing.js";

/** From x and v with the time T left, the least effort to stop at d is 12 e² / T³ − 12 e v / T² + 4 v² / T, for e = d − x. */
const CART = {
  parameters: { distance: 50, half: "distance / 2", most: 100 },
  time: { final: 10 },
  states: { x: { initial: 0, final: "distance" }, v: { initial: 0, final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
  constraints: { force: "abs(u) <= most" },
  minimize: "integral(u^2)",
  outputs: { top: "peak(v)", beyond: "x - half" },
  solver: { nodes: 8 },
};
const effort = (e, v, T) => 12 * e * e / T ** 3 - 12 * e * v / T ** 2 + 4 * v * v / T;
const backend = "reference";

for (const backend of CPU_BACKENDS) {
  Deno.test(`an open solver solves and re-plans a cart, on ${backend}`, async () => {
    const set = { "solver.fast.tolerance": 1e-4, "solver.fast.feasibility": 1e-6 };
    await using solver = await openSolver(CART, { backend, set });
    const plans = await solver.solve([{ distance: 100 }, {}]);
    assertConverged(plans);
    assertNear(plans.map(({ cost }) => cost), [120, 30], 0.2);
    assertNear(plans.map(({ outputs }) => outputs.beyond), [50, 25], 0.1);

    const parameters = { distance: 90 };
    const next = await solver.replan(plans[0], { time: 3, state: { x: 20, v: 9 }, parameters });
    assertConverged([next]);
    const { t, x, v } = next.trajectory;
    assertNear(
      [t[0], x[0], v[0], t.at(-1), next.finalTime, x.at(-1)],
      [3, 20, 9, 10, 10, 90],
      1e-6,
    );
    // The first plan has u = 6 − 1.2 t, which has spent (6³ − 2.4³) / 3.6 by t = 3.
    assertNear(next.cost, (216 - 2.4 ** 3) / 3.6 + effort(70, 9, 7), 0.3);
    assert.deepEqual([next.parameters, next.relaxed], [parameters, false]);

    const last = await solver.replan(next, { time: 6, state: { x: 60, v: 12 } });
    assertNear([last.trajectory.t[0], last.trajectory.x.at(-1)], [6, 90], 1e-6);
  });
}

Deno.test("a plan's controls at any time fly it to its target, also with uneven nodes", async () => {
  await using solver = await openSolver("lunar_landing", { backend });
  const [plan] = await solver.solve([{}]);
  const { dilation, m } = plan.trajectory;
  assert.ok(Math.max(...dilation) > 1.2 * Math.min(...dilation));
  const steps = 10_000;
  const step = plan.finalTime / steps;
  let impulse = 0;
  for (let n = 0; n < steps; n++) impulse += step * solver.at(plan, (n + 0.5) * step).T;
  assertNear(impulse, 2.349 * (m[0] - m.at(-1)), 1e-3);
  assert.equal(solver.at(plan, 99).m, m.at(-1));
});

Deno.test("a second solve repeats no set-up, whichever parameters it gives", async () => {
  await using solver = await openSolver(CART, { backend });
  const { run } = InteriorPointSolver.prototype;
  InteriorPointSolver.prototype.run = () => assert.fail("The nominal case was solved again.");
  try {
    const first = await solver.solve([{ distance: 60 }]);
    assertConverged([...first, ...await solver.solve([{ most: 50 }])]);
    assert.deepEqual(await solver.solve([{ distance: 60 }]), first);
  } finally {
    InteriorPointSolver.prototype.run = run;
  }
});

Deno.test("a parameter that follows from others can be given too", async () => {
  await using solver = await openSolver(CART, { backend });
  const [{ outputs }] = await solver.solve([{ half: 1 }]);
  assertNear(outputs.beyond, 49, 0.1);
});

Deno.test("with no cases it solves those of its options", async () => {
  const problem = { ...CART, dispersions: { distance: { uniform: { min: 40, max: 60 } } } };
  const options = { backend, runs: 3, seed: 5 };
  await using solver = await openSolver(problem, options);
  const [own, batch] = [await solver.solve(), await solveBatch(problem, options)];
  assert.deepEqual(
    own.map(({ parameters }) => parameters),
    batch.map(({ parameters }) => parameters),
  );
  assertNear(own.map(({ cost }) => cost), batch.map(({ cost }) => cost), 0.02);
});

Deno.test("a re-plan whose target is out of reach comes as near as it can, and says so", async () => {
  await using solver = await openSolver(CART, { backend });
  const [plan] = await solver.solve([{ most: 4 }]);
  const next = await solver.replan(plan, { time: 8, state: { x: 0, v: 0 } });
  assert.deepEqual([next.status, next.relaxed, next.worstConstraint], [
    "infeasible",
    true,
    "x.final",
  ]);
  // Full force for a time of 2 covers 8.
  assert.ok(next.trajectory.x.at(-1) <= 8.05);
});

Deno.test("a divert that would cross a limit does not end in mid-air", async () => {
  await using solver = await openSolver({
    parameters: { site: 0 },
    time: { guess: 30 },
    states: {
      r: { size: 2, initial: [-900, 1200], final: ["site", 0] },
      v: { size: 2, initial: [50, -70], final: 0 },
    },
    controls: { a: { size: 2, guess: [0, 4] } },
    dynamics: { r: "v", v: "a - [0, 3.7]" },
    constraints: { engine: "norm(a) <= 7", glide: "0.27 * abs(r[0] - site) <= r[1]" },
    minimize: "integral(norm(a))",
  }, { backend: "simd" });
  const [plan] = await solver.solve([{}]);
  const time = plan.finalTime / 4;
  const state = solver.at(plan, time);
  const next = await solver.replan(plan, { time, state, parameters: { site: 2000 } });
  assert.equal(next.relaxed, true);
  const end = solver.at(next, next.finalTime);
  assert.ok(next.finalTime > 0.9 * plan.finalTime, `it ends at ${next.finalTime}`);
  assertNear(end["r[1]"], 0, 1);
});

Deno.test("a mistake in a call is refused, and the solver stays usable", async () => {
  const solver = await openSolver(CART, { backend });
  const [plan] = await solver.solve([{}]);
  const state = { x: 1, v: 1 };
  for (
    const [call, pattern] of [
      [() => solver.solve({ distance: 1 }), /give a list of cases/],
      [() => solver.solve([{ distanse: 1 }]), /distanse.*distance/],
      [() => solver.solve([{ distance: NaN }]), /distance.*NaN/],
      [() => solver.replan(structuredClone(plan), { time: 1, state }), /not from this solver/],
      [
        () => solver.replan(plan, { time: 11, state }),
        /time is 11, but this plan runs from 0 to 10/,
      ],
      [() => solver.replan(plan, { time: 1, state: { x: 1 } }), /state lacks v/],
      [() => solver.replan(plan, { time: 1, state: { ...state, w: 1 } }), /state.*"?w/],
      [() => solver.replan(plan, { time: 1, states: state }), /unknown option "states".*state/],
      [() => solver.replan(plan, { time: 1, state, parameters: { half: 1 } }), /half follows/],
    ]
  ) await assertRefused(call, pattern);
  assertConverged([await solver.replan(plan, { time: 1, state })]);
  solver.close();
  await assertRefused(() => solver.solve([{}]), /has been closed/);
});
