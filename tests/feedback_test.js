// The feedback's weights, its cycle and the user's own law, against closed forms.
import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { loadProblem, runStudy } from "../mod.ts";
import { cart, flown, fly } from "./support/guided.js";
import { columnsIn } from "./support/studies.js";
import { assertNear, assertRefused, inRepo, mean, testWithFiles } from "./support/testing.js";

const PUSHED = { dynamics: { v: "u + 0.5" } };
const OFF_PLAN = { outputs: { off: "x - planned(x)", most: "peak(x - planned(x))" } };

async function gainsOf(problem, out, options) {
  await runStudy(problem, { out, only: [0], backend: "reference", overwrite: true, ...options });
  const columns = columnsIn(out, "gains.csv");
  return ["u/x", "u/v", "t"].map((name) => columns[name].map(Number));
}

testWithFiles("stated weights give the discrete regulator's gains at every cycle", async (out) => {
  const h = 0.25;
  const [phi, gamma] = [new Matrix([[1, h], [0, 1]]), new Matrix([[h * h / 2], [h]])];
  const [Q, R] = [Matrix.diag([1 / 2 ** 2, 1 / 3 ** 2]), Matrix.diag([1 / 0.5 ** 2])];
  let [P, K] = [Q];
  for (let step = 0; step < 1000; step++) {
    const across = gamma.transpose().mmul(P);
    K = inverse(Matrix.add(R, across.mmul(gamma))).mmul(across).mmul(phi);
    P = Matrix.add(Q, phi.transpose().mmul(P).mmul(Matrix.sub(phi, gamma.mmul(K))));
  }
  const feedback = { errors: { x: 2, v: 3 }, efforts: { u: 0.5 } };
  const [byX, byV, times] = await gainsOf(cart({ feedback, period: h, replan: 4 }), out);
  assertNear(times, Array.from({ length: 40 }, (_, n) => n * h), 1e-9);
  assertNear(byX.map((gain) => gain / K.get(0, 0)), byX.map(() => 1), 0.02);
  assertNear(byV.map((gain) => gain / K.get(0, 1)), byV.map(() => 1), 0.02);
});

Deno.test("with no period, stated weights leave the continuous regulator's steady error", async () => {
  // The gain on x is effort / error, so a push of 0.5 leaves 0.5 × error / effort.
  const problem = cart({
    ...PUSHED,
    feedback: { errors: { x: "allowed", v: 1 }, efforts: { u: 4 } },
  }, { ...OFF_PLAN, parameters: { allowed: 1 } });
  const results = await fly(problem, [{ allowed: 1 }, { allowed: 0.5 }]);
  assertNear(results.map(({ outputs }) => outputs.off), [0.125, 0.0625], 0.005);
});

testWithFiles(
  "default gains follow the documented rule, on any grid and in any scales",
  async (out) => {
    // The effort is 6 and the error of x is 1, which takes τ = √(1/3). In that time v moves by 6 τ.
    const stated = { errors: { x: 1, v: 6 / Math.sqrt(3) }, efforts: { u: 6 } };
    const expected = await gainsOf(cart({ feedback: stated, period: 0.1 }), out);
    for (
      const set of [{}, { "solver.nodes": 23 }, { "states.x.scale": 3, "controls.u.scale": 40 }, {
        "solver.fast.warm_start": false,
      }]
    ) {
      const found = await gainsOf(cart({ feedback: true, period: 0.1 }), out, { set });
      assertNear(found.flat(), expected.flat(), 0.02);
    }
  },
);

testWithFiles("a flight does not depend on which other values its table lists", async () => {
  const path = inRepo("tests/problems/closed_loop/two_answers.yaml");
  const ends = [];
  for (const values of [{ "com[0]": 0.014 }, { "com[0]": 0.014, "com[1]": -0.005 }]) {
    const { miss, v_vert } = (await fly(path, [values], { backend: "simd" }))[0].outputs;
    ends.push([miss, v_vert]);
  }
  assertNear(ends[0], ends[1], 1e-3);
  assertNear(ends[0], [0, 0.75], 1.2);
});

Deno.test("a law gives its own step response, from what guidance sees and knows", async () => {
  // With ω = 2 and ζ = 1/2, a push of 0.5 overshoots 0.5 / ω² by exp(−π / √3).
  const law = { u: "planned(u) - (4 + e) * (x - planned(x)) - 2 * (v - planned(v))" };
  const { outputs } = await flown(
    cart({ ...PUSHED, feedback: { law } }, { ...OFF_PLAN, dynamics: { x: "v", v: "u" } }),
    { e: 3 },
  );
  assertNear(
    [outputs.off, outputs.most],
    [0.125, 0.125 * (1 + Math.exp(-Math.PI / Math.sqrt(3)))],
    1e-3,
  );
  const biased = await flown(
    cart({
      navigation: { v: "v + bias" },
      feedback: { law },
      events: { drift: { when: "t >= 1", set: { bias: 1 } } },
    }, OFF_PLAN),
  );
  assertNear(biased.outputs.off, -0.5, 1e-3);
});

Deno.test("a state of the vehicle's own can be a law's integrator", async () => {
  const { outputs, flown: { finals } } = await flown(cart({
    states: { sum: {} },
    dynamics: { v: "u + 0.5", sum: "x - planned(x)" },
    feedback: { law: { u: "planned(u) - 8 * sum - 12 * (x - planned(x)) - 6 * (v - planned(v))" } },
  }, OFF_PLAN));
  assertNear([outputs.off, finals.sum], [0, 0.5 / 8], 1e-4);
});

Deno.test("a correction, or a whole command, is held for the period", async () => {
  const sampled = (command) => {
    let [x, v] = [0, 0];
    for (let n = 0; n < 20; n++) {
      const a = 0.5 + command(x, v);
      [x, v] = [x + 0.5 * v + a / 8, v + a / 2];
    }
    return x;
  };
  const off = await flown(
    cart({
      ...PUSHED,
      period: 0.5,
      feedback: { law: { u: "planned(u) - (x - planned(x)) - 0.5 * (v - planned(v))" } },
    }, OFF_PLAN),
  );
  assertNear(off.outputs.off, sampled((x, v) => -x - 0.5 * v), 1e-7);
  const whole = await flown(
    cart({ ...PUSHED, period: 0.5, feedback: { law: { u: "dist - x - 0.5 * v" } } }),
  );
  assertNear(whole.outputs.miss + 100, sampled((x, v) => 100 - x - 0.5 * v), 1e-7);
});

Deno.test("navigation's noise is fresh in every cycle", async () => {
  // Each of 100 cycles adds 0.1 × a unit normal number to v, which then has the variance 1.
  const noisy = cart({
    period: 0.1,
    navigation: { x: "x + noise(1)" },
    feedback: { law: { u: "planned(u) + x - true_x" } },
    states: { true_x: {} },
    dynamics: { true_x: "v" },
  });
  const speeds = (await fly(noisy, undefined, { runs: 400 })).map(({ outputs }) =>
    outputs.speed_left
  );
  assertNear([mean(speeds), mean(speeds.map((one) => one ** 2))], [0, 1], 0.2);
});

Deno.test("an unstable plant is held on its plan", async () => {
  const { outputs } = await flown(cart({ dynamics: { v: "9 * x + u + 0.5" }, feedback: true }, {
    dynamics: { x: "v", v: "9 * x + u" },
    solver: { nodes: 20, audit: 0 },
  }));
  assertNear(outputs.miss, 0, 1);
});

Deno.test("a mistake in the feedback is refused at its place", async () => {
  for (
    const [feedback, pattern] of [
      [{ errors: { u: 1 } }, /feedback\.errors\.u: Unknown state/],
      [{ errors: { x: 0 } }, /feedback\.errors\.x: Give a value above zero/],
      [{ efforts: { u: "x" } }, /feedback\.efforts\.u: This cannot depend on a state/],
      [{ law: { u: "u - x" } }, /feedback\.law\.u: A law gives the controls/],
      [{ law: { u: "-x" }, errors: { x: 1 } }, /feedback\.law: A law takes the place/],
      [{ error: { x: 1 } }, /Unknown key "error".*errors/],
    ]
  ) await assertRefused(() => loadProblem(cart({ feedback })), pattern);
});

Deno.test("the commands keep to a limit that the plan is a hair beyond", async () => {
  const simulate = { feedback: true, constraints: { force: "u <= 5.98" } };
  const { outputs } = await flown(cart(simulate, { outputs: { most: "peak(u)" } }));
  assertNear(outputs.most, 5.98, 1e-6);
});

Deno.test("by default, navigation's noise alone does not use the efforts up", async () => {
  const simulate = { feedback: true, period: 0.05, navigation: { x: "x + noise(10)" } };
  const { outputs } = await flown(
    cart(simulate, { outputs: { most: "peak(abs(u - planned(u)))" } }),
  );
  assert.ok(outputs.most > 0.1 && outputs.most < 6, `${outputs.most}`);
});

Deno.test("a command far beyond curved limits becomes the nearest one within them", async () => {
  const { flown: { path } } = await flown({
    parameters: { e: 0 },
    time: { final: 1 },
    states: { v: { size: 2, initial: 0, final: [0, 200] } },
    controls: { F: { size: 2, guess: [0, 200] } },
    dynamics: { v: "F" },
    constraints: { thrust: "50 <= norm(F) <= 380", tilt: "angle(F, [0, 1]) <= 35 * deg" },
    minimize: "integral(dot(F, F))",
    simulate: { feedback: { law: { F: [30, -500] } }, period: 0.25 },
  });
  const tilt = 35 * Math.PI / 180;
  assertNear([path["F[0]"][9], path["F[1]"][9]], [50 * Math.sin(tilt), 50 * Math.cos(tilt)], 0.5);
});
