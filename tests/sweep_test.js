import assert from "node:assert/strict";
import { join } from "node:path";
import { uniform } from "../lib/base/numbers/random.ts";
import { normalQuantile } from "../lib/problem/sampling/special.ts";
import { centredRanks, rankCorrelation } from "../lib/study/statistics/describe.ts";
import { fitEllipse } from "../lib/study/statistics/ellipse.ts";
import { sobolIndex } from "../lib/study/statistics/sobol_index.ts";
import { runStudy, solveBatch } from "../mod.ts";
import { assertSameStudy, CART, columnsIn, read } from "./support/studies.js";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

const backend = "reference";
const DISPERSED = {
  ...CART,
  parameters: { ...CART.parameters, spread: 10, toll: 0 },
  outputs: { bill: "x + toll" },
  dispersions: { dist: { normal: { sigma: "spread" } } },
  requirements: { cheap: { holds: "bill <= 500", probability: 0.5 } },
  solver: { nodes: 5, audit: 0 },
};

const draws = (count, key) => Float64Array.from({ length: count }, (_, i) => uniform(key, i));

testWithFiles("the points of a sweep share their samples, and are paired", async (out) => {
  const sweep = ["toll=0:600:3", "spread=10,20"];
  const { summary } = await runStudy(DISPERSED, { backend, runs: 6, sweep, out });
  const { dist, toll, spread } = columnsIn(out, "runs.csv");
  const { points } = summary.statistics.sweep;
  const plain = await solveBatch(DISPERSED, { backend, runs: 6 });
  assert.deepEqual([toll.slice(0, 6).join(), spread.slice(0, 3).join()], [
    "0,0,300,300,600,600",
    "10,20,10",
  ]);
  // Each point's own sigma acts on the same normal numbers.
  const normals = dist.map((value, run) => (value - 100) / spread[run]);
  assertNear(
    normals,
    plain.flatMap(({ parameters }) => Array(6).fill(parameters.dist / 10 - 10)),
    1e-12,
  );
  const { from_first, std } = points[2].outputs.bill;
  assert.ok(std > 1);
  assertNear([from_first.pairs, from_first.mean, ...from_first.interval], [6, 300, 300, 300], 0.1);
  assert.deepEqual(points.map(({ requirements }) => requirements[0].met), [
    true,
    true,
    true,
    true,
    false,
    false,
  ]);
  assert.deepEqual([summary.statistics.requirements[0].met, summary.warnings], [false, []]);
  assert.equal(columnsIn(out, "sweep_points.csv")["cheap.rate"].join(), "1,1,1,1,0,0");
  assert.match(read(out, "report.html"), /Sweep over toll and spread[^]*Requirement cheap/);
});

Deno.test("with nothing else dispersed a point has one run, and a table's rows are run at each", async () => {
  const once = await solveBatch(DISPERSED, { backend, sweep: { dist: [50, 100] } });
  assertNear(once.map(({ cost }) => cost), [30, 120], 0.2);
  const cases = [{ dist: 1 }, { dist: 2 }];
  const crossed = await solveBatch(DISPERSED, { backend, sweep: "toll=10,20", cases });
  assertNear(crossed.map(({ outputs }) => outputs.bill), [11, 21, 12, 22], 0.01);
});

Deno.test("a sweep that cannot be meant is refused", async () => {
  for (
    const [options, pattern] of [
      [{ sweep: "tol=1,2" }, /no such parameter.*toll/],
      [{ sweep: "toll" }, /Write NAME=FROM:TO:COUNT/],
      [{ sweep: "toll=0:0.1:0.5" }, /number of values, not a step/],
      [{ sweep: "toll=0:1" }, /three parts/],
      [{ sweep: "toll=1,,2" }, /is not a number/],
      [{ sweep: "toll=1,1" }, /stands twice/],
      [{ sweep: ["toll=1,2", "toll=3"] }, /given twice/],
      [{ sweep: "toll=1,2", set: { toll: 1 } }, /by --sweep and by --set/],
      [{ sweep: "spread=-1,1" }, /sigma/],
      [{ sweep: ["toll=0:1:200", "speed=0:1:200"] }, /40000 points/],
    ]
  ) await assertRefused(() => solveBatch(DISPERSED, { backend, ...options }), pattern);
});

testWithFiles(
  "a grown study equals one that was run whole, and lhs cannot grow",
  async (folder) => {
    const guided = {
      ...DISPERSED,
      parameters: { ...DISPERSED.parameters, plans: 7 },
      simulate: { navigation: { x: "x + noise(1)" }, replan: 5 },
    };
    const [whole, grown, lhs] = ["whole", "grown", "lhs"].map((name) => join(folder, name));
    const options = { backend, sampler: "sobol", sweep: ["plans=1,2"], trajectories: true };
    await runStudy(guided, { ...options, runs: 32, out: whole });
    await runStudy(guided, { ...options, runs: 27, out: grown });
    await runStudy(guided, { resume: true, runs: 32, out: grown });
    assertSameStudy(grown, whole);
    // The user's own name wins over a new column's.
    const columns = columnsIn(whole, "runs.csv");
    assert.deepEqual([columns.plans[0], columns["simulate.plans"][0]], ["1", "2"]);
    await assertRefused(
      () => runStudy(guided, { resume: true, runs: 9, out: grown }),
      /only grows/,
    );
    assertSameStudy(grown, whole);
    await runStudy(DISPERSED, { backend, sampler: "lhs", runs: 3, out: lhs });
    await assertRefused(() => runStudy(DISPERSED, { resume: true, runs: 6, out: lhs }), /strata/);
  },
);

Deno.test("first-order Sobol indices are those of Ishigami's function", () => {
  const [a, b] = [7, 0.1];
  const x = [0, 1, 2].map((key) => draws(20_000, key).map((u) => Math.PI * (2 * u - 1)));
  const y = x[0].map((first, i) =>
    Math.sin(first) * (1 + b * x[2][i] ** 4) + a * Math.sin(x[1][i]) ** 2
  );
  const parts = [(1 + b * Math.PI ** 4 / 5) ** 2 / 2, a * a / 8, 0];
  const variance = parts[0] + parts[1] + 8 * b * b * Math.PI ** 8 / 225;
  assertNear(
    x.map((one) => sobolIndex(centredRanks(one), y)),
    parts.map((part) => part / variance),
    0.015,
  );
  // The largest effect is the one that a rank correlation misses.
  assertNear(rankCorrelation(centredRanks(x[1]), centredRanks(y)), 0, 0.03);
  assert.equal(sobolIndex(centredRanks(x[0].slice(0, 50)), y.slice(0, 50)), null);
});

Deno.test("the ellipse is that of the covariance, and says how much it really holds", () => {
  const [u, v] = [0, 1].map((key) => draws(20_000, key).map(normalQuantile));
  const [cos, sin] = [Math.cos(0.5), Math.sin(0.5)];
  const k = Math.sqrt(9.21034);
  const normal = fitEllipse(
    u.map((one, i) => 4 + 3 * cos * one - sin * v[i]),
    u.map((one, i) => 3 * sin * one + cos * v[i]),
  );
  assertNear([...normal.centre, ...normal.semi_axes.map((one) => one / k), normal.angle], [
    4,
    0,
    3,
    1,
    0.5,
  ], 0.05);
  assertNear(normal.inside.rate, 0.99, 0.003);
  assert.ok(fitEllipse(u.map((one) => one ** 3), v.map((one) => one ** 3)).inside.rate < 0.97);
  const line = fitEllipse(u, u.map(() => 2));
  assertNear([...line.semi_axes, line.inside.rate], [2.576, 0, 0.99], 0.04);
});
