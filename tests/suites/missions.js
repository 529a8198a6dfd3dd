import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { MISSIONS } from "../support/missions.js";
import { assertConverged, assertNear } from "../support/testing.js";

/** The cost is flat at an optimum, so it is known better than what leads to it. */
const TOLERANCES = { cost: 0.01, output: 0.03 };

export function testMissions(options, names = Object.keys(MISSIONS)) {
  for (const name of names) {
    const [problem, closedForm] = MISSIONS[name];
    Deno.test(`${options.layout ?? options.backend}: ${name}`, async () => {
      const results = await solveBatch(problem, options);
      assertConverged(results);
      assert.equal(results.length, options.runs);
      for (const { run, parameters, cost, outputs } of results) {
        for (const [key, value] of Object.entries(closedForm(parameters))) {
          const tolerance = TOLERANCES[key === "cost" ? "cost" : "output"] * Math.abs(value);
          assertNear({ cost, ...outputs }[key], value, tolerance, `run ${run}: ${key}`);
        }
      }
    });
  }
}

/** Ending at x costs x² / 2 + (x² − 1)², which is least at ±√¾. The guess alone decides the sign. */
export function testGuesses(options) {
  const kinds = {
    "one value": { guess: "side" },
    "a line": { guess: { from: "-0.2 * side", to: "side" } },
    "a function of time": { guess: "side * sin(t * pi / 4)" },
    "a list of values": { guess: { through: [0, "-0.2 * side", "0.5 * side", "side"] } },
    "a phase's own": { guess: "-0.1 * side", ofPhase: { x: { from: 0, to: "side" } } },
  };
  for (const [kind, { guess, ofPhase }] of Object.entries(kinds)) {
    Deno.test(`${options.layout ?? options.backend}: a guess that is ${kind} picks the optimum`, async () => {
      for (const side of [1, -1]) {
        const results = await solveBatch({
          parameters: { side },
          states: { x: { initial: 0, guess } },
          controls: { u: {} },
          dynamics: { x: "u" },
          phases: { first: { duration: 1 }, second: { duration: 1, guess: ofPhase } },
          minimize: "integral(u^2) + (x^2 - 1)^2",
          outputs: { x: "x" },
        }, options);
        assertConverged(results);
        assertNear([results[0].cost, results[0].outputs.x], [7 / 16, side * Math.sqrt(0.75)], 0.01);
      }
    });
  }
}
