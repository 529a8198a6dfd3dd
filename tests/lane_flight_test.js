import assert from "node:assert/strict";
import { wasmCode } from "../lib/base/vectors/source.ts";
import { byInterval } from "../lib/flight/check/stability.ts";
import { Propagator } from "../lib/flight/integration/propagator.ts";
import { LaneFlights } from "../lib/flight/lanes/lane_flights.ts";
import { flightSource } from "../lib/flight/lanes/program.ts";
import { compileChecked } from "../lib/problem/derived/origin.ts";
import { meshOf } from "../lib/transcription/mesh/mesh.ts";
import { assertNear } from "./support/testing.js";

const NODES = 5;

/** Flies x' = `rate` from 0 for 4 s, with u = t, once for each value of the parameter a. */
function flights({ rate, ...more }, values, change = (request) => request) {
  const problem = compileChecked({
    parameters: { a: 1 },
    time: { final: 4 },
    states: { x: { initial: 0 } },
    controls: { u: {} },
    dynamics: { x: rate },
    minimize: "x",
    dispersions: { a: { normal: { sigma: 1 } } },
    ...more,
  }, ["a"]);
  const propagator = new Propagator(problem);
  const lanes = new LaneFlights(problem, NODES, wasmCode(flightSource(problem, NODES)));
  const requests = values.map((a) =>
    change({
      parameters: Float64Array.of(a),
      nodes: Array.from({ length: NODES }, (_, k) => Float64Array.of(k / 4, k, 4)),
      firstControl: 1,
      mesh: meshOf(problem, NODES),
      steps: 32,
      accuracy: 1e-7,
    })
  );
  const scalar = propagator.flyAll(requests);
  const fly = propagator.fly.bind(propagator);
  let givenUp = 0;
  propagator.fly = (request) => (givenUp++, fly(request));
  const together = propagator.flyAll(requests, lanes);
  const lost = givenUp;
  assert.deepEqual(
    requests.map((request) => propagator.flyAll([request], lanes)[0]),
    together,
    "A lane depends on its neighbour.",
  );
  return { scalar, together, lost };
}

/** Places in a step, beside a node and on one. */
const PLACES = [0.37, 1, 1 - 0.011, 1 + 0.004, 2.5, 3.013, 1 + 1 / 64];
const tent = { x: [0, 1.2, 1.201, 1.202, 1.203, 1.204, 4], values: [0, 0, 0, 1000, 0, 0, 0] };

for (
  const [name, problem, right, tolerance = 1e-6] of [
    [
      "a smooth rate",
      { rate: "cos(a * t) + exp(-u)" },
      (a) => Math.sin(4 * a) / a + 1 - Math.exp(-4),
    ],
    ["a kink in a control", { rate: "abs(u - a)" }, (a) => (a * a + (4 - a) ** 2) / 2],
    ["a kink in time", { rate: "max(t, a)" }, (a) => 8 + a * a / 2],
    [
      "a bell that is far narrower than a step",
      { rate: "exp(-((u - a) / 0.001)^2) * 1000" },
      () => Math.sqrt(Math.PI),
      1e-5,
    ],
    [
      "a sharp peak",
      { rate: "1", minimize: "x", outputs: { top: "peak(1 / (1 + (100 * (x - a))^2))" } },
      () => 1,
      3e-6,
    ],
    ["a trough", { rate: "1", outputs: { low: "trough(1 + (x - a)^2)" } }, () => 1, 2e-5],
    ["an integral", { rate: "a", outputs: { area: "integral(x * u)" } }, (a) => 64 * a / 3],
  ]
) {
  Deno.test(`flights in lanes meet the closed form of ${name}`, () => {
    const { together, lost } = flights(problem, PLACES);
    assert.equal(lost, 0);
    together.forEach(({ results }, i) =>
      assertNear(results.at(-1), right(PLACES[i]), tolerance, `a = ${PLACES[i]}`)
    );
  });
}

Deno.test("a limit that is passed only between two steps is found in lanes", () => {
  const { together, lost } = flights({
    rate: "1",
    constraints: { low: "1 / (1 + (300 * (x - a))^2) <= 0.9" },
  }, PLACES);
  assert.equal(lost, 0);
  for (const { highest } of together) assertNear(highest[0], 0.1, 1e-4, "the excess");
});

Deno.test("lanes and the scalar flight measure the same, with a table's pulse and with restarts", () => {
  for (const change of [undefined, (request) => byInterval(request, 1)]) {
    const problem = {
      rate: "a * kick(t) + drag(x)",
      tables: { kick: tent, drag: { x: [0, 0.5, 1], values: [0.1, 0.3, 0.2] } },
      constraints: { top: "x * u <= 3" },
    };
    const { scalar, together, lost } = flights(problem, [0.5, 1, 2], change);
    assert.equal(lost, 0);
    together.forEach((flight, n) => {
      for (
        const key of [
          "results",
          "highest",
          "lowest",
          "limit",
          "term",
          "offGrid",
          "end",
          "reached",
          "largest",
          "farthest",
        ]
      ) {
        const [found, right] = [flight, scalar[n]].map((one) =>
          [one[key]].flat().flatMap((array) => [...array])
        );
        // These are taken at the rows alone, and the rows differ.
        const tolerance = /term|largest|farthest|offGrid/.test(key) ? 0.1 : 1e-5;
        found.forEach((value, i) =>
          assertNear(value, right[i], tolerance * (1 + Math.abs(right[i])), key)
        );
      }
    });
  }
});

Deno.test("a lane that meets a pole, a NaN or stiffness is flown by itself, and its neighbours are not", () => {
  for (
    const [rate, isFinite] of [["1 / (a - t)", false], ["sqrt(a - u)", false], [
      "(cos(t) - x) * 10^(10.3 - a)",
      true,
    ]]
  ) {
    const { scalar, together, lost } = flights({ rate }, [10, 1.3, 11]);
    assert.equal(lost, 1, rate);
    assert.deepEqual(together[1], scalar[1]);
    assert.deepEqual(together.map(({ finite }) => finite), [true, isFinite, true]);
  }
});
