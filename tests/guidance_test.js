import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { Riccati } from "../lib/guidance/vehicle/riccati.ts";
import { loadProblem } from "../mod.ts";
import { cart, fly } from "./support/guided.js";
import { CART } from "./support/studies.js";
import { assertNear, assertRefused, mean } from "./support/testing.js";

/** The least effort to come to rest at 100 by t = 10 is u = a + b s. It is flown for one period at a time. */
function replannedCart(e, period) {
  let [x, v, effort] = [0, 0, 0];
  for (let t = 0; t < 10;) {
    const left = 10 - t;
    const s = left >= 2 * period ? period : left;
    const a = 6 * (100 - x) / left ** 2 - 4 * v / left;
    const b = -12 * (100 - x) / left ** 3 + 6 * v / left ** 2;
    x += v * s + (1 + e) * (a * s ** 2 / 2 + b * s ** 3 / 6);
    v += (1 + e) * (a * s + b * s ** 2 / 2);
    effort += a * a * s + a * b * s ** 2 + b * b * s ** 3 / 3;
    t += s;
  }
  return [x - 100, v, effort];
}

Deno.test("with nothing hidden the true flight is the plan, with feedback too", async () => {
  const perturbed = { dynamics: { x: "v", v: "(1 + e) * u - 0.01 * v^2 + sin(t)" } };
  const [plan] = await fly(cart({}, { ...perturbed, simulate: null }), [{ e: 0.1 }]);
  for (const feedback of [false, true]) {
    const [flown] = await fly(cart({ hidden: [], feedback }, perturbed), [{ e: 0.1 }]);
    assertNear(
      [flown.cost, flown.finalTime, flown.outputs.miss],
      [plan.cost, plan.finalTime, plan.outputs.miss],
      1e-6,
    );
    assert.deepEqual([flown.plans, flown.failedPlans], [1, 0]);
  }
});

Deno.test("in open loop a force error of e misses by e times the distance", async () => {
  const [weak, derived] = await Promise.all([
    fly(cart({}), [{ e: -0.03, dist: 50 }]),
    fly(cart({}, { parameters: { ...CART.parameters, d: 0, e: "2 * d", bias: 0 } }), [{ d: 0.05 }]),
  ]);
  assertNear([weak[0].outputs.miss, weak[0].cost, weak[0].flown.plannedCost], [-1.5, 30, 30], 2e-3);
  assertNear(derived[0].outputs.miss, 10, 2e-3);
});

Deno.test("a linear vehicle that plans again matches its closed form", async () => {
  for (const [period, plans, backend] of [[2, 5, "reference"], [3, 3, "simd"]]) {
    const [result] = await fly(cart({ replan: period }), [{ e: -0.1 }], { backend });
    const { outputs: { miss, speed_left }, cost, finalTime } = result;
    const [x, v, effort] = replannedCart(-0.1, period);
    assertNear([miss, speed_left, finalTime], [x, v, 10], 5e-3);
    assertNear(cost / effort, 1, 1e-3);
    assert.deepEqual([result.plans, result.failedPlans, result.flown.relaxedPlans], [plans, 0, 0]);
  }
});

Deno.test("plans in flight keep the flight's own time, and the integrals so far", async () => {
  // The cost is least at ∫ u = 6, and the force 0.2 t is known, so every plan has u = 0.6.
  const [{ flown, cost }] = await fly(
    cart({ replan: 2.5 }, {
      states: { x: { initial: 0 }, v: { initial: 0, final: 16, tolerance: 0.002 } },
      dynamics: { x: "v", v: "u + 0.2 * t" },
      minimize: "(integral(u) - 6)^2 + integral(u^2)",
    }),
    [{ e: 0 }],
  );
  assertNear(flown.path.u, flown.path.u.map(() => 0.6), 0.02);
  assertNear([flown.path.v.at(-1), cost], [16, 3.6], 2e-3);
});

Deno.test("until ends the flight exactly at its event", async () => {
  // x = 100 (3 s² − 2 s³) (1 + e) with s = t / 10, which at e = 0.28 is 20 when s = 1/4.
  const [{ finalTime, flown }] = await fly(cart({ until: "x >= 20" }), [{ e: 0.28 }]);
  assertNear(flown.path.x.at(-1), 20, 1e-12);
  assertNear(finalTime, 2.5, 1e-3);
  // One that holds only at the very start does not end it.
  assertNear((await fly(cart({ until: "x <= 0" }), [{ e: 0 }]))[0].finalTime, 10, 1e-9);
});

Deno.test("guidance plans from what it sees, and noise depends on the seed and the run", async () => {
  const [biased] = await fly(cart({ navigation: { x: "x + bias" } }), [{ bias: 3 }]);
  assertNear(biased.outputs.miss, -3, 2e-3);
  const noisy = cart({ navigation: { x: "x + noise(2)" } });
  const misses = async (options) =>
    (await fly(noisy, undefined, { runs: 200, ...options })).map(({ outputs }) => outputs.miss);
  const all = await misses({});
  assertNear([mean(all), Math.sqrt(mean(all.map((one) => one ** 2)))], [0, 2], 0.4);
  assert.deepEqual(await misses({ only: [7] }), [all[7]]);
  assert.notDeepEqual(await misses({ only: [7], seed: 1 }), [all[7]]);
});

Deno.test("feedback removes most of a miss, within the controls' limits", async () => {
  const limited = { constraints: { force: "abs(u) <= 6.2" } };
  const [{ outputs, flown }] = await fly(cart({ feedback: true }, limited), [{ e: -0.1 }]);
  assert.ok(Math.abs(outputs.miss) < 1, `${outputs.miss}, where open loop misses by 10`);
  assertNear(Math.max(...flown.path.u.map(Math.abs)), 6.2, 1e-6);
});

Deno.test("a target out of reach, or a state over its limit, does not end the guidance", async () => {
  // Full force reaches only 0.9 × 2.1 × 10² / 2 = 94.5.
  const short = cart({ replan: 1 }, {
    states: { x: { initial: 0, final: "dist" }, v: { initial: 0 } },
    constraints: { force: "abs(u) <= 2.1" },
    solver: { nodes: 8, audit: 0 },
  });
  const [weak] = await fly(short, [{ e: -0.1 }]);
  assertNear(weak.outputs.miss, -5.5, 0.1);
  assert.deepEqual([weak.plans, weak.failedPlans], [10, 0]);
  assert.ok(weak.flown.relaxedPlans > 0);

  const limited = { constraints: { speed: "v <= 12" }, solver: { nodes: 8, audit: 0 } };
  const [strong] = await fly(cart({ replan: 1 }, limited), [{ e: 0.3 }]);
  assert.ok(strong.flown.excesses.speed > 0.01, "the limit was never exceeded");
  assert.deepEqual([strong.plans, strong.failedPlans], [10, 0]);
  assertNear(strong.outputs.miss, 0, 1);
});

Deno.test("the Riccati sweep agrees with dense algebra", () => {
  const phi = new Matrix([[1, 0.1, 0], [-0.2, 0.9, 0.3], [0.1, 0, 1.1]]);
  const gamma = new Matrix([[0, 0.2], [0.5, 0.1], [0.3, -0.4]]);
  const weights = [3, 1, 2];
  const r = 0.25;
  const transition = Float64Array.from(
    phi.to2DArray().flatMap((row, i) => [...row, ...gamma.getRow(i)]),
  );
  const riccati = new Riccati(3, 2);
  const gain = new Float64Array(6);
  let P = Matrix.diag([5, 6, 7]);
  riccati.begin([5, 6, 7]);
  for (let step = 0; step < 4; step++) {
    const across = gamma.transpose().mmul(P);
    const K = inverse(Matrix.eye(2).mul(r).add(across.mmul(gamma))).mmul(across).mmul(phi);
    P = Matrix.diag(weights).mul(r).add(
      phi.transpose().mmul(P).mmul(Matrix.sub(phi, gamma.mmul(K))),
    );
    riccati.step(gain, transition, weights, r);
    assertNear(gain, K.to1DArray(), 1e-12);
  }
});

Deno.test("a mistake under simulate is refused at its place", async () => {
  for (
    const [simulate, pattern] of [
      [{ hidden: ["biass"] }, /simulate\.hidden\[0\]: There is no parameter.*bias/],
      [{ dynamics: { w: "u" } }, /simulate\.dynamics\.w: Unknown state/],
      [{ dynamics: { v: "u + noise(1)" } }, /simulate\.dynamics\.v: .*under simulate\.navigation/],
      [{ constraints: { force: "u" } }, /simulate\.constraints\.force: Expected a comparison/],
      [{ navigation: { y: "x" } }, /simulate\.navigation\.y: Unknown state/],
      [{ navigation: { x: "x + noise([1, 2])" } }, /navigation\.x: The sizes do not match/],
      [{ navigation: { x: "x + noise(1, 2)" } }, /navigation\.x: noise takes one argument/],
      [{ navigation: { x: "x + u" } }, /navigation\.x: This cannot depend on a control/],
      [{ replan: 0 }, /simulate\.replan: Give a period above zero/],
      [{ replan: 1e-4 }, /simulate\.replan: .*more than 1000 plans/],
      [{ until: "x == 3" }, /simulate\.until: .*Write <= or >=/],
      [{ until: "dist > 3" }, /simulate\.until: This never changes/],
      [{ feedbak: true }, /Unknown key "feedbak".*feedback/],
    ]
  ) await assertRefused(() => loadProblem(cart(simulate)), pattern);
});

Deno.test("the true vehicle flies through phases and jumps, with design values", async () => {
  // After a push of `kick` it coasts to x = 2 kick, loses half its speed, and brakes to rest at 30.
  const staged = (simulate) => ({
    parameters: { e: 0 },
    design: { kick: { guess: 5 } },
    states: { x: { initial: 0, final: 30 }, v: { initial: "(1 + e) * kick", final: 0 } },
    controls: { u: {} },
    dynamics: { x: "v", v: "u" },
    phases: {
      coast: { duration: 2, dynamics: { v: 0 }, constraints: { gate: "final(x) == 20" } },
      brake: { duration: 4, jump: { v: "v / 2" } },
    },
    constraints: { short: "x <= final(x) + 1" },
    minimize: "integral(u^2)",
    outputs: { gate: "final(x, coast)", slowed: "initial(v, brake)", top: "peak(v)", end: "x" },
    solver: { nodes: 10, audit: 0 },
    simulate: { hidden: ["e"], ...simulate },
  });
  const [open] = await fly(staged({}), [{ e: 0.1 }]);
  const { gate, slowed, top, end, kick } = open.outputs;
  assertNear([kick, gate, slowed, top, end], [10, 22, 5.5, 11, 34], 0.02);
  assert.ok(open.flown.excesses["brake.short"] < 0, "final(x) was not known along the way");
  assert.deepEqual([...new Set(open.flown.phases)], ["coast", "brake"]);
  const [tracked] = await fly(staged({ feedback: true }), [{ e: 0.1 }]);
  assertNear(tracked.outputs.end, 30, 0.3);
  const [{ outputs: early }] = await fly(staged({ until: "x >= 11" }), [{ e: 0.1 }]);
  assertNear([early["coast.duration"], early["brake.duration"], early.gate], [1, 0, 11], 0.005);
});

Deno.test("plans in flight keep the design values and the flight's own start", async () => {
  const [{ outputs, failedPlans, plans }] = await fly(
    cart({ replan: 2, dynamics: { v: "0.9 * u" } }, {
      design: { way: { guess: 50 } },
      states: { x: { initial: 7 }, v: { initial: 0, final: 0 } },
      constraints: { arrive: "final(x) == initial(x) + way", least: "way >= 100" },
      outputs: { miss: "x - 107" },
    }),
    [{ e: 0 }],
  );
  assertNear([outputs.way, outputs.miss], [100, replannedCart(-0.1, 2)[0]], 0.02);
  assert.deepEqual([plans, failedPlans], [5, 0]);
});
