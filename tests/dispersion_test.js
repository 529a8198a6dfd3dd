import assert from "node:assert/strict";
import { designStudy } from "../lib/study/cases/cases.ts";
import { problemWarnings } from "../lib/study/diagnosis/problem_warnings.ts";
import { BUILT_IN } from "../lib/problem/language/built_in.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { loadProblem } from "../mod.ts";
import { CART } from "./support/studies.js";
import { assertNear, assertRefused, mean } from "./support/testing.js";

const cart = (parameters, dispersions, more) => ({
  ...CART,
  parameters: { ...CART.parameters, ...parameters },
  dispersions,
  ...more,
});

async function design(problem, options = {}) {
  const cases = await designStudy(await loadSource(problem), options);
  const rows = Array.from(
    { length: cases.design.total_runs },
    (_, run) => cases.get(run).parameters,
  );
  return { ...cases, rows };
}

async function warnings(definition, options) {
  const { problem, design: own, rows } = await design(definition, options);
  return Object.values(problemWarnings(problem, own, rows)).flat().join("\n");
}

const SPREAD = { uniform: { min: 1, max: 2 } };

Deno.test("a discrete distribution draws its values in proportion to their weights", async () => {
  const discrete = { values: [90, "dist", 130, 500], weights: [1, 2, 5, 0] };
  const { rows } = await design(cart({}, { dist: { discrete } }), { runs: 800, sampler: "lhs" });
  const counts = [90, 100, 130].map((value) => rows.filter(([dist]) => dist === value).length);
  assert.deepEqual(counts, [100, 200, 500]);
});

Deno.test("discrete vectors are drawn whole, and discrete numbers for each entry", async () => {
  const drawn = async (values) => {
    const { rows } = await design(cart({ w: [0, 0] }, { w: { discrete: { values } } }));
    return [...new Set(rows.map(String))].sort();
  };
  assert.deepEqual(await drawn([[1, 2], [3, 4], 0]), ["0,0", "1,2", "3,4"]);
  assert.deepEqual(await drawn([1, 2]), ["1,1", "1,2", "2,1", "2,2"]);
});

Deno.test("a rotation turns the nominal quaternion about its body axes by a normal vector", async () => {
  const c = Math.SQRT1_2;
  const sigma = [0.3, 0.02, 0];
  const { rows } = await design(cart({ q: [c, 0, 0, c] }, { q: { rotation: { sigma } } }), {
    runs: 4096,
    sampler: "sobol",
  });
  assertNear(rows.map((q) => Math.hypot(...q)), rows.map(() => 1), 1e-12, "length");
  // The logarithm of the nominal's conjugate times each one, multiplied out by hand.
  const turns = rows.map(([w, x, y, z]) => {
    const vector = [c * (x + y), c * (y - x), c * (z - w)];
    const sine = Math.hypot(...vector);
    return vector.map((entry) => 2 * Math.atan2(sine, c * (w + z)) * entry / sine);
  });
  const moment = (power) => [0, 1, 2].map((axis) => mean(turns.map((phi) => phi[axis] ** power)));
  assertNear(moment(1), [0, 0, 0], 1e-3, "mean");
  assertNear(moment(2).map(Math.sqrt), sigma, 1e-3, "sigma");
  assertNear(moment(4)[0] / 0.3 ** 4, 3, 0.1, "kurtosis");
});

Deno.test("a distribution that cannot be drawn from is refused with the condition that failed", async () => {
  const covariance = (rows) => ({ normal: { covariance: rows } });
  for (
    const [nominal, distribution, message] of [
      [0, { discrete: { values: [] } }, /values: There are none/],
      [0, { discrete: { values: [1, 2], weights: [1] } }, /1 weights for 2 values/],
      [0, { discrete: { values: [1, 2], weights: [2, -1] } }, /zero or more/],
      [0, { discrete: { values: [[1, 2]] } }, /values\[0\]: The sizes do not match/],
      [[1, 0, 0], { rotation: { sigma: 1 } }, /w has size 3/],
      [[1, 1, 0, 0], { rotation: { sigma: 1 } }, /w has length 1\.414/],
      [[1, 0, 0, 0], { rotation: { sigma: -1 } }, /sigma: Give/],
      [[0, 0], covariance([[1, 0]]), /has 1 rows\. Give it 2/],
      [[0, 0], covariance([[1, 0.5], [0.4, 1]]), /not symmetric: entry \[1\]\[0\] is 0\.4/],
      [[0, 0], covariance([[1, 0], [0, -1]]), /the variance of w\[1\], is -1/],
      [[0, 0], covariance([[4, 3], [3, 1]]), /semi-definite: entry \[1\]\[0\] is 3.*at most 2\./],
      [
        [0, 0, 0],
        covariance([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]),
        /of w\[2\] with w\[0\], w\[1\]/,
      ],
    ]
  ) await assertRefused(() => loadProblem(cart({ w: nominal }, { w: distribution })), message);
});

Deno.test("a centre that is left out cannot depend on another dispersed value", async () => {
  const chain = { base: 100, half: "base / 2", dist: "2 * half" };
  for (
    const [distribution, key] of [
      [{ normal: { sigma: 1 } }, "normal.mean"],
      [{ normal: { covariance: [[1]] } }, "normal.mean"],
      [{ normal: { mean: "dist + 1", sigma: 1 } }, "normal.mean"],
      [{ lognormal: { sigma: 1 } }, "lognormal.median"],
      [{ triangular: { min: 0, max: 200 } }, "triangular.mode"],
    ]
  ) {
    const problem = cart(chain, { base: SPREAD, dist: distribution });
    const message = new RegExp(`dist\\.${key}: .*depends on base, which is dispersed too`);
    await assertRefused(() => design(problem), message);
    await assertRefused(() => loadProblem(problem), message);
    assert.equal((await design(problem, { set: { base: 90 } })).rows[5][0], 90);
  }
  const turned = cart({ a: 0, q: ["cos(a)", "sin(a)", 0, 0] }, {
    a: SPREAD,
    q: { rotation: { sigma: 1 } },
  });
  await assertRefused(() => design(turned), /q\.rotation: The nominal value of q depends on a/);
});

Deno.test("a dispersed value that does not act is named, with the reason", async () => {
  for (
    const [problem, message, options] of [
      [cart({ k: 1 }, { k: SPREAD }), /^k is dispersed, but has no effect: no equation/],
      [cart({ k: 1, dist: "100 + 0 * k" }, { k: SPREAD }), /^k .* no equation/],
      [cart({ k: [1, 1], dist: "k[0]" }, { k: SPREAD }), /^k\[1\] is dispersed, but has no effect/],
      [cart({ k: 1, j: "2 * k" }, { k: SPREAD }), /^k .* goes only into j,/],
      [cart({ k: 1 }, { k: SPREAD }, { controls: { u: { guess: "k" } } }), /^k .* only a guess/],
      [
        cart({ k: 1, dist: "k" }, { k: SPREAD, dist: SPREAD }),
        /^k .* no effect: it acts only through dist, whose own dispersion/,
      ],
      [cart({ dist: "speed" }, { speed: SPREAD, dist: SPREAD }), /^speed .* no effect on dist,/],
      [cart({ k: 1, dist: "k" }, { k: SPREAD }), /^k .* no equation/, { set: { dist: 5 } }],
      [cart({ k: 1, dist: "k" }), /^k is a column .* whose own column/, {
        cases: [{ k: 1, dist: 2 }],
      }],
    ]
  ) assert.match(await warnings(problem, options), message);
});

Deno.test("a value that acts anywhere, or is held still, gets no warning", async () => {
  for (
    const more of [
      { constraints: { c: "u <= 9 * k" } },
      { outputs: { o: "k * x" } },
      { requirements: { r: "cost <= k" } },
      { time: { final: "10 * k" } },
      { time: { guess: 10, max: "10 * k" } },
      { minimize: "integral(k * u^2)" },
    ]
  ) assert.equal(await warnings(cart({ k: 1 }, { k: SPREAD }, more)), "");
  assert.equal(await warnings(cart({ k: 1 }, { k: SPREAD }), { set: { k: 2 } }), "");
  assert.equal(
    await warnings(cart({ k: [1, 1], dist: "k[0]" }, { k: { normal: { sigma: [1, 0] } } })),
    "",
  );
  for (const name of BUILT_IN.keys()) assert.equal(await warnings(name), "", name);
});

Deno.test("a quaternion that is not of unit length is named", async () => {
  const landing = (q0, dispersion, more) => ({
    extends: "landing",
    parameters: { q0 },
    states: { q: { initial: "q0" } },
    ...dispersion && { dispersions: { q0: dispersion } },
    ...more,
  });
  const noisy = { normal: { sigma: 0.05 } };
  const one = [1, 0, 0, 0];
  assert.match(
    await warnings(landing(one, noisy)),
    /q0 is not of unit length in \d+ of 256.*rotation/,
  );
  assert.match(
    await warnings(landing([1, 0.1, 0, 0])),
    /q0 is not of unit length: its length is 1\.005/,
  );
  assert.match(
    await warnings(landing(one), { cases: [{ q0: one }, { q0: [1, 1, 0, 0] }] }),
    /in 1 of 2 runs/,
  );
  assert.match(
    await warnings({ extends: "landing", states: { q: { final: [2, 0, 0, 0] } } }),
    /q\.final/,
  );
  const mounted = { parameters: { mount: [0.9, 0, 0, 0] }, outputs: { o: "rotate(mount, v)" } };
  assert.match(await warnings({ extends: "landing", ...mounted }), /quaternion mount/);
  const byHand = (rate) =>
    cart({}, {}, {
      states: { ...CART.states, q: { size: 4, initial: [1, 0.2, 0, 0] } },
      dynamics: { ...CART.dynamics, q: rate },
    });
  assert.match(await warnings(byHand("u / 2 * [-q[1], q[0], q[3], -q[2]]")), /q\.initial/);
  assert.equal(await warnings(byHand("u * q")), "");
  assert.equal(await warnings(landing([0.707, 0.707, 0, 0], { rotation: { sigma: 0.5 } })), "");
  assert.equal(
    await warnings(landing(one, noisy, { states: { q: { initial: "q0 / norm(q0)" } } })),
    "",
  );
});

Deno.test("max or min of one scalar is said to be no peak", async () => {
  const of = (more) => warnings(cart({}, {}, more));
  assert.match(await of({ outputs: { top: "max(abs(v))" } }), /^The output top is not the peak/);
  assert.match(await of({ minimize: "max(v^2)" }), /^The cost is not the peak/);
  const through = await of({
    define: { a: "min(x)", b: "2 * a" },
    outputs: { low: "b", end: "x" },
  });
  assert.match(through, /^The output low is not the lowest value[^\n]*$/);
  assert.equal(await of({ outputs: { a: "max(v, 0)", b: "max([x, v])", c: "max(dist)" } }), "");
});
