import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { testVerdicts, verdictProblem } from "../suites/hard_problems.js";
import { assertNear, testWithFiles } from "../support/testing.js";

testVerdicts("reference");
testVerdicts("simd");
testVerdicts("gpu", ["last_thirty_metres", "past_burnout", "reach", "unstable"]);

/** Flies a lunar descent's controls by a Runge-Kutta method that has nothing in common with the product's. */
function flown({ parameters, trajectory }) {
  const at = (name, k) => [0, 1, 2].map((i) => trajectory[`${name}[${i}]`][k]);
  const { t, dilation } = trajectory;
  let state = [...at("r", 0), ...at("v", 0), trajectory.m[0]];
  for (let k = 0; k + 1 < t.length; k++) {
    const length = 2 * (t[k + 1] - t[k]) / (dilation[k] + dilation[k + 1]);
    const rate = (along, [x, y, z, ...rest]) => {
      const thrust = at("T", k).map((from, i) => from + along * (at("T", k + 1)[i] - from));
      const radius = [x, y, z + 1737400];
      const gravity = 4.9028e12 / Math.hypot(...radius) ** 3;
      return [
        ...rest.slice(0, 3),
        ...thrust.map((force, i) => force / rest[3] - gravity * radius[i]),
        -Math.hypot(...thrust) / (parameters.Isp * 9.80665),
      ].map((value) => value * length * (dilation[k] + along * (dilation[k + 1] - dilation[k])));
    };
    for (let n = 0, h = 1 / 100; n < 100; n++) {
      const ahead = (slope, by) => state.map((value, i) => value + by * slope[i]);
      const a = rate(n * h, state);
      const b = rate((n + 0.5) * h, ahead(a, h / 2));
      const c = rate((n + 0.5) * h, ahead(b, h / 2));
      const d = rate((n + 1) * h, ahead(c, h));
      state = ahead(a.map((value, i) => value + 2 * b[i] + 2 * c[i] + d[i]), h / 6);
    }
  }
  return state;
}

testWithFiles("dispersed lunar descents converge, and each really ends on the pad", async () => {
  const sigmas = { r_error: 500, v_error: 2, m_wet: 15, Isp: 3.2 };
  const results = await solveBatch({
    extends: verdictProblem("lunar_descent"),
    dispersions: Object.fromEntries(
      Object.entries(sigmas).map(([name, sigma]) => [name, { normal: { sigma } }]),
    ),
  }, { backend: "simd", runs: 256 });
  const converged = results.filter(({ status }) => status === "converged");
  assert.ok(converged.length >= 254, `${converged.length} of 256`);
  for (const result of converged) {
    const miss = Math.hypot(...flown(result).slice(0, 3));
    assert.ok(miss < 0.1, `run ${result.run} misses by ${miss} m`);
    assertNear(result.misses.r, miss, 1e-3);
  }
});
