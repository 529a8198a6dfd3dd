import assert from "node:assert/strict";
import { generated, refusal } from "../bench/peers/generated.ts";
import { regressions } from "../bench/suite/baseline.ts";
import { locate } from "../bench/suite/problems.ts";
import { compute } from "../lib/problem/graph/graph.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { sourceFor } from "../lib/study/api/problem.ts";
import { prepare } from "../lib/study/running/batch.ts";
import { assertNear, assertRefused } from "./support/testing.js";

Deno.test("each figure of the suite is held to its baseline", async () => {
  const then = { converged: 256, cost: 100, iterations: 3, time: 2 };
  const baseline = {
    tolerances: { converged: 0.002, cost: 0.001, iterations: 0.2, time: 1 },
    problems: { hop: then },
  };
  const faults = (changes) => Object.keys(regressions("hop", { ...then, ...changes }, baseline));
  assert.deepEqual(faults({ cost: 100.09, iterations: 3.5, time: 3.9 }), []);
  assert.deepEqual(faults({ converged: 255, time: 4.1 }), ["converged", "time"]);
  assert.deepEqual(faults({ cost: 99.8, iterations: 3.7 }), ["cost", "iterations"]);
  assert.deepEqual(faults({ cost: NaN }), ["cost"]);
  assert.match(regressions("new", then, baseline).converged, /new has no baseline/);
  await assertRefused(() => locate("marz"), /no problem "marz". It has mars_touchdown, /);
});

const THROW = {
  parameters: { d: 3, most: 4 },
  tables: { drag: { x: [0, 1, 2, 4], values: [0, 0.1, 0.2, 0.4] } },
  time: { guess: 3 },
  states: { x: { initial: 0, final: "d" }, v: { initial: 0, final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u - drag(v)" },
  constraints: { force: "abs(u) <= most" },
  minimize: "t",
  dispersions: { d: { uniform: { min: 2, max: 4 } }, most: { uniform: { min: 3, max: 5 } } },
};

const setUp = async (problem) => await prepare(compileProblem(await sourceFor(problem)), "fast");

Deno.test("the peers are given a problem's own rates, boundary values and bounds", async () => {
  const { problem, cases: [numbers] } = JSON.parse(
    JSON.stringify(generated(await setUp(THROW), [Float64Array.of(2.5, 3.5)])),
  );
  const point = [1, 1.5, 0.7, 2, 3];
  const values = [];
  for (const { op, args, value, column } of problem.operations) {
    const given = args.map((at) => values[at]);
    const leaves = {
      constant: value,
      given: numbers[value],
      point: point[value],
      gather: column?.[given[0] | 0],
      lookup: given[0],
    };
    values.push(op in leaves ? leaves[op] : compute(op, given));
  }
  assertNear(problem.rates.map((at) => values[at]), [1.5, 2 - 0.15, 1], 1e-12);
  const width = point.length;
  const low = numbers.slice(problem.constants, problem.constants + width * problem.nodes);
  const high = numbers.slice(-width * problem.nodes);
  assert.deepEqual([low.slice(0, 4), high.slice(0, 4)], [[0, 0, 0, -3.5], [0, 0, 0, 3.5]]);
  assert.deepEqual([low.slice(-width, -3), high.slice(-width, -3)], [[2.5, 0], [2.5, 0]]);
  assert.deepEqual([low[width], high[width]], [-1e300, 1e300]);
});

Deno.test("the peers do not take a trigger", async () => {
  const constraints = { ...THROW.constraints, slow: { when: "x > 2", holds: "v <= 100" } };
  assert.equal(refusal(await setUp({ ...THROW, constraints })), "it has triggers");
});
