import assert from "node:assert/strict";
import { designStudy } from "../lib/study/cases/cases.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { directionNumbers, sobolBits } from "../lib/problem/sampling/sobol.ts";
import { solveBatch } from "../mod.ts";
import { assertNear, assertRefused, mean } from "./support/testing.js";

async function sample(dispersion, sampler, runs, seed = 0) {
  const source = await loadSource({
    extends: "bryson_denham",
    parameters: { p: [1, 2] },
    dispersions: { p: dispersion },
  });
  const { get } = await designStudy(source, { sampler, runs, seed });
  const rows = Array.from({ length: runs }, (_, run) => get(run).parameters);
  return [0, 1].map((i) => rows.map((row) => row[i]));
}

const covariance = (a, b) => mean(a.map((value, i) => value * b[i])) - mean(a) * mean(b);

/** The mean and variance of the first entry, and its covariance with the second. */
const MOMENTS = {
  uniform: [{ uniform: { min: -1, max: 3 } }, 1, 16 / 12, 0],
  normal: [{ normal: { mean: 5, sigma: 1.5 } }, 5, 2.25, 0],
  "normal about the nominal value": [{ normal: { sigma: 1 } }, 1, 1, 0],
  "half of a normal": [
    { normal: { mean: 0, sigma: 1, min: 0 } },
    Math.sqrt(2 / Math.PI),
    1 - 2 / Math.PI,
    0,
  ],
  correlated: [{ normal: { mean: 0, covariance: [[2, -0.9], [-0.9, 1]] } }, 0, 2, -0.9],
  lognormal: [
    { lognormal: { mu: 0.2, sigma: 0.4 } },
    Math.exp(0.28),
    (Math.exp(0.16) - 1) * Math.exp(0.56),
    0,
  ],
  triangular: [{ triangular: { min: 0, mode: 1, max: 5 } }, 2, 21 / 18, 0],
};

for (const sampler of ["random", "lhs", "sobol"]) {
  for (const [name, [dispersion, ...moments]] of Object.entries(MOMENTS)) {
    Deno.test(`${sampler}: ${name} has its known moments`, async () => {
      const [a, b] = await sample(dispersion, sampler, 16384);
      // Four standard errors of independent samples.
      assertNear(
        [mean(a), covariance(a, a), covariance(a, b)],
        moments,
        4 * Math.max(1.6 * moments[1], 0.7) / 128,
      );
    });
  }
}

const UNIT = { uniform: { min: 0, max: 1 } };

Deno.test("a dispersion may name its own parameter, and no other that is dispersed", async () => {
  const design = async (normal) =>
    designStudy(
      await loadSource({
        extends: "bryson_denham",
        parameters: { a: 3, b: 1, fixed: 5, twiceA: "2 * a", twiceB: "2 * b" },
        dispersions: { a: { normal }, b: UNIT },
      }),
      {},
    );
  assert.equal((await design({ mean: "a + twiceA + fixed", sigma: 0 })).get(0).parameters[0], 14);
  for (const normal of [{ mean: "b", sigma: 1 }, { sigma: "twiceB" }, { covariance: [["b"]] }]) {
    await assertRefused(() => design(normal), /dispersions\.a\.normal\.\w+: .*on b, .*derive a/);
  }
});

Deno.test("a Latin hypercube has one run in each stratum", async () => {
  for (const runs of [1, 2, 7, 100, 257]) {
    for (const values of await sample(UNIT, "lhs", runs)) {
      assert.equal(new Set(values.map((u) => Math.floor(u * runs))).size, runs);
    }
  }
});

Deno.test("scrambled Sobol points have one run in each box of every shape", async () => {
  const [a, b] = await sample(UNIT, "sobol", 256, 5);
  for (let across = 1; across <= 256; across *= 2) {
    assert.equal(
      new Set(a.map((u, i) => `${Math.floor(u * across)} ${Math.floor(b[i] * 256 / across)}`)).size,
      256,
    );
  }
});

Deno.test("before scrambling they are SciPy's", () => {
  // qmc.Sobol(160, scramble=False, bits=32).random(1024)[777], which counts in Gray code.
  const found = [0, 1, 2, 9, 40, 159].map((dimension) =>
    sobolBits(directionNumbers(dimension), 777 ^ (777 >> 1)) / 2 ** 22
  );
  assert.deepEqual(found, [709, 959, 167, 331, 739, 185]);
});

Deno.test("a case depends on the seed and its number, and not on the size of the study", async () => {
  for (const sampler of ["random", "sobol"]) {
    const [[few], [many], [other]] = [
      await sample(UNIT, sampler, 5),
      await sample(UNIT, sampler, 50),
      await sample(UNIT, sampler, 50, 2 ** 32),
    ];
    assert.deepEqual(few, many.slice(0, 5));
    assert.ok(other.every((value) => !many.includes(value)));
  }
});

Deno.test("a solved trajectory starts from its sampled values, and is flown with them", async () => {
  const problem = {
    extends: "landing",
    dispersions: { m_wet: { normal: { sigma: 0.05 } }, alpha: { lognormal: { sigma: 0.3 } } },
  };
  const results = await solveBatch(problem, { backend: "simd", runs: 12, sampler: "lhs" });
  for (const { parameters, trajectory: at, outputs, status } of results) {
    assert.equal(status, "converged");
    assert.deepEqual([at.m[0], at["r[0]"][0], at["r[2]"][0]], [
      parameters.m_wet,
      parameters["r_init[0]"],
      parameters["r_init[2]"],
    ]);
    const impulse = at.t.slice(1).reduce(
      (sum, t, k) => sum + (t - at.t[k]) * (at["T[0]"][k] + at["T[0]"][k + 1]) / 2,
      0,
    );
    assertNear(outputs.fuel / (parameters.alpha * impulse), 1, 0.12, "fuel over impulse");
  }
});
