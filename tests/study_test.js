import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { rewriteReport } from "../lib/study/api/conclude.ts";
import { mergeShards } from "../lib/study/api/merge.ts";
import { observeStudy } from "../lib/study/api/run_study.ts";
import { Folder } from "../lib/study/results/folder.ts";
import { Reference } from "../lib/methods/scp/reference.ts";
import {
  DeviceError,
  InputError,
  loadProblem,
  runBenchmark,
  runStudy,
  solveBatch,
} from "../mod.ts";
import { assertSameStudy, read, SMALL, summaryIn } from "./support/studies.js";
import { assertRefused, BACKENDS, inRepo, testWithFiles } from "./support/testing.js";

const OPTIONS = { backend: "reference", runs: 60, seed: 3, sampler: "lhs", trajectories: true };
const study = async (out, more = {}, problem = SMALL) =>
  (await runStudy(problem, { ...OPTIONS, out, ...more })).folder;

testWithFiles(
  "a folder has the documented columns and keys, and the same results as solveBatch",
  async (folder) => {
    const out = await study(join(folder, "a"));
    const [head, ...rows] = read(out, "runs.csv").trim().split("\n").map((line) => line.split(","));
    assert.equal(
      head.join(),
      "run,goal,status,scp_iterations,inner_iterations,cost,final_time,effort,terminal_miss,max_violation,worst_constraint,x.miss,v.miss",
    );
    const { trajectories: _, ...options } = OPTIONS;
    const results = await solveBatch(SMALL, options);
    assert.deepEqual(
      rows.map((row) => [+row[0], +row[1], row[2], +row[5]]),
      results.map((one) => [one.run, one.parameters.goal, one.status, one.cost]),
    );
    assert.match(read(out, "trajectories.csv"), /^run,node,t,x,v,u,dilation\n0,0,0,0,0,/);
    const { format, complete, runs, converged, backend, method, seed, problem, statistics } =
      summaryIn(out);
    const reachable = results.filter(({ status }) => status === "converged").length;
    assert.ok(
      reachable === 56 || reachable === 57,
      "the goals up to 1.9, and one within its tolerance",
    );
    assert.deepEqual([format, complete, runs, converged, backend, method, seed], [
      1,
      true,
      60,
      reachable,
      "reference",
      "fast",
      3,
    ]);
    assert.deepEqual([problem.solver.check.terminal_tolerance, statistics.failures[0].constraint], [
      0.002,
      "reach",
    ]);
  },
);

testWithFiles("its own runs.csv, as a table of cases, gives the same runs", async (folder) => {
  const first = await study(join(folder, "a"));
  const second = await study(join(folder, "b"), { cases: join(first, "runs.csv") });
  assert.equal(read(second, "runs.csv"), read(first, "runs.csv"));
});

testWithFiles("results are not overwritten unasked, nor by two writers at once", async (folder) => {
  await study(folder, { runs: 3 });
  const before = read(folder, "runs.csv");
  await assertRefused(() => study(folder), /already holds results.*--overwrite/);
  {
    using _ = new Folder(folder);
    await assertRefused(() => study(folder, { overwrite: true }), /another process is writing/);
  }
  await assertRefused(
    () => study(folder, { overwrite: true, set: { gaol: 1 } }),
    /no such parameter/,
  );
  assert.equal(read(folder, "runs.csv"), before);
  Deno.writeTextFileSync(join(folder, "mine.txt"), "kept");
  await study(folder, { runs: 4, overwrite: true });
  assert.deepEqual([summaryIn(folder).runs, read(folder, "mine.txt")], [4, "kept"]);
});

for (const backend of BACKENDS) {
  testWithFiles(
    `${backend}: a cancelled study is marked incomplete, and resuming solves just the rest`,
    async (folder) => {
      const [whole, out] = [await study(join(folder, "whole"), { backend }), join(folder, "parts")];
      const controller = new AbortController();
      const seen = [];
      const onProgress = ({ done }) => done === 20 && controller.abort();
      await assert.rejects(study(out, { backend, signal: controller.signal, onProgress }), {
        name: "AbortError",
      });
      assert.deepEqual([summaryIn(out).complete, summaryIn(out).finished], [false, 20]);
      assert.match(read(await rewriteReport(out)), /incomplete: it holds 20 of its 60 runs/);
      await runStudy(SMALL, { out, resume: true, onProgress: ({ done }) => seen.push(done) });
      assert.deepEqual(seen, Array.from({ length: 41 }, (_, i) => 20 + i));
      assertSameStudy(out, whole);
    },
  );
}

testWithFiles(
  "the time so far is on disk while a study runs, and resuming adds to it",
  async (out) => {
    let killed;
    const onProgress = ({ done }) => {
      if (done === 1) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
      if (done !== 2) return;
      killed = read(out, "summary.json");
      throw new Error("killed");
    };
    await assert.rejects(study(out, { runs: 4, onProgress }), /killed/);
    Deno.writeTextFileSync(join(out, "summary.json"), killed);
    assert.ok(summaryIn(await study(out, { runs: 4, resume: true })).solve_seconds > 1.1);
  },
);

/** Makes the calls of a method fail after some have worked, while `work` runs. */
async function withFailure(prototype, name, after, fail, work) {
  const original = prototype[name];
  let calls = 0;
  prototype[name] = function (...args) {
    return ++calls > after
      ? fail(calls - after, (...others) => original.apply(this, others), ...args)
      : original.apply(this, args);
  };
  await work().finally(() => prototype[name] = original);
}

testWithFiles(
  "after a lost device or a full disk, resuming gives the unbroken study",
  async (folder) => {
    const whole = await study(join(folder, "whole"));
    const lose = () => Promise.reject(new DeviceError("lost"));
    const fill = (count, write, bytes) => {
      if (count === 1) return write(bytes.subarray(0, bytes.length >> 1));
      throw Object.assign(new Error("No space left on device"), { code: "ENOSPC" });
    };
    for (
      const [name, ...failure] of [["lost", Reference.prototype, "solve", 30, lose], [
        "full",
        Deno.FsFile.prototype,
        "writeSync",
        6,
        fill,
      ]]
    ) {
      const out = join(folder, name);
      await withFailure(
        ...failure,
        () => assert.rejects(study(out), (error) => error instanceof DeviceError),
      );
      assert.equal(summaryIn(out).complete, false);
      assertSameStudy(await study(out, { resume: true }), whole);
    }
  },
);

testWithFiles("a spoiled summary is refused clearly, or does no harm", async (folder) => {
  const out = await study(folder, { runs: 5 });
  const summary = summaryIn(out);
  const value = fc.constantFrom(null, undefined, -1, 0, 7, 1e12, "x", [], ["x"], {}, true);
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...Object.keys(summary)), value, async (key, spoiled) => {
      Deno.writeTextFileSync(
        join(out, "summary.json"),
        JSON.stringify({ ...summary, [key]: spoiled }),
      );
      await rewriteReport(out).catch((error) =>
        assert.ok(error instanceof InputError, error.stack)
      );
    }),
    { seed: 6, numRuns: 150 },
  );
});

testWithFiles("resuming refuses a changed problem, seed, setting or table", async (folder) => {
  const out = await study(join(folder, "a"), { runs: 3 });
  const again = (more, problem) => () => study(out, { runs: 3, resume: true, ...more }, problem);
  await assertRefused(again({ seed: 4 }), /seed is 3 in one and 4 in the other/);
  await assertRefused(again({ runs: 4 }), /with --runs 4, since it has 3/);
  await assertRefused(again({ backend: "simd" }), /backend is "reference"/);
  await assertRefused(
    again({ set: { "solver.fast.tolerance": 0.1 } }),
    /problem\.solver\.fast\.tolerance/,
  );
  await assertRefused(again({}, { ...SMALL, minimize: "2 * t" }), /problem\.minimize/);
  const table = await study(join(folder, "b"), { runs: 1, cases: [{ goal: 1 }] });
  await assertRefused(
    () => study(table, { runs: 1, cases: [{ goal: 1.1 }], resume: true }),
    /cases is/,
  );
});

testWithFiles(
  "merged shards equal a single run, and wrong sets of them are refused",
  async (folder) => {
    const shard = (index, of, more) =>
      study(join(folder, `${index} of ${of}${more ? " other" : ""}`), {
        shard: { index, of },
        ...more,
      });
    const [whole, a, b, c] = [
      await study(join(folder, "whole")),
      await shard(0, 3),
      await shard(1, 3),
      await shard(2, 3),
    ];
    const merge = (...shards) => mergeShards(shards, { out: join(folder, "merged") });
    await assertRefused(() => merge(a, c), /Missing shards: 1\/3 \(runs 20 to 39\)/);
    await assertRefused(() => merge(a, b, b, c), /overlap: both hold run 20/);
    await assertRefused(async () => merge(a, b, c, await shard(1, 2)), /overlap: both hold run 30/);
    await assertRefused(
      async () => merge(a, b, await shard(2, 3, { seed: 9 })),
      /different studies: seed/,
    );
    await assertRefused(
      () => mergeShards([a, b, c], { out: b, overwrite: true }),
      /is one of the shards/,
    );
    assertSameStudy((await merge(c, a, b)).folder, whole);
    Deno.truncateSync(join(b, "runs.csv"), 500);
    await assertRefused(() => merge(a, b, c), /1 of 3 has lost some of its runs/);
  },
);

testWithFiles("users' text stays text in the page and in CSV cells", async (folder) => {
  const markup = '<img src=x onerror="alert(1)">';
  const formula = '=cmd|"a",b\n</svg><script>';
  const problem = {
    ...SMALL,
    name: markup,
    description: markup,
    constraints: { force: "abs(u) <= 1", [formula]: "x <= 1.9" },
    requirements: { [markup]: "cost<3" },
  };
  const out = await study(folder, {}, problem);
  assert.doesNotMatch(read(out, "report.html"), /<img|<script/);
  assert.match(read(out, "runs.csv"), /,"'=cmd\|""a"",b <\/svg><script>",/);
  assert.equal(summaryIn(out).finished, 60);
});

testWithFiles("the files of format 1 still open whole", async (folder) => {
  cpSync(inRepo("tests/format_1"), folder, { recursive: true });
  const out = join(folder, "study");
  const before = summaryIn(out);
  const rows = read(out, "runs.csv");
  await rewriteReport(join(folder, "bench"));
  const { summary } = await observeStudy(undefined, { out, resume: true }, {});
  // Figures may be added, but each old one stays in its place. The notes are prose.
  const part = (now, old) =>
    typeof old !== "object" || old === null ? now : Object.assign(
      Array.isArray(old) ? [] : {},
      Object.fromEntries(Object.keys(old).map((key) => [key, part(now[key], old[key])])),
    );
  const { notes: _, ...figures } = before.statistics;
  assert.deepEqual([part(summary.statistics, figures), read(out, "runs.csv")], [figures, rows]);
  const { compared, regressions } = await runBenchmark(join(folder, "problem.yaml"), {
    backends: ["reference"],
    methods: ["fast"],
    batchSizes: [16],
    baseline: join(folder, "baseline.json"),
    out: join(folder, "again"),
  });
  // That baseline is never updated, so less fuel than it has is no fault.
  const isLessFuel = (text) => {
    const [, found, expected] = text.match(/fuel_.* is ([\d.]+), and the baseline has ([\d.]+)/) ??
      [];
    return +found < +expected;
  };
  assert.deepEqual([compared, regressions.filter((text) => !isLessFuel(text))], [8, []]);
});

Deno.test("a batch reports its progress, and can be cancelled", async () => {
  const seen = [];
  const controller = new AbortController();
  const onProgress = ({ done, total }) =>
    seen.push([done, total]) === 3 && controller.abort(new Error("enough"));
  await assert.rejects(
    solveBatch(SMALL, { backend: "simd", runs: 5000, signal: controller.signal, onProgress }),
    /enough/,
  );
  assert.deepEqual(seen, [[1, 5000], [2, 5000], [3, 5000]]);
  await assertRefused(
    () => solveBatch(SMALL, { run: 5 }),
    /Unknown option "run"\. Did you mean "runs"/,
  );
});

Deno.test("the library refuses arguments of the wrong kind, and says what is wrong", async () => {
  await assertRefused(() => loadProblem(new URL("file:///p.yaml")), /path as text/);
  await assertRefused(() => solveBatch(SMALL, null), /options must be an object/);
  await assertRefused(
    () => runStudy(SMALL, { shard: { index: 0 } }),
    /--shard has no value for "of"/,
  );
  const solve = (one) => solveBatch(SMALL, { backend: "reference", cases: [one] });
  await assertRefused(() => solve({ goal: [1, 2] }), /goal has 1 value in/);
  await assertRefused(() => solve({ gaol: [1, 2] }), /no parameter "gaol"\. Did you mean "goal"/);
  assert.deepEqual((await solve({ goal: [1.5] }))[0].parameters, { goal: 1.5 });
});

testWithFiles("an option that has no effect is named in a note", async (out) => {
  const notes = async (more) =>
    (await runStudy(SMALL, { backend: "reference", runs: 1, out, ...more })).notes.join("\n");
  assert.match(
    await notes({ cases: [{ goal: 1 }], sampler: "lhs", layout: "thread", workgroupSize: 64 }),
    /^--layout has no effect on reference.*\n--workgroup-size has no.*\n--sampler has no.*--cases/,
  );
  assert.equal(await notes({ resume: true }), "");
  assert.equal(await notes({ sampler: "lhs", overwrite: true }), "");
});

testWithFiles("a row that was cut and padded with commas is solved again", async (out) => {
  const options = { backend: "reference", out, runs: 4 };
  await runStudy(SMALL, options);
  const whole = read(out, "runs.csv");
  const lines = whole.split("\n");
  const cells = lines[3].split(",");
  for (const kept of [3, 6, cells.length - 1]) {
    const cut = cells.map((cell, i) => i < kept ? cell : "").join(",");
    Deno.writeTextFileSync(join(out, "runs.csv"), lines.with(3, cut).join("\n"));
    await runStudy(SMALL, { ...options, resume: true });
    assert.equal(read(out, "runs.csv"), whole);
  }
});
