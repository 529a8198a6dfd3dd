// The benchmark as the gate of a design, and the comparison of two studies.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { compareStudies, runBenchmark, runStudy } from "../mod.ts";
import { CART, columnsIn, read, softland, summaryIn } from "./support/studies.js";
import { assertNear, assertRefused, inRepo, mean, testWithFiles } from "./support/testing.js";

/** A wind w that guidance does not know makes the cart miss by 50 w. */
const windy = (sigma, more = {}) => ({
  ...CART,
  name: "windy",
  parameters: { ...CART.parameters, wind: 0 },
  outputs: { miss: "abs(x - dist)", rest: "x - dist - 50 * wind" },
  dispersions: { wind: { normal: { sigma } } },
  requirements: { on_target: { holds: "miss <= 1", probability: 0.9 } },
  simulate: { hidden: ["wind"], dynamics: { v: "u + wind" } },
  solver: { nodes: 5, audit: 0 },
  ...more,
});
const QUICK = { backends: ["simd"], methods: ["fast"], batchSizes: [64], overwrite: true };

testWithFiles(
  "a baseline holds every output and requirement, and says what changed",
  async (folder) => {
    const options = { ...QUICK, baseline: join(folder, "b.json"), out: join(folder, "o") };
    await runBenchmark(windy(0.005), { ...options, updateBaseline: true });
    const broken = await runBenchmark(windy(1), options);
    assert.match(
      broken.regressions.join("\n"),
      /on_target held in \d of the first 64 cases.*no longer met[^]*mean of miss/,
    );
    assert.deepEqual(broken.changes, ["dispersions.wind.normal.sigma was 0.005, and is 1"]);
    assert.match(
      read(options.out, "junit.xml"),
      /name="requirement on_target"><failure[^]*name="output rest"><\/testcase>/,
    );
    assert.match(
      read(options.out, "verdict.md"),
      /^## windy: failed[^]*REGRESSION[^]*Changed: dispersions/,
    );

    const written = JSON.parse(read(options.baseline));
    const against = async (problem, change = () => {}) => {
      const baseline = structuredClone(written);
      change(baseline);
      Deno.writeTextFileSync(options.baseline, JSON.stringify(baseline));
      return await runBenchmark(problem, options);
    };
    const fewer = (baseline) => baseline.methods.fast[64].inner_iterations /= 3;
    assert.match((await against(windy(0.005), fewer)).regressions.join(), /inner_iterations/);
    const nudged = await against(windy(0.005001), fewer);
    assert.deepEqual(nudged.regressions, []);
    assert.match(
      nudged.notes.join(),
      /inner_iterations .*no regression, since the problem has changed/,
    );
    const strict = await against(windy(0.0052), ({ tolerances }) => tolerances.outputs.miss = 0.01);
    assert.match(strict.regressions.join(), /mean of miss/);
    const limited = windy(0.005);
    limited.simulate.constraints = { speed: "v <= 10" };
    assert.match(
      (await against(limited)).regressions.join(),
      /64 of the first 64 flights exceed the limit speed/,
    );
    const dropped = await against(windy(0.005, { requirements: undefined }));
    assert.match(dropped.regressions.join(), /requirement on_target, and the problem no longer/);
  },
);

testWithFiles("a benchmark saves each row, and resumes without timing it again", async (out) => {
  const stop = new AbortController();
  const options = { backends: ["reference", "simd"], methods: ["fast"], batchSizes: [1, 4], out };
  const onProgress = ({ done }) => done === 2 && stop.abort();
  await assert.rejects(() =>
    runBenchmark(windy(0.01), { ...options, signal: stop.signal, onProgress })
  );
  const saved = columnsIn(out, "bench.csv");
  assert.deepEqual(saved.backend, ["simd", "simd"]);
  await assertRefused(() => runBenchmark(windy(0.01), options), /--resume to finish/);
  await assertRefused(
    () => runBenchmark(windy(1), { out, resume: true }),
    /another benchmark: .*sigma/,
  );
  await softland(out, 2, ["bench", "--resume", "--out", "elsewhere"]);
  await softland(out, 0, ["bench", "--resume", "--out", "."]);
  const { backend, solve_seconds } = columnsIn(out, "bench.csv");
  assert.deepEqual([backend, solve_seconds.slice(2)], [
    ["reference", "reference", "simd", "simd"],
    saved.solve_seconds,
  ]);
  assert.deepEqual([summaryIn(out).runs, summaryIn(out).complete], [4, true]);
});

testWithFiles(
  "a benchmark that has no time gives its first row, and names the others",
  async (out) => {
    const { rows, not_run } = await runBenchmark(windy(0.01), {
      backends: ["reference", "simd"],
      time: 1e-3,
      out,
    });
    assert.deepEqual(rows.map(({ backend, batch_size }) => [backend, batch_size]), [["simd", 1]]);
    assert.match(
      not_run.join(),
      /0.001 s: fast simd at batch 16, 64, 256; fast reference .*; the paper method/,
    );
  },
);

testWithFiles(
  "two studies are compared run by run where they share their samples",
  async (folder) => {
    const study = async (name, sigma, more) =>
      (await runStudy(windy(sigma), { runs: 40, out: join(folder, name), ...more })).folder;
    const [a, b, other] = [
      await study("a", 0.005),
      await study("b", 0.05),
      await study("other", 0.05, { seed: 1 }),
    ];
    const { out } = await softland(folder, 1, ["compare", "a", "b", "--out", "c"]);
    assert.match(out, /on_target +met, 40 of 40 +MISSED.*LOST[^]*sigma was 0.005, and is 0.05/);
    const [before, after] = [a, b].map((one) => columnsIn(one, "runs.csv").miss.map(Number));
    const changes = after.map((value, i) => value - before[i]);
    const error = Math.hypot(...changes.map((one) => one - mean(changes))) / Math.sqrt(39 * 40);
    const { difference, interval, paired } = summaryIn(folder, "c").compare.miss;
    // Student's 97.5% quantile at 39 degrees of freedom.
    assertNear([difference, interval[1] - difference, +paired], [
      mean(changes),
      2.022691 * error,
      1,
    ], 1e-6);
    assert.match(read(folder, "c", "report.html"), /LOST[^]*Run by run/);
    assert.match(read(folder, "c", "junit.xml"), /failures="1"/);
    await softland(folder, 0, ["compare", "b", "a", "--out", "back"]);
    const { summary } = await compareStudies(b, other, { out: join(folder, "d") });
    assert.ok(
      !summary.compare.miss.paired && summary.compare.miss.interval[0] < 0 &&
        summary.compare.miss.interval[1] > 0,
    );
    await assertRefused(
      () => compareStudies(a, b, { out: a, overwrite: true }),
      /one of the two studies/,
    );
    await assertRefused(() => compareStudies(a, join(folder, "c")), /holds a comparison/);
  },
);

testWithFiles("a folder of an earlier release can be compared", async (folder) => {
  const old = join(folder, "old");
  cpSync(inRepo("tests/format_1/study"), old, { recursive: true });
  const { summary } = await compareStudies(old, old, { out: join(folder, "c") });
  assert.deepEqual([summary.compare.cost.difference, summary.paired, summary.lost], [0, true, []]);
});
