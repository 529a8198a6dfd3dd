// The searches of `risk` and `worst`, on formulas.
import assert from "node:assert/strict";
import { highestInBall } from "../lib/study/reliability/ball_search.ts";
import { estimate } from "../lib/study/reliability/estimate.ts";
import { modesOf } from "../lib/study/reliability/modes.ts";
import { RandomStream } from "../lib/study/reliability/trials.ts";
import { LIMIT_STATES, trialsOf } from "./support/limit_states.js";
import { assertNear } from "./support/testing.js";

for (const name of ["four_branches", "plane", "ring", "corner", "decoy", "cliff", "blind"]) {
  Deno.test(`the probability of ${name} is found within the runs allowed`, async () => {
    const trials = trialsOf(LIMIT_STATES[name]);
    const { probability } = await estimate(trials, 20_000, 0);
    assertNear(probability / LIMIT_STATES[name].probability, 1, 0.3);
    assert.ok(trials.used <= 20_000);
  });
}

Deno.test("a common failure is sampled plainly", async () => {
  const { method, interval } = await estimate(trialsOf(LIMIT_STATES.common), 20_000, 0);
  assert.equal(method, "plain_sampling");
  const { probability } = LIMIT_STATES.common;
  assert.ok(interval[0] < probability && probability < interval[1], `${interval}`);
});

Deno.test("each way of failing is named, with its share", async () => {
  const margin = ([a, b]) => Math.min(4 - a, 4.2 + b);
  const { failures, centres } = await estimate(trialsOf({ inputs: 4, margin }), 20_000, 0);
  const modes = modesOf(failures, centres);
  // The two tails are 3.167e-5 and 1.335e-5.
  assertNear(modes.map(({ share }) => share), [0.704, 0.296], 0.04, "share");
  assertNear(modes[0].candidates[0], [4.2, 0, 0, 0], 0.4, "the first mode");
  assertNear(modes[1].candidates[0], [0, -4.4, 0, 0], 0.4, "the second mode");
});

Deno.test("there is no estimate where nothing fails, or the runs are too few", async () => {
  const never = await estimate(trialsOf({ inputs: 3, margin: ([a]) => 2 + Math.sin(a) }), 5000, 0);
  assert.match(never.doubt, /^No run failed/);
  const few = await estimate(trialsOf(LIMIT_STATES.ring_in_80), 1000, 0);
  assert.ok(few.doubt);
  for (const { probability, interval } of [never, few]) {
    assert.deepEqual([probability, interval], [undefined, undefined]);
  }
});

Deno.test("a narrow failure that the first sample has met is never left out", async () => {
  // The band round b = 3 has a probability of 3.7e-5, and the rest 2.9e-7.
  const margin = ([a, b]) => Math.abs(b - 3) < 0.00416 ? -1 : 5 - a;
  let met = 0;
  for (let seed = 0; seed < 400 && met < 3; seed++) {
    const random = new RandomStream(seed);
    if (!Array.from({ length: 250 }, () => margin(random.point(2))).includes(-1)) continue;
    met++;
    const { doubt, probability } = await estimate(trialsOf({ inputs: 2, margin }), 5000, seed);
    assert.ok(doubt || probability > 2e-5, `seed ${seed} gives ${probability}`);
  }
  assert.ok(met > 0);
});

const HILLS = {
  "on the ball's edge": [([a, b, c]) => 2 * a - b + 2 * c, 9, [2, -1, 2]],
  "inside the ball": [([a, b, c]) => 5 - (a - 1) ** 2 - (b + 0.5) ** 2 - c ** 2, 5, [1, -0.5, 0]],
  "against the slope at the centre": [([a, b]) => a + Math.min(b, 0) ** 4, 81.0023, [0.03, -3, 0]],
  "beside runs that have no result": [([a, b]) => b > 1 ? NaN : a, 3, [3, 0, 0]],
};
for (const [name, [height, value, point]] of Object.entries(HILLS)) {
  Deno.test(`the highest value is found ${name}`, async () => {
    const values = (points) => Promise.resolve(points.map(height));
    const [best] = await highestInBall({ dimensions: 3, choices: Array(3).fill(), values }, 3, 0);
    assertNear(best.value / value, 1, 1e-3);
    assertNear(best.point, point, 0.1, "point");
  });
}
