import assert from "node:assert/strict";
import { join } from "node:path";
import { rewriteReport } from "../lib/study/api/conclude.ts";
import { mergeShards } from "../lib/study/api/merge.ts";
import { uniform } from "../lib/base/numbers/random.ts";
import { outputInWords } from "../lib/study/report/wording.ts";
import { describe } from "../lib/study/statistics/describe.ts";
import { runStudy, solveBatch } from "../mod.ts";
import {
  assertSameStudy,
  CART,
  columnsIn,
  ended,
  read,
  SMALL,
  start,
  summaryIn,
} from "./support/studies.js";
import { assertNear, testWithFiles } from "./support/testing.js";

const upTo = (count) => Array.from({ length: count }, (_, i) => i + 1);
const backend = "reference";

Deno.test("runs with no value count against every tolerance bound", () => {
  // Of 1,000 runs, the 962nd is the first to lie above 95% of all cases with 95% confidence.
  const bounds = (missing) => describe(upTo(1000 - missing), missing).tolerance;
  assert.deepEqual(bounds(0), { lower: 39, upper: 962, two_sided: [19, 982] });
  assert.deepEqual(bounds(10), { lower: 29, upper: 962, two_sided: [14, 977] });
  assert.deepEqual(bounds(39), { lower: null, upper: null, two_sided: [null, null] });
});

Deno.test("a bound keeps its confidence where the highest cases are those that fail", () => {
  const wrong = upTo(1000).filter((study) => {
    const values = upTo(200).map((run) => uniform(study, run)).filter((value) => value < 0.98);
    const { upper, two_sided: [low, high] } = describe(values, 200 - values.length).tolerance;
    return [upper, low === null ? null : high - low].some((coverage) =>
      coverage !== null && coverage < 0.95
    );
  });
  assert.ok(wrong.length > 0 && wrong.length < 70, `${wrong.length} of 1,000 studies`);
});

Deno.test("the three-sigma percentiles are given once a run is expected beyond them", () => {
  const last = (count) => describe(upTo(count)).percentiles.slice(5);
  assert.deepEqual(last(740).map(({ percent, value }) => [percent, value]), [[0.135, null], [
    99.865,
    null,
  ]]);
  assertNear(last(2001).map(({ value }) => value), [3.7, 1998.3], 1e-9);
  assert.deepEqual([last(2730)[1].interval[1], last(2731)[1].interval[1]], [null, 2731]);
});

testWithFiles(
  "a study with failures claims no bound, and draws its extreme and failed runs",
  async (folder) => {
    const goals = upTo(70).map((i) => 1 + i / 1000).with(55, 0.5).with(60, 1.5).with(50, 1.99).with(
      65,
      1.98,
    );
    const cases = goals.map((goal, i) => ({ goal, label: `case ${i + 100}` }));
    const problem = { ...SMALL, minimize: "2 * t", outputs: { twice: "t + t" } };
    const study = (name, more) =>
      runStudy(problem, { backend, cases, out: join(folder, name), ...more });
    const { folder: out, summary: { statistics } } = await study("whole");
    assert.deepEqual([statistics.outputs.twice.missing, statistics.outputs.twice.tolerance.upper], [
      2,
      null,
    ]);
    assert.match(
      outputInWords("twice", statistics),
      /in 68 of the 70 runs; no bound.* This is the cost/,
    );
    assert.deepEqual([...new Set(columnsIn(out, "drawn_extremes.csv").run)], [
      "50",
      "55",
      "60",
      "65",
    ]);
    const page = read(out, "report.html");
    for (
      const text of [
        "failed: run 50 (case 150), 65 (case 165)",
        "in a result: run 55 (case 155), 60 (case 160)",
        "The solver knew every",
        "percentile 99.865 of converged runs",
        "The cost is twice.",
      ]
    ) assert.ok(page.includes(text), text);
    assert.doesNotMatch(page, /95% of all cases|<th>cost|NaN/);

    for (const index of [0, 1, 2]) await study(`parts/${index}`, { shard: { index, of: 3 } });
    assertSameStudy(
      (await mergeShards([join(folder, "parts")], { out: join(folder, "merged") })).folder,
      out,
    );
    const controller = new AbortController();
    const onProgress = ({ done }) => done === 58 && controller.abort();
    await assert.rejects(study("resumed", { signal: controller.signal, onProgress }));
    Deno.writeTextFileSync(join(folder, "resumed", "drawn_extremes.csv"), "59,0,0.", {
      append: true,
    });
    assertSameStudy((await study("resumed", { resume: true, cases: undefined })).folder, out);
  },
);

testWithFiles(
  "warnings are kept in the summary, and shown again by report and merge",
  async (folder) => {
    const problem = {
      ...CART,
      parameters: { ...CART.parameters, k: 1 },
      dispersions: { k: { normal: { sigma: 1 } } },
    };
    const shards = [0, 1].map((index) => join(folder, `${index}`));
    for (const [index, out] of shards.entries()) {
      await runStudy(problem, { backend, runs: 2, shard: { index, of: 2 }, out });
    }
    const summary = summaryIn(shards[1]);
    summary.warnings.push({ kind: "other", message: "Of one shard." });
    Deno.writeTextFileSync(join(shards[1], "summary.json"), JSON.stringify(summary));
    const { folder: out } = await mergeShards(shards, { out: join(folder, "whole") });
    const seen = [];
    const page = read(await rewriteReport(out, { onWarning: ({ kind }) => seen.push(kind) }));
    assert.deepEqual(seen, ["idle_input", "other"]);
    assert.match(page, /verdict warning.*Warning: k is dispersed.*Warning: Of one shard/);
  },
);

testWithFiles(
  "labels follow the other results in runs.csv, and give way to an output of that name",
  async (out) => {
    const cases = [{ dist: 10, case_label: "a" }, { dist: 20, case_label: "b" }];
    const problem = { ...CART, outputs: { label: "x" } };
    await runStudy(problem, { backend, cases, out });
    const columns = columnsIn(out, "runs.csv");
    assert.deepEqual(Object.entries(columns).at(-3), ["case_label", ["a", "b"]]);
    assertNear(columns.label.map(Number), [10, 20], 0.05);
    const again = await solveBatch(problem, { backend, cases: join(out, "runs.csv") });
    assert.deepEqual(again.map(({ label }) => label), ["a", "b"]);
  },
);

testWithFiles("a table comes through a pipe, and the verdict has the warnings", async (cwd) => {
  Deno.writeTextFileSync(
    join(cwd, "p.json"),
    JSON.stringify({ ...CART, outputs: { top: "max(v)" } }),
  );
  const args =
    `run p.json --cases /dev/stdin --columns dist=2,label=1 --backend ${backend} --out o`;
  const child = start(args.split(" "), { cwd, stdin: "piped" });
  await new Blob(["7 10\n9 20\n"]).stream().pipeTo(child.stdin);
  const { code, out, err } = await ended(child);
  const { label, cost } = columnsIn(cwd, "o", "runs.csv");
  assert.deepEqual([code, label], [0, ["7", "9"]], err);
  assertNear(cost.map(Number), [1.2, 4.8], 0.02);
  assert.match(out, /^Warning: The output top is not the peak/m);
});
