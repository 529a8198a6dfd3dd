import assert from "node:assert/strict";
import { loadSource } from "../../lib/problem/language/load.ts";
import { compileProblem } from "../../lib/problem/language/problem.ts";
import { meshOf } from "../../lib/transcription/mesh/mesh.ts";
import { onMesh } from "../../lib/transcription/mesh/times.ts";
import { AutoScaler } from "../../lib/transcription/scaling/auto_scaler.ts";
import { buildSystem } from "../../lib/transcription/formulation/system.ts";
import { solveBatch } from "../../mod.ts";
import { excesses, NARROW } from "../support/optima.js";
import { assertConverged, assertNear, inRepo, testWithFiles } from "../support/testing.js";

// All in f32, where a poor scale shows.
const options = { backend: "simd" };

async function assertNearOptima(problem, metre) {
  for (const { excess } of await excesses(problem, NARROW, options, metre)) {
    assertNear(excess, 0, 0.01, "excess");
  }
}

async function costOf(problem) {
  const results = await solveBatch(problem, options);
  assertConverged(results);
  return results[0].cost;
}

/** A move from rest to rest in least time, which is 2 √(distance / force). */
function move(from, distance, force, guess) {
  return {
    time: { guess },
    states: { x: { initial: from, final: from + distance }, v: { initial: 0, final: 0 } },
    controls: { u: {} },
    dynamics: { x: "v", v: "u" },
    constraints: { force: `abs(u) <= ${force}` },
    minimize: "t",
  };
}

testWithFiles("the landing in kilograms, metres and seconds has the same optima", async () => {
  await assertNearOptima(inRepo("tests/problems/landing_si.yaml"), 160);
});

for (
  const [name, text] of [
    ["body_rate", "1000 * norm(omega) <= 1000 * omega_max"],
    ["thrust", "1000 * T_min <= 1000 * norm(T) <= 1000 * T_max"],
    ["gimbal", "1000 * (cos(gimbal_max) * norm(T) - T[0]) <= 0"],
    ["tilt", "1000 * 2 * (q[2]^2 + q[3]^2) <= 1000 * (1 - cos(tilt_max))"],
  ]
) {
  Deno.test(`the landing's ${name} may be written as ${text}`, () =>
    assertNearOptima({ extends: "landing", constraints: { [name]: text } }));
}

Deno.test("the landing solves from a guess of zero thrust", () =>
  assertNearOptima({ extends: "landing", controls: { T: { guess: 0 } } }));

Deno.test("the landing solves with scales of the user's own", () =>
  assertNearOptima({
    extends: "landing",
    states: { r: { scale: 5 }, m: { scale: 0.5 } },
    controls: { T: { scale: [4, 3, 3] } },
  }));

Deno.test("the landing solves on a planet, with its position measured from the centre", async () => {
  const planet = {
    extends: "landing",
    parameters: { R: 6.371e6 },
    states: { r: { initial: "r_init + [R, 0, 0]", final: ["R", 0, 0] } },
    dynamics: { v: "rotate(q, T) / m - R^2 * r / norm(r)^3" },
    constraints: { altitude: "norm(r) >= R" },
  };
  await assertNearOptima(planet);
});

Deno.test("a nominal case in a plane is a good start for cases out of it", () =>
  assertNearOptima({ extends: "landing", parameters: { r_init: [7.5, 4.5, 0] } }));

Deno.test("a large offset with a small range is no harder than none", async () => {
  assertNear(await costOf(move(1e7, 1, 1, 3)), 2, 0.01);
});

Deno.test("a very small range, and a very large one, are no harder than one", async () => {
  assertNear(await costOf(move(0, 1e-9, 1e-3, 5e-3)) / 2e-3, 1, 0.005);
  assertNear(await costOf(move(0, 1e12, 1e-4, 1e8)) / 2e8, 1, 0.005);
});

Deno.test("a guess of the final time may be ten times off", async () => {
  assertNear([await costOf(move(0, 1, 1, 0.2)), await costOf(move(0, 1, 1, 20))], [2, 2], 0.01);
});

Deno.test("a cost that is mostly a constant is minimised as well as one that is not", async () => {
  assertNear(await costOf({ ...move(0, 1, 1, 3), minimize: "1e6 + t" }), 1e6 + 2, 0.01);
});

Deno.test("a control that is pinned by equal bounds stays there", async () => {
  const free = move(0, 1, 1, 3);
  const [result] = await solveBatch({
    ...free,
    controls: { u: {}, gain: {} },
    dynamics: { x: "v", v: "gain * u" },
    constraints: { ...free.constraints, pinned: "4 <= gain <= 4" },
  }, options);
  assert.equal(result.status, "converged");
  assertNear(result.cost, 1, 0.005);
  assertNear(result.trajectory.gain, result.trajectory.t.map(() => 4), 1e-5, "gain");
});

Deno.test("cases that are a thousand times the nominal one, or a thousandth, are scaled for themselves", async () => {
  const problem = { ...move(0, 1, 1, "3 * sqrt(d)"), parameters: { d: 1 } };
  problem.states.x.final = "d";
  const results = await solveBatch(problem, { ...options, cases: [{ d: 1e-3 }, { d: 1e3 }] });
  assertConverged(results);
  assertNear(
    results.map(({ cost, parameters }) => cost / (2 * Math.sqrt(parameters.d))),
    [1, 1],
    0.005,
  );
});

Deno.test("the landing solves with its torque limit at zero", async () => {
  assertConverged(await solveBatch("landing", { ...options, runs: 16, set: { gamma_max: 0 } }));
});

Deno.test("an unbounded angle's scale is at most half a turn, however little it moves the states", async () => {
  for (const [angle, halfTurn] of [["u", Math.PI], ["u * deg", 180]]) {
    const system = buildSystem(compileProblem(
      await loadSource({
        time: { final: 1 },
        states: { x: { initial: 0, final: 1 } },
        controls: { u: {} },
        dynamics: { x: `1 + 0.001 * sin(${angle})` },
        minimize: "integral(x^2)",
      }),
    ));
    // x = t, with u at zero. The last two entries of a point are u and the dilation.
    const points = onMesh(
      meshOf(system.problem, 3),
      [0, 0.5, 1].map((t) => {
        const point = new Float64Array(system.variables.length);
        point[0] = t;
        point[point.length - 1] = 1;
        return point;
      }),
    );
    const { scales } = new AutoScaler(system).find(new Float64Array(), points, "fast", false);
    assert.ok(scales.at(-2) <= 1.001 * halfTurn, `${angle}: ${scales.at(-2)}`);
  }
});
