// tests/format_1/unfinished holds folders that commit 7e1a05f wrote and was stopped in. Its README
// has their commands.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { recall } from "../cli/submission.ts";
import { mergeShards } from "../lib/study/api/merge.ts";
import { observeStudy } from "../lib/study/api/run_study.ts";
import { runBenchmark, runStudy } from "../mod.ts";
import { columnsIn, read, summaryIn } from "./support/studies.js";
import { assertRefused, inRepo, testWithFiles } from "./support/testing.js";

const backend = "reference";

/** The body gets a function that gives paths in a copy of those folders. */
function testWithOldFolders(name, body) {
  testWithFiles(name, (folder) => {
    cpSync(inRepo("tests/format_1/unfinished"), folder, { recursive: true });
    return body((...path) => join(folder, ...path));
  });
}

async function assertResumes(problem, options, total) {
  const { out } = options;
  const rows = read(out, "runs.csv");
  const before = summaryIn(out);
  const { summary } = await runStudy(problem, { backend, resume: true, ...options });
  assert.ok(!before.complete && read(out, "runs.csv").startsWith(rows));
  assert.deepEqual([summary.complete, summary.converged, summary.problem], [
    true,
    total,
    before.problem,
  ]);
  return summary;
}

function editSettings(folder, edit) {
  const summary = summaryIn(folder);
  edit(summary.problem.solver);
  Deno.writeTextFileSync(join(folder, "summary.json"), JSON.stringify(summary));
}

testWithOldFolders(
  "a study resumes with its own settings, where the defaults are others",
  async (at) => {
    const out = at("sampled");
    const options = { runs: 5, seed: 3, out };
    await assertRefused(
      () => runStudy(at("cart.yaml"), { ...options, resume: true, set: { "solver.nodes": 16 } }),
      /solver\.nodes is 4 in one and 16/,
    );
    await assertResumes(at("cart.yaml"), options, 5);
    assert.equal(columnsIn(out, "drawn.csv").node.join(""), "0123".repeat(5));
  },
);

testWithOldFolders("a setting that the folder lacks is no difference", async (at) => {
  const out = at("sampled");
  editSettings(out, (solver) => (delete solver.check, delete solver.fast.momentum));
  await assertRefused(
    () => runStudy(at("cart.yaml"), { out, resume: true, set: { "solver.steps": 3 } }),
    /solver\.steps is not given/,
  );
  await assertResumes(at("cart.yaml"), { out, set: { "solver.fast.momentum": 0.5 } }, 5);
});

testWithOldFolders("a built-in problem's settings are defaults too", async (at) => {
  const out = at("landing");
  const signal = AbortSignal.abort();
  const set = { "solver.nodes": 7 };
  await assert.rejects(runStudy("landing", { backend, runs: 1, set, out, signal }));
  let nodes;
  const onFolder = (_, { problem }) => nodes = problem.settings.nodes;
  await assert.rejects(observeStudy("landing", { out, resume: true, signal }, { onFolder }), {
    name: "AbortError",
  });
  assert.equal(nodes, 7);
});

testWithOldFolders("a table resumes with the rows and columns that it began with", async (at) => {
  const out = at("table");
  const { warnings } = await assertResumes(at("cart.yaml"), { cases: at("cases.csv"), out }, 4);
  assert.match(warnings[0].message, /rows of totals or means, which this study began by solving/);
  assert.equal(columnsIn(out, "runs.csv").label, undefined);
});

testWithOldFolders(
  "a problem that is now refused can still be finished, with a warning",
  async (at) => {
    await assertRefused(() => runStudy(at("shadowed.yaml"), { out: at("new") }), /depends on base/);
    const { warnings } = await assertResumes(
      at("shadowed.yaml"),
      { runs: 3, out: at("shadowed") },
      3,
    );
    assert.match(warnings[0].message, /^base is dispersed, but has no effect/);
  },
);

testWithOldFolders(
  "a submission's missing shard gets the settings of the others, and merges",
  async (at) => {
    const out = at("submitted");
    const none = { sbatch: [], merge_sbatch: [] };
    editSettings(join(out, "shards", "0"), (solver) => delete solver.fast.momentum);
    const { missing } = await recall(at("cart.yaml"), { runs: 4, shards: 2, backend, out }, none);
    assert.deepEqual(missing, [1]);
    await runStudy(join(out, "slurm", "problem.json"), {
      runs: 4,
      backend,
      shard: { index: 1, of: 2 },
      out: join(out, "shards", "1"),
    });
    const { summary } = await mergeShards([join(out, "shards")], { out, resume: true });
    assert.deepEqual([summary.converged, summary.problem.solver.nodes], [4, 4]);
  },
);

for (const [name, runs, total] of [["phased", 6, 6], ["swept", 3, 6]]) {
  testWithFiles(`the folder ${name} of release 2 opens whole, and grows`, async (out) => {
    cpSync(inRepo(`tests/format_1/release_2/${name}`), out, { recursive: true });
    const [rows, before] = [read(out, "runs.csv"), summaryIn(out)];
    const { summary: opened } = await observeStudy(undefined, { out, resume: true }, {});
    assert.deepEqual(opened.statistics.outputs, before.statistics.outputs);
    const { summary } = await observeStudy(undefined, { out, resume: true, runs }, {});
    assert.ok(read(out, "runs.csv").startsWith(rows));
    assert.deepEqual([summary.converged, summary.problem], [total, before.problem]);
    assert.match(read(out, "report.html"), /6 of 6/);
  });
}

testWithFiles("a baseline of release 2 still holds", async (out) => {
  const at = (file) => inRepo(`tests/format_1/release_2/${file}`);
  const { compared, regressions } = await runBenchmark(at("hop.yaml"), {
    backends: ["reference"],
    methods: ["fast"],
    batchSizes: [16],
    baseline: at("baseline.json"),
    out,
  });
  assert.deepEqual([compared > 0, regressions], [true, []]);
});
