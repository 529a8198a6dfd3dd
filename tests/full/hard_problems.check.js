import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { hardProblem, testHardProblems } from "../suites/hard_problems.js";
import { testFuelShortage } from "../suites/infeasible.js";
import { assertConverged, BACKENDS } from "../support/testing.js";

const within = (
  name,
  most,
) => [name, { uniform: { min: `${name} - ${most}`, max: `${name} + ${most}` } }];
const byThreePercent = (...names) => names.map((name) => within(name, `0.03 * abs(${name})`));

const DISPERSIONS = {
  // Its one parameter is zero, so this is 3% of the height.
  above_the_pad: [within("x0", 72)],
  lunar_6dof: byThreePercent("m_wet", "isp", "r0", "v0", "T_min"),
  miss_abs: byThreePercent("p0"),
  miss_and_effort: byThreePercent("p0"),
  miss_norm: byThreePercent("p0"),
  no_control_guess: byThreePercent("mass", "rho0", "gam0", "q_max"),
  out_of_reach: byThreePercent("r0", "v0"),
  slow_start: byThreePercent("dist", "speed"),
  soaring: byThreePercent("mass", "S", "rho", "cd0"),
};

/** A run of these takes up to a second. */
const SLOW = ["lunar_6dof", "soaring"];

for (const backend of BACKENDS) testHardProblems(backend);
testFuelShortage("simd", 128);

for (const [name, entries] of Object.entries(DISPERSIONS)) {
  Deno.test(`simd: 99% of the runs of ${name} converge when it is dispersed`, async () => {
    const runs = SLOW.includes(name) ? 16 : 128;
    const problem = { extends: hardProblem(name), dispersions: Object.fromEntries(entries) };
    const results = await solveBatch(problem, { backend: "simd", runs });
    const failed = results.filter(({ status }) => status !== "converged");
    assert.ok(
      failed.length <= 0.01 * results.length,
      failed.map(({ run, status }) => `${run}: ${status}`).join(", "),
    );
  });
}

/** The peak heating of long_time_guess with all the lift that the bank allows pointing up, over its limit. */
function leastHeating({ mass, CD, CL, rho0, gam0, v0 }) {
  const step = 0.01;
  const mu = 4.284e13;
  const lift = CL * Math.cos(Math.PI / 6);
  let [h, v, gam, peak] = [125e3, v0, gam0, 0];
  for (let t = 0; t < 200; t += step) {
    const r = 3397e3 + h;
    const rho = rho0 * Math.exp(-h / 9354);
    const load = 0.5 * rho * v ** 2 * 15.9 / mass;
    peak = Math.max(peak, 1.9027e-4 * Math.sqrt(rho / 0.6) * v ** 3);
    [h, v, gam] = [
      h + step * v * Math.sin(gam),
      v - step * (load * CD + mu / r ** 2 * Math.sin(gam)),
      gam + step * (load * lift / v + (v / r - mu / (r ** 2 * v)) * Math.cos(gam)),
    ];
  }
  return peak / 70e4;
}

Deno.test("simd: the dispersed runs of long_time_guess converge if the heating can be held, and only then", async () => {
  const dispersions = Object.fromEntries(byThreePercent("mass", "CD", "CL", "rho0", "gam0", "v0"));
  const problem = { extends: hardProblem("long_time_guess"), dispersions };
  const results = await solveBatch(problem, { backend: "simd", runs: 64 });
  assertConverged(results.filter(({ parameters }) => leastHeating(parameters) <= 1));
  // A flight may exceed a limit by 1%.
  const tooHot = results.filter(({ parameters }) => leastHeating(parameters) > 1.01);
  // A search may hide the peak between its samples until its iterations run out. The flight check then refuses it.
  const infeasible = tooHot.filter(({ status }) => status === "infeasible");
  const others = tooHot.filter((run) => !infeasible.includes(run)).map(({ status }) => status);
  assert.ok(infeasible.length > 0);
  assert.deepEqual(others, others.length > 0 ? ["unverified"] : []);
  // With a smaller least bank there would be lift enough.
  for (const { worstConstraint } of infeasible) assert.match(worstConstraint, /^(heat|bank)$/);
});
