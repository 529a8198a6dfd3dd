// The verdict on each requirement, and what the report makes of it.
import assert from "node:assert/strict";
import { uniform } from "../lib/base/numbers/random.ts";
import { frameOf } from "../lib/problem/language/position.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { normalQuantile } from "../lib/problem/sampling/special.ts";
import { lowerBound, runsNeededAfter } from "../lib/study/statistics/binomial.ts";
import { centredRanks } from "../lib/study/statistics/describe.ts";
import { sobolIndex, sobolNoise } from "../lib/study/statistics/sobol_index.ts";
import { loadProblem, runStudy } from "../mod.ts";
import { cart } from "./support/guided.js";
import { CART, columnsIn, read, softland } from "./support/studies.js";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

/** Its margin is z, and its load depends on the gust alone, in its tail. */
const MARGIN = {
  parameters: { z: 0, gust: 0 },
  time: { final: 1 },
  states: { x: { initial: 0 } },
  dynamics: { x: "z" },
  outputs: { margin: "x", load: "max(0, gust - 1)" },
  dispersions: { z: { normal: { sigma: 1 } }, gust: { normal: { sigma: 1 } } },
  requirements: {
    sure: { holds: "margin >= -10", probability: 0.9 },
    early: { holds: "abs(margin - 1) <= 20", probability: 0.99 },
    light: { holds: "2 * load <= 1", probability: 0.99 },
  },
  units: { margin: "m", t: "s", gust: "m/s" },
};

const captionsIn = (page) =>
  [...page.matchAll(/<figcaption>(.*?)</g)].map(([, caption]) => caption);

testWithFiles("a requirement is met, missed or not shown, with its margin", async (out) => {
  const { summary: { statistics } } = await runStudy(MARGIN, { runs: 200, out });
  const { requirements, limits, effects } = statistics;
  assert.deepEqual(
    requirements.map(({ verdict, met }) => [verdict, met]),
    [["met", true], ["not_shown", false], ["missed", false]],
  );
  const margins = columnsIn(out, "runs.csv").margin.map((value) => +value + 10).sort((a, b) =>
    a - b
  );
  // At most 12 failures in 200 show 90% with 95% confidence, so the bound is the 13th lowest.
  assertNear([requirements[0].margin.worst, requirements[0].margin.bound], [
    margins[0],
    margins[12],
  ], 1e-9);
  assert.equal(requirements[1].runs_to_show, 299);
  assert.deepEqual(limits.margin.map(({ side, value }) => [side, value]), [["lower", -10], [
    "upper",
    21,
  ], ["lower", -19]]);
  assert.deepEqual([effects.margin.acting, effects.load.acting], [["z"], ["gust"]]);

  const page = read(out, "report.html");
  assert.match(
    page,
    /class="verdict failure"><div class="scroll"><table>[^]*?light[^]*?MISSED[^]*?early[^]*?not shown[^]*?299[^]*?Converged: 200/,
  );
  assert.match(page, /Distribution of load[^]*?the upper limit of light, 0.5/);
  assert.match(page, /What drives load[^]*What drives margin[^]*unexplained[^]*noise floor/);
  assert.match(page, /gust \(m\/s\)[^]*margin \(m\)/);
  assert.deepEqual(
    captionsIn(page).filter((one) => /rank/.test(one)).map((one) => one.split(":")[0]),
    ["gust", "z"],
  );
});

testWithFiles(
  "the terminal has the table first, and a bound on the requirement's side",
  async (folder) => {
    const { sure, early } = MARGIN.requirements;
    const problem = {
      ...MARGIN,
      name: "<b>|*x*",
      requirements: { early: { ...early, holds: sure.holds } },
    };
    Deno.writeTextFileSync(`${folder}/p.json`, JSON.stringify(problem));
    const { out } = await softland(folder, 1, ["run", "p.json", "--runs", "200", "--out", "o"]);
    assert.match(
      out,
      /^requirement +verdict.*\nearly +not shown +margin >= -10 +200 of 200 .* 299\n/,
    );
    assert.match(out, /margin: mean .*95\/95 lower bound -\d/);
    assert.doesNotMatch(out, /MISSED|margin: .*upper/);
    assert.match(
      read(folder, "o", "junit.xml"),
      /name="&#60;b&#62;\|\*x\*" tests="2" failures="1"[^]*name="early"><failure/,
    );
    assert.match(
      read(folder, "o", "verdict.md"),
      /^## &#60;b>\\\|\\\*x\\\*: failed\n[^]*\| early \| not shown \|/,
    );
    const { out: many } = await softland(folder, 0, [
      "run",
      "p.json",
      "--runs",
      "750",
      "--out",
      "many",
    ]);
    assert.match(many, /three-sigma percentile of 750 runs .* between 2.4 and 3.4 sigma/);
  },
);

Deno.test("the runs that would show a requirement allow for those that have failed", () => {
  for (const failures of [0, 1, 7]) {
    const runs = runsNeededAfter(failures, 0.99, 0.95);
    assert.ok(lowerBound(runs - failures, runs, 0.95) >= 0.99);
    assert.ok(lowerBound(runs - 1 - failures, runs - 1, 0.95) < 0.99);
  }
});

Deno.test("a Sobol index finds an effect in a tail, and chance stays below its noise floor", () => {
  const normals = (key) =>
    Float64Array.from({ length: 1024 }, (_, i) => normalQuantile(uniform(key, i)));
  const tail = normals(0).map((x) => Math.max(0, x - 2));
  assertNear(sobolIndex(centredRanks(normals(0)), tail), 1, 0.1);
  const product = normals(0).map((x, i) => x * normalQuantile(uniform(1, i)));
  assertNear(sobolIndex(centredRanks(normals(0)), product), 0, 0.08);
  const floor = sobolNoise(tail);
  const above = Array.from(
    { length: 100 },
    (_, key) => sobolIndex(centredRanks(normals(1 + key)), tail),
  ).filter((index) => index > floor);
  assert.ok(floor < 0.1 && above.length <= 20, `${above.length} of 100 are above ${floor}`);
});

const pointMass = (gravity, finalSpeed = 0) => ({
  parameters: { push: [0, 0, 0] },
  time: { final: 10 },
  states: {
    r: { size: 3, initial: [20, -250, 10], final: 0 },
    v: { size: 3, initial: 0, final: finalSpeed },
  },
  controls: { a: { size: 3 } },
  dynamics: { r: "v", v: `a + push + [${gravity}]` },
  minimize: "integral(dot(a, a))",
  dispersions: { push: { normal: { sigma: 0.01 } } },
  simulate: { hidden: ["push"] },
  solver: { nodes: 5, audit: 0 },
});

Deno.test("a view from above is right-handed, and a docking is seen along its approach", async () => {
  for (
    const [problem, axes] of [
      [pointMass([0.2, 0.1, -9]), [0, 1, 2]],
      [pointMass([0, -9, 0]), [2, 0, 1]],
      [pointMass([0, 0, 9]), [1, 0, 2]],
      [pointMass([0.01, 0, 0], [0, 0.05, 0]), [0, 2, 1]],
      [pointMass([0, 0, -9], [70, 0, 0]), [0, 1, 2]],
    ]
  ) assert.deepEqual(frameOf(compileProblem(await loadSource(problem))).axes, axes);
});

testWithFiles(
  "each point of a sweep has its own ellipse, over the stated footprint",
  async (out) => {
    const problem = {
      ...pointMass([0, 0, -9]),
      parameters: { push: [0, 0, 0], sigma: 0.01 },
      dispersions: { push: { normal: { sigma: "sigma" } } },
      report: { footprint: ["r[2]", "r[0]"] },
    };
    const { summary } = await runStudy(problem, { runs: 12, sweep: "sigma=0.01,0.03", out });
    const [near, far] = summary.statistics.sweep.points.map(({ touchdown }) => touchdown);
    assert.deepEqual(near.axes, ["r[2]", "r[0]"]);
    assertNear(far.semi_axes.map((axis, i) => axis / near.semi_axes[i]), [3, 3], 0.01);
    assertNear(
      columnsIn(out, "sweep_points.csv")["ellipse.major"].map(Number),
      [near, far].map(({ semi_axes }) => semi_axes[0]),
      1e-9,
    );
    assert.match(
      read(out, "report.html"),
      /12 flights ended, at sigma = 0.01[^]*12 flights ended, at sigma = 0.03/,
    );
  },
);

testWithFiles("series are drawn and written, and paths are drawn in their pairs", async (out) => {
  const report = { series: ["power", "x", "sqrt(x - 50)"], paths: [["x", "v^2"]] };
  const problem = {
    ...CART,
    time: { initial: 2, final: 12 },
    define: { power: "u * v + t" },
    outputs: { top: "peak(v)" },
    report,
  };
  await runStudy(problem, { out, trajectories: true });
  const columns = columnsIn(out, "trajectories.csv");
  assert.deepEqual(Object.keys(columns).slice(-3), ["dilation", "power", "sqrt(x - 50)"]);
  assertNear(
    columns.power.map(Number),
    columns.t.map((t, k) => columns.u[k] * columns.v[k] + +t),
    1e-9,
  );
  const captions = captionsIn(read(out, "report.html"));
  for (const caption of ["v^2 against x", "power", "sqrt(x - 50)"]) {
    assert.ok(captions.includes(caption), caption);
  }
  for (
    const [wrong, message] of [
      [{ series: ["powr"] }, /report.series\[0\]: .*Did you mean "power"/],
      [{ footprint: ["x", "u"] }, /report.footprint\[1\]: "u" is not one entry of a state/],
      [{ paths: [["x"]] }, /report.paths\[0\]: Expected two/],
    ]
  ) await assertRefused(() => loadProblem({ ...problem, report: wrong }), message);
});

testWithFiles("--only writes a page that explains the run", async (out) => {
  const problem = cart({
    feedback: true,
    replan: 4,
    constraints: { force: "abs(u) <= most" },
    events: { derate: { when: "t >= 7", set: { most: 4 } } },
  }, {
    parameters: { most: 5 },
    dispersions: { e: { normal: { sigma: 0.01 } }, dist: { uniform: { min: 99, max: 101 } } },
    requirements: { near: "abs(miss) <= 1e-9" },
  });
  await runStudy(problem, { runs: 8, only: [3], out });
  const page = read(out, "report.html");
  const { e: [error] } = columnsIn(out, "runs.csv");
  assert.match(
    page,
    /Run 3: converged[^]*near<\/td><td>FAILED[^]*Inputs[^]*new plan takes effect[^]*7<\/td><td>The event derate fires[^]*Planned against flown[^]*Margin of force[^]*solver&#39;s log[^]*Attempt 1/,
  );
  assert.match(page, new RegExp(`<td>e</td><td>[^<]*</td><td>\\+?${(error / 0.01).toFixed(1)}<`));
  const [, margin, saturated] = page.match(
    /<td>force<\/td><td>([^<]*)<\/td><td>[^<]*<\/td><td>([\d.]+)%/,
  );
  assertNear(+margin, 0, 1e-6);
  assert.ok(saturated > 20 && saturated < 80, saturated);
});
