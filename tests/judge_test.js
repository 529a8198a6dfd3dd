// The flight on its own, against closed forms: no solver has a part in these.
import assert from "node:assert/strict";
import { FlightCheck } from "../lib/flight/check/check.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { Guesser } from "../lib/transcription/formulation/guess.ts";
import { buildSystem } from "../lib/transcription/formulation/system.ts";
import { assertNear } from "./support/testing.js";

/** Judges a problem's own guess, on three nodes. By default x′ = u = 1 from 0, for a time of 1. */
async function judged(more) {
  const problem = compileProblem(
    await loadSource({
      time: { final: 1 },
      states: { x: { initial: 0 } },
      controls: { u: { guess: 1 } },
      dynamics: { x: "u" },
      minimize: "t",
      solver: { nodes: 3 },
      ...more,
    }),
  );
  const system = buildSystem(problem);
  const parameters = new Float64Array();
  const points = new Guesser(system).straight(parameters);
  const flightCheck = new FlightCheck(system, "fast");
  flightCheck.restore(parameters, points);
  return {
    ...flightCheck.run(parameters, points),
    isUnstable: () => flightCheck.isUnstable(parameters, points),
  };
}

const TWO = { x: { initial: 0 }, y: { initial: 0 } };
const PULSE = { x: [0, 0.3, 0.300001, 0.300003, 0.300004, 1], values: [0, 0, 1e6, 1e6, 0, 0] };

for (
  const [name, rate, area] of [
    ["a table in time", "kick(t)", 3],
    ["a table of a state", "kick(x)", 3],
    ["a kink", "1e10 * max(0, 1e-5 - abs(t - 0.3))", 1],
    ["a bell", "1e5 * exp(-((x - 0.3) / 1e-5)^2)", Math.sqrt(Math.PI)],
  ]
) {
  Deno.test(`a pulse of a hundred-thousandth of the flight is not stepped over, in ${name}`, async () => {
    const { flight } = await judged({
      tables: { kick: PULSE },
      states: TWO,
      dynamics: { x: "u", y: rate },
    });
    assertNear(flight.end[1], area, 1e-4 * area);
  });
}

Deno.test("a flight fails at a pole, and is accurate just short of one", async () => {
  const burn = (final) =>
    judged({
      time: { final },
      states: { x: { initial: 0 }, m: { initial: 1 } },
      dynamics: { x: "u / m", m: -1 },
    });
  assertNear((await burn(0.99999)).flight.end[0], Math.log(1e5), 1e-5);
  const { flight, check } = await burn(1.013);
  assert.deepEqual([flight.finite, check.passed, check.worst], [false, false, "dynamics"]);
});

Deno.test("a lag of a billionth of the flight is integrated", async () => {
  const { flight } = await judged({
    states: { x: { initial: 0, guess: 1 }, y: { initial: 0, guess: 1 } },
    dynamics: { x: "y", y: "(sin(3 * t) + u - y) / 1e-9" },
  });
  assertNear(flight.end.subarray(0, 2), [1 + (1 - Math.cos(3)) / 3, 1 + Math.sin(3)], 1e-5);
});

Deno.test("peaks and troughs are located between the steps", async () => {
  const outputs = { top: "peak(sin(37 * x))", low: "trough(abs(x - 0.4321) + 1)" };
  assertNear((await judged({ outputs })).flight.results.subarray(1), [1, 1], 1e-5);
});

Deno.test("a triggered limit is measured from its very edge, also in a zone narrower than a step", async () => {
  const excess = async (when) =>
    (await judged({ constraints: { zone: { when, holds: "x >= 2" } } })).flight.highest[0];
  assertNear(await excess("x > 0.4321"), 2 - 0.4321, 1e-8);
  assertNear(await excess("(x - 0.4321)^2 < 1e-8"), 2 - 0.432, 1e-8);
});

Deno.test("a final value is held to the sizes of the last phase", async () => {
  const missing = (by) =>
    judged({
      time: null,
      states: { x: { initial: -1e6, final: by } },
      phases: { far: { duration: 1, guess: { u: 1e6 - 30 } }, near: { duration: 30 } },
    });
  const [near, off] = [await missing(0.059), await missing(0.061)];
  assert.deepEqual([near.check.passed, off.check.passed, off.check.worst], [
    true,
    false,
    "x.final",
  ]);
  assertNear([...off.check.misses, off.check.allowed], [0.061, 0.06], 1e-6);
});

Deno.test("a stated tolerance replaces the default, be it tighter or looser", async () => {
  const passes = async (more) => (await judged(more)).check.passed;
  const state = (final, tolerance) => ({
    states: { x: { size: 2, initial: 0, final, tolerance } },
    dynamics: { x: "[u, u]" },
  });
  const limit = (holds, tolerance) => ({ constraints: { c: { holds, tolerance } } });
  for (
    const [more, expected] of [
      [state([1.3, 1.4], 0.51), true],
      [state([1.3, 1.4], 0.49), false],
      [state([1.3, 1.4], [0.31, 0.41]), true],
      [state([1.3, 1.4], [0.41, 0.31]), false],
      [state([1.0001, 1], 1e-5), false],
      [limit("x <= 0.5", 0.51), true],
      [limit("x <= 0.9999", 1e-5), false],
      [limit("final(x) == 1.3", 0.31), true],
      [limit("final(x) == 1.0001", 1e-5), false],
    ]
  ) assert.equal(await passes(more), expected, JSON.stringify(more));
});

Deno.test("only growth that is exponential makes a plant unstable", async () => {
  const isUnstable = async (dynamics, states) =>
    (await judged({ states, dynamics, solver: { nodes: 16 } })).isUnstable();
  const held = { x: { initial: 1 } };
  assert.equal(await isUnstable({ x: "20 * (x - u)" }, held), true);
  assert.equal(await isUnstable({ x: "3 * (x - u)" }, held), false);
  assert.equal(await isUnstable({ x: "-20 * (x - u)" }, held), false);
  assert.equal(
    await isUnstable({ x: "1e6 * (y - u)", y: 0 }, { ...held, y: { initial: 1 } }),
    false,
  );
});
