import assert from "node:assert/strict";
import { join } from "node:path";
import { compare, speedupTargets, updated } from "../bench/compare.ts";
import { crossoversOf, withSpeedups } from "../bench/figures.ts";
import { Stopwatch } from "../bench/measure.ts";
import { gpuConfigurations } from "../bench/sweep.ts";
import { prepare } from "../lib/study/running/batch.ts";
import { designStudy } from "../lib/study/cases/cases.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { baselineInWords } from "../lib/study/report/wording.ts";
import { runBenchmark } from "../mod.ts";
import { read, SMALL, softland, summaryIn } from "./support/studies.js";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

const row = (backend, batch_size, solve_seconds, workgroup_size = null) => ({
  backend,
  method: "fast",
  layout: workgroup_size && "thread",
  workgroup_size,
  batch_size,
  solve_seconds,
});

const resultWith = (innerIterations) => ({
  status: "converged",
  cost: 1,
  outputs: { effort: 1 },
  finalTime: 1,
  parameters: { goal: 1 },
  scpIterations: 1,
  innerIterations,
});

Deno.test("a workgroup of the paper's layout is capped at the batch size", () => {
  const model = {
    method: "paper",
    shape: { nodes: 100, states: 3, controls: 2, bounds: 1, slots: 0 },
  };
  const { configurations, unfit } = gpuConfigurations(model, { batchSizes: [100, 1, 300] }, {
    maxWorkgroupSize: 256,
  });
  assert.deepEqual(
    configurations.map(({ layout, workgroupSize, batchSizes }) =>
      `${layout} ${workgroupSize}: ${batchSizes}`
    ),
    [
      ...[
        "thread 1: 1",
        "thread 64: 100,300",
        "thread 100: 100",
        "thread 128: 300",
        "thread 256: 300",
      ],
      ...["cooperative 128: 1,100,300", "cooperative 256: 1,100,300"],
      "rowwise 256: 1,100,300",
    ],
  );
  assert.match(unfit[0], /cooperative .* at workgroup size 64: a trajectory does not fit/);
  assert.match(unfit[1], /rowwise .* at workgroup size 64, 128: a trajectory does not fit/);
});

Deno.test("the crossover is where the best workgroup size gets ahead and stays there", () => {
  const serial = [1, 2, 4, 8].map((size) => row("reference", size, size));
  const gpu = [
    row("gpu", 1, 0.9, 1),
    row("gpu", 2, 3, 2),
    row("gpu", 4, 5, 2),
    row("gpu", 4, 3, 4),
    row("gpu", 8, 4, 4),
  ];
  const crossovers = crossoversOf(withSpeedups([...serial, ...gpu, row("simd", 8, 9)]));
  assert.deepEqual(crossovers.map(({ backend, batch_size }) => [backend, batch_size]), [
    ["gpu", 4],
    ["simd", null],
  ]);
});

Deno.test("speed-ups are held against those of the same adapter, and of no other", async () => {
  const { problem } = await designStudy(await loadSource(SMALL), {});
  const results = [resultWith(1)];
  const measured = (speedup) => [{ row: { ...row("gpu", 64, 1, 64), speedup }, results }];
  const runner = (name) => ({ adapter: { name }, cores: 2 });
  const baseline = updated(problem, undefined, measured(10), runner("known"));
  const targets = (name) => speedupTargets(baseline, [measured(4)[0].row], runner(name));
  assert.deepEqual(targets("known").map(({ expected, least }) => [expected, least]), [[10, 5]]);
  assert.deepEqual(targets("unknown"), []);
});

/** What a back end measured on 64 cases that each took so many inner iterations. */
function measurement(backend, innerIterations, speedup = null) {
  return {
    row: { ...row(backend, 64, 1), inner_iterations: innerIterations, speedup },
    results: Array(64).fill(resultWith(innerIterations)),
    resolutions: [],
  };
}

Deno.test("every back end is held to the same inner iterations", async () => {
  const { problem } = await designStudy(await loadSource(SMALL), {});
  const runner = { adapter: null, cores: 2 };
  const baseline = updated(problem, undefined, [measurement("simd", 50)], runner);
  const isFlagged = (one) =>
    compare(problem, baseline, [measurement(...one)]).some(({ fault }) => fault);
  const tried = [["simd", 50], ["simd", 100], ["gpu", 50], ["gpu", 100]];
  assert.deepEqual(tried.map(isFlagged), [false, true, false, true]);
});

Deno.test("a reference that has become faster makes no regression of the speed-ups", async () => {
  const { problem } = await designStudy(await loadSource(SMALL), {});
  const runner = { adapter: null, cores: 2 };
  const measured = (inner) => [measurement("reference", inner), measurement("simd", inner, 16)];
  const baseline = updated(problem, undefined, measured(600), runner);
  const least = (inner) =>
    speedupTargets(baseline, measured(inner).map(({ row }) => row), runner)[0].least;
  assert.deepEqual([least(1200), least(600), least(150)], [8, 8, 2]);
});

Deno.test("a serial time that is extrapolated says so, and has no figures", async () => {
  const { problem, get } = await designStudy(await loadSource(SMALL), {});
  using stopwatch = await Stopwatch.open(await prepare(problem, "fast"), {
    method: "fast",
    backend: "reference",
    batchSizes: [16],
  }, get);
  const effort = { repeats: 1, seconds: 0, serialSeconds: 0 };
  const [{ row: real }, { row: guessed }] = [
    await stopwatch.measure(16, effort),
    await stopwatch.measure(160, effort),
  ];
  assert.deepEqual([real.measured, guessed.measured, guessed.converged], [true, false, undefined]);
  assertNear(guessed.solve_seconds / real.solve_seconds, 10, 1e-9);
});

testWithFiles(
  "the landing meets its built-in baseline, and the report has the paper's figures",
  async (out) => {
    const { regressions, compared, optima: [fast, paper] } = await runBenchmark("landing", {
      backends: ["simd"],
      batchSizes: [4, 16],
      out,
    });
    assert.deepEqual([regressions, compared], [[], 40]);
    // The known optima are good to about 0.3%, so no method can be far below them.
    assertNear(fast.mean_excess, 0, 0.005);
    assert.ok(paper.mean_excess > -0.005);
    const page = read(out, "report.html");
    for (
      const title of [
        "log-log",
        "semi-log",
        "Trajectories in space",
        "SCP iterations",
        "<figcaption>m<",
        "against the baseline",
      ]
    ) {
      assert.ok(page.includes(title), title);
    }
  },
);

testWithFiles("a baseline is not replaced or passed without a word", async (out) => {
  const baseline = join(out, "base.json");
  const bench = (changes, more) =>
    runBenchmark({ ...SMALL, ...changes }, {
      backends: ["reference"],
      methods: ["fast"],
      batchSizes: [4],
      baseline,
      updateBaseline: true,
      out,
      overwrite: true,
      ...more,
    });
  await bench();
  const before = read(baseline);
  await assertRefused(() => bench({ name: "other" }), /baseline of "small", and this .* "other"/);
  assert.equal(read(baseline), before);
  assert.doesNotMatch((await bench()).notes.join(), /has changed/);
  assert.match((await bench({ minimize: "2 * t" })).notes.join(), /problem has changed/);
  const unknown = await bench({}, { methods: ["paper"], batchSizes: [1], updateBaseline: false });
  assert.match(baselineInWords(unknown)[0], /^Nothing was compared/);
});

if (Deno.build.os === "linux") {
  testWithFiles(
    "with no adapter, bench runs the CPU back ends and says so, and gpu by name fails",
    async (folder) => {
      const env = {
        VK_DRIVER_FILES: "/none",
        VK_ICD_FILENAMES: "/none",
        DENO_WEBGPU_BACKEND: "vulkan",
      };
      const { out } = await softland(folder, 0, [
        "bench",
        "bryson_denham",
        "--methods",
        "fast",
        "--batch-sizes",
        "1",
        "--out",
        "a",
      ], env);
      assert.match(out, /The GPU was not run\..*apt-get install mesa-vulkan-drivers/);
      assert.doesNotMatch(read(folder, "a", "bench.csv"), /gpu/);
      assert.match(summaryIn(folder, "a").bench.not_run[0], /The GPU was not run/);
      assert.match(
        (await softland(folder, 1, ["run", "--backend", "gpu"], env)).err,
        /no WebGPU adapter/,
      );
      assert.match(
        (await softland(folder, 1, ["devices", "--require", "any"], env)).out,
        /Adapter: none[^]*auto picks: simd/,
      );
    },
  );
}
