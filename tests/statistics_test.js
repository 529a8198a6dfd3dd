// The expected values are SciPy 1.17's: beta.ppf, t.interval, percentile, quantile_test and spearmanr.
import assert from "node:assert/strict";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { exactInterval, runsNeeded } from "../lib/study/statistics/binomial.ts";
import { centredRanks, describe, rankCorrelation } from "../lib/study/statistics/describe.ts";
import { computeStatistics } from "../lib/study/statistics/statistics.ts";
import { assertNear } from "./support/testing.js";

const column = (count, value) => Float64Array.from({ length: count }, (_, i) => value(i));
const X = column(400, (i) => (i * 37 % 101) ** 2 / 100 + i / 7);

Deno.test("binomial intervals are Clopper and Pearson's", () => {
  for (
    const [k, n, confidence, ...expected] of [
      [0, 10, 0.95, 0, 0.3084971078187607],
      [7, 10, 0.95, 0.34754714994000274, 0.9332604888222655],
      [256, 256, 0.95, 0.9856936372709606, 1],
      [8190, 8192, 0.99, 0.998868447764388, 0.999987365696984],
      [50_000, 100_000, 0.95, 0.4968960624918004, 0.5031039375081996],
      [9_999_990, 1e7, 0.95, 0.9999981609651672, 0.9999995204610296],
    ]
  ) assertNear(exactInterval(k, n, confidence), expected, 1e-9, `${k} of ${n}`);
});

Deno.test("moments, percentiles and their intervals are SciPy's", () => {
  const { mean, std, mean_interval, tolerance, ...rest } = describe(X);
  const percentiles = rest.percentiles.slice(0, 5);
  assertNear(
    [mean, std, ...mean_interval],
    [61.93445, 34.462128433, 58.546948052, 65.321951948],
    1e-6,
  );
  assertNear(percentiles.map(({ value }) => value), [
    3.688128571,
    11.869642857,
    57.09,
    123.909357143,
    142.469471429,
  ], 1e-8);
  assertNear(percentiles.flatMap(({ interval }) => interval), [
    0,
    6.1314286,
    7.7257143,
    15.41,
    53,
    61,
    118.7142857,
    133.1428571,
    135.4385714,
    152.1828571,
  ], 1e-6);
  assertNear([tolerance.lower, tolerance.upper, ...tolerance.two_sided], [
    8.7528571,
    132.7885714,
    4.8571429,
    140.09,
  ], 1e-6);
});

Deno.test("rank correlation shares the ranks of ties, as SciPy does", () => {
  const tied = column(400, (i) => i * 13 % 17 + Math.floor(i / 40));
  assertNear(rankCorrelation(centredRanks(X), centredRanks(tied)), 0.2437997476417096, 1e-12);
  assert.equal(rankCorrelation(centredRanks(X), centredRanks(X.map(() => 1))), null);
});

Deno.test("a 95/95 bound needs 59 runs on one side, and 93 on both", () => {
  const tolerance = (count) => describe(column(count, (i) => i + 1)).tolerance;
  assert.deepEqual([tolerance(58).upper, tolerance(59).upper, tolerance(59).lower], [null, 59, 1]);
  assert.deepEqual([tolerance(92).two_sided, tolerance(93).two_sided], [[null, null], [1, 93]]);
  assert.deepEqual([runsNeeded(0.95, 0.95), runsNeeded(0.99, 0.9)], [59, 230]);
  assert.deepEqual([describe([]).mean, describe([4]).mean, describe([4]).std], [null, 4, null]);
});

/** Runs whose fuel is their number, of which the first `failures` are infeasible. */
async function statisticsOf(count, failures, sampler = "random") {
  const requirements = {
    all: { holds: "fuel >= 0", probability: 0.95 },
    some: "fuel < 10 * m_dry",
  };
  const problem = compileProblem(await loadSource({ extends: "landing", requirements }));
  const names = [
    "run",
    ...problem.varied,
    "scp_iterations",
    "inner_iterations",
    "cost",
    "final_time",
    "fuel",
  ];
  const runs = {
    columns: new Map(
      names.map((name) => [name, column(count, (i) => name === "r_init[1]" ? -i : i)]),
    ),
    statuses: Uint8Array.from({ length: count }, (_, i) => i < failures ? 2 : 0),
    constraints: Array(count).fill("tilt"),
  };
  return computeStatistics(problem, runs, sampler);
}

Deno.test("a failed run counts against requirements, and stays out of the outputs", async () => {
  const { convergence, requirements: [all, some], outputs: { fuel }, failures } =
    await statisticsOf(100, 3);
  assert.deepEqual([convergence.count, all.count, all.of, all.met, some.count, some.met], [
    97,
    97,
    100,
    false,
    7,
    undefined,
  ]);
  assert.deepEqual([fuel.count, fuel.min, fuel.mean, fuel.highest[0].run, fuel.lowest[0].run], [
    97,
    3,
    51,
    99,
    3,
  ]);
  assertNear(Object.values(fuel.correlations), [1, -1, 1], 1e-12);
  assert.deepEqual(failures, [{
    status: "infeasible",
    constraint: "tilt",
    count: 3,
    runs: [0, 1, 2],
  }]);
});

Deno.test("it says when there are too few runs, and when samples are not independent", async () => {
  const [few, enough, stratified] = [
    await statisticsOf(58, 0),
    await statisticsOf(2731, 0),
    await statisticsOf(400, 0, "lhs"),
  ];
  assert.deepEqual([few.requirements[0].met, (await statisticsOf(59, 0)).requirements[0].met], [
    false,
    true,
  ]);
  assert.match(few.notes.join(), /tolerance bound needs 59.*requirement "all": it needs 59/);
  assert.deepEqual(enough.notes, []);
  assert.match(stratified.notes.join(), /independent samples, which lhs sampling does not give/);
});
