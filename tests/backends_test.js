// What `auto` picks, and the record of a study that has been solved on several back ends.
import assert from "node:assert/strict";
import { join } from "node:path";
import { mergeShards } from "../lib/study/api/merge.ts";
import { repaysCompiling } from "../lib/backends/choice/break_even.ts";
import { frameOf, messagesIn } from "../lib/backends/gpu/frames.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { buildModel } from "../lib/transcription/model/model.ts";
import { buildSystem } from "../lib/transcription/formulation/system.ts";
import { runStudy, solveBatch } from "../mod.ts";
import { withAdapter } from "./support/mock_device.js";
import { read, SMALL, summaryIn } from "./support/studies.js";
import { assertConverged, assertRefused, testWithFiles } from "./support/testing.js";

const PROBLEM = { ...SMALL, solver: { ...SMALL.solver, audit: 0 } };
const ON_GPU = { backend: "gpu", layout: "thread", adapter: { name: "A GPU", hardware: true } };

/** Solves on simd, and rewrites the summary as if that had been a GPU. */
async function asIfOnGpu(out, options) {
  await runStudy(PROBLEM, { backend: "simd", out, ...options });
  const summary = { ...summaryIn(out), ...ON_GPU, workgroup_size: 64 };
  Deno.writeTextFileSync(join(out, "summary.json"), JSON.stringify(summary));
  return out;
}

Deno.test("the landing repays compiling only with many runs and few workers", async () => {
  const system = buildSystem(compileProblem(await loadSource("landing")));
  const repays = (method, jobs, workers, plans = 1) =>
    repaysCompiling(buildModel(system, method, []), { jobs, plans }, workers);
  assert.deepEqual([repays("fast", 16_384, 2), repays("fast", 40_000, 2)], [false, true]);
  assert.deepEqual([repays("paper", 256, 2), repays("paper", 512, 2)], [false, true]);
  // Beside an H100, the GPU won with 4 cores and lost with 16, where it won with the paper's method.
  assert.deepEqual([repays("fast", 131_072, 4), repays("fast", 131_072, 16)], [true, false]);
  assert.equal(repays("paper", 8192, 16), true);
  assert.equal(repays("fast", 12_000, 2, 10), true);
});

Deno.test("auto solves a small batch on simd though there is a GPU, and says so", async () => {
  const adapter = { info: { description: "A GPU" }, limits: {} };
  const notes = [];
  const options = { cases: [{ goal: 1 }], onNote: (note) => notes.push(note) };
  const results = await withAdapter(adapter, () => solveBatch(PROBLEM, options));
  assertConverged(results);
  assert.match(notes.join(), /^This study is too small to repay compiling/);
});

testWithFiles(
  "a study of a GPU that is gone goes on, and records which runs are its",
  async (out) => {
    await asIfOnGpu(out, { runs: 6 });
    const rows = read(out, "runs.csv").split("\n");
    Deno.writeTextFileSync(join(out, "runs.csv"), rows.toSpliced(3, 1).join("\n"));
    const resume = (more) =>
      withAdapter(null, () => runStudy(PROBLEM, { out, resume: true, ...more }));
    await assert.rejects(resume({ backend: "gpu" }), /no WebGPU adapter/);
    const { notes } = await resume({ runs: 8 });
    assert.match(notes.join(), /adapter, A GPU, is not here. So simd is used/);
    const { summary } = await resume({ runs: 9 });
    assert.deepEqual([summary.backend, summary.adapter, summary.finished], ["simd", null, 9]);
    assert.deepEqual(summary.other_backends, [{ ...ON_GPU, runs: [[0, 1], [3, 5]] }]);
    assert.match(
      summary.warnings.find(({ kind }) => kind === "mixed_backends").message,
      /solved on simd: runs 0 to 1, 3 to 5 on gpu \(A GPU, thread layout\)\./,
    );
  },
);

testWithFiles("shards of a GPU merge with those of one other back end", async (folder) => {
  const options = (index) => ({ runs: 8, shard: { index, of: 4 } });
  const onGpu = (index) => asIfOnGpu(join(folder, `gpu ${index}`), options(index));
  const on = async (backend, index) =>
    (await runStudy(PROBLEM, { ...options(index), backend, out: join(folder, backend + index) }))
      .folder;
  const some = [await onGpu(0), await on("simd", 1), await onGpu(2)];
  const out = join(folder, "all");
  await assertRefused(
    async () => mergeShards([...some, await on("reference", 3)], { out }),
    /different studies: backend is "simd"/,
  );
  const { summary } = await mergeShards([...some, await on("simd", 3)], { out });
  assert.equal(summary.backend, "gpu");
  assert.deepEqual(summary.other_backends, [
    { backend: "simd", layout: null, adapter: null, runs: [[2, 3], [6, 7]] },
  ]);
});

Deno.test("messages to and from the GPU's process survive any chunks, and a driver's prints", async () => {
  const messages = [[[1, { guess: Float64Array.of(NaN, -0, 1e-300) }]], [], "text"];
  const noise = new TextEncoder().encode("A driver's warning\n\0soft");
  const frames = messages.flatMap((message) => [...noise, ...frameOf(message)]);
  const bytes = Uint8Array.from([...frames, ...frameOf("cut off").subarray(0, -1)]);
  for (const size of [1, 7, 40, bytes.length]) {
    const chunks = Array.from(
      { length: Math.ceil(bytes.length / size) },
      (_, i) => bytes.slice(i * size, (i + 1) * size),
    );
    assert.deepEqual(await Array.fromAsync(messagesIn(chunks)), messages);
  }
});
