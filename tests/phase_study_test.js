import assert from "node:assert/strict";
import { join } from "node:path";
import { parseHTML } from "linkedom";
import { rewriteReport } from "../lib/study/api/conclude.ts";
import { mergeShards } from "../lib/study/api/merge.ts";
import { runBenchmark, runStudy } from "../mod.ts";
import { assertSameStudy, columnsIn, read, softland } from "./support/studies.js";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

/** Half of d is dropped between the phases, so the speed is 1.5 d / 3 throughout. */
const FERRY = {
  parameters: { d: 1 },
  design: { ends: { size: 2, guess: 1 } },
  states: { x: { initial: 0, final: "d" } },
  controls: { u: {} },
  dynamics: { x: "u" },
  define: { speed: "abs(u)" },
  constraints: { slow: "speed <= 5" },
  phases: {
    outward: { duration: 1, nodes: 3, constraints: { port: "final(x) == ends[0]" } },
    onward: {
      duration: 2,
      nodes: 4,
      define: { speed: null },
      jump: { x: "x - d / 2" },
      constraints: { port: "final(x) == ends[1]", slow: null },
    },
  },
  minimize: "integral(u^2)",
  dispersions: { d: { uniform: { min: 1, max: 2 } } },
  requirements: { near: "ends[0] <= d" },
  solver: { audit: 0 },
};

testWithFiles(
  "a study has its phases in every file, also after a merge and a resume",
  async (folder) => {
    const options = { backend: "reference", runs: 4, trajectories: true };
    const [whole, merged, ...shards] = ["whole", "merged", "0", "1"].map((name) =>
      join(folder, name)
    );
    const { summary } = await runStudy(FERRY, { ...options, out: whole });
    assert.deepEqual([summary.converged, summary.warnings], [4, []]);

    const runs = columnsIn(whole, "runs.csv");
    const d = runs.d.map(Number);
    for (
      const [column, value] of Object.entries({
        "ends[0]": (d) => d / 2,
        "ends[1]": (d) => d,
        "outward.duration": () => 1,
        "onward.duration": () => 2,
      })
    ) assertNear(runs[column].map(Number), d.map(value), 0.02, column);
    assert.deepEqual(
      columnsIn(whole, "trajectories.csv").phase,
      d.flatMap(() => [...Array(3).fill("outward"), ...Array(4).fill("onward")]),
    );

    assert.deepEqual(
      columnsIn(whole, "trajectories.csv")["ends[0]"],
      runs["ends[0]"].flatMap((value) => Array(7).fill(value)),
    );

    const labels = () => {
      const figures = parseHTML(read(whole, "report.html")).document.querySelectorAll("figure");
      const history = figures.find((one) => one.querySelector("figcaption").textContent === "x");
      return [...history.querySelectorAll("[aria-label=text] text")].map((one) => one.textContent);
    };
    assert.deepEqual(labels(), ["outward", "onward"]);
    Deno.removeSync(join(whole, "report.html"));
    await rewriteReport(whole);
    assert.deepEqual(labels(), ["outward", "onward"]);

    for (const [index, out] of shards.entries()) {
      await runStudy(FERRY, { ...options, out, shard: { index, of: 2 } });
    }
    await mergeShards(shards, { out: merged });
    assertSameStudy(merged, whole);
    const kept = read(merged, "runs.csv").split("\n").slice(0, 3);
    Deno.writeTextFileSync(join(merged, "runs.csv"), [...kept, ""].join("\n"));
    await softland(folder, 0, ["run", "--resume", "--out", merged]);
    assertSameStudy(merged, whole);

    const again = join(folder, "again");
    const cases = join(whole, "runs.csv");
    await runStudy(FERRY, { backend: "reference", cases, out: again });
    assert.deepEqual(columnsIn(again, "runs.csv").d, runs.d);
  },
);

testWithFiles("a benchmark leaves out the paper's method, unless it is asked for", async (out) => {
  const options = { out, backends: ["reference"], batchSizes: [1] };
  await assertRefused(
    () => runBenchmark(FERRY, { ...options, methods: ["fast", "paper"] }),
    /does not take phases/,
  );
  const { rows } = await runBenchmark(FERRY, options);
  assert.deepEqual(rows.map(({ method }) => method), ["fast"]);
  assert.match(read(out, "report.html"), /method was not run. It does not take phases/);
});

testWithFiles(
  "the verdict names the condition that is missed, and the limit in its way",
  async (folder) => {
    const problem = {
      states: { x: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "u" },
      constraints: { slow: "u <= 0.2" },
      phases: {
        outward: { duration: 1, constraints: { port: "final(x) == 0.5" } },
        onward: { duration: 1 },
      },
      minimize: "integral(u^2)",
    };
    Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(problem));
    const { out } = await softland(folder, 0, ["run", "p.json", "--backend", "reference"]);
    assert.match(out, /misses the condition "outward.port" by .*limits: outward.slow/);
  },
);
