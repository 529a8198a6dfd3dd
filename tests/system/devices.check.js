// The command and the library on a Vulkan driver that poses as a GPU and fails. It needs gcc and libvulkan-dev.
import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { SUBMIT, testWithSbatch } from "../support/sbatch.js";
import {
  CART,
  columnsIn,
  ended,
  read,
  SMALL,
  start,
  summaryIn,
  until,
} from "../support/studies.js";
import { assertNear, inRepo, testWithFiles } from "../support/testing.js";

const piped = { stdout: "piped", stderr: "piped" };

async function buildDriver() {
  const folder = Deno.makeTempDirSync();
  const manifest = join(folder, "mock.json");
  addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
  const source = inRepo("tests/system/mock_driver.c");
  const args = ["-shared", "-fPIC", "-o", join(folder, "mock.so"), source, "-ldl"];
  const { code, err } = await ended(new Deno.Command("gcc", { args, ...piped }).spawn());
  assert.equal(code, 0, err);
  const ICD = { api_version: "1.3.230", library_path: "./mock.so" };
  Deno.writeTextFileSync(manifest, JSON.stringify({ file_format_version: "1.0.0", ICD }));
  return manifest;
}

const DRIVER = await buildDriver();
const mock = (MOCK_FAULT, more) => ({ VK_DRIVER_FILES: DRIVER, MOCK_FAULT, ...more });

/** Mesa's AMD driver, for a chip that is not there. */
const ICDS = "/usr/share/vulkan/icd.d";
const ABSENT_RADEON = {
  VK_DRIVER_FILES: join(ICDS, readdirSync(ICDS).find((name) => name.startsWith("radeon"))),
  RADV_FORCE_FAMILY: "navi21",
};

/** Large enough for `auto` to take the GPU. It is never finished. */
const LARGE = "run p.json --runs 1000000 --workers 1 --out o";
const PANIC = /panic|bug in Deno|^\s+at .*:\d+/m;
const ON_MOCK = { backend: "gpu", adapter: { name: "Mock GPU", hardware: true } };
const placeOf = ({ backend, adapter }) => ({ backend, adapter });

/** Runs a command until its folder passes the test, and then calls `then`, which by default stops it. */
async function runUntil(folder, line, env, holds, then = (child) => child.kill("SIGTERM")) {
  const child = start(line.split(" "), { cwd: folder, env });
  const result = ended(child);
  let hasEnded = false;
  result.then(() => hasEnded = true);
  await until(() => hasEnded || holds(summaryIn(folder, "o")), line);
  if (!hasEnded) then(child);
  assert.doesNotMatch((await result).err, PANIC);
  return result;
}

/** Runs a program that has `softland`, the problem `SMALL` and `notes`, and returns what it prints as JSON. */
async function program(folder, env, permissions, text) {
  const path = join(folder, "program.js");
  const mod = pathToFileURL(inRepo("mod.ts"));
  Deno.writeTextFileSync(
    path,
    `import * as softland from "${mod}";
    const SMALL = ${JSON.stringify(SMALL)}, notes = [], onNote = (note) => notes.push(note);
    const found = await (async () => { ${text} })().catch((error) =>
      ({ error: error.message, isDeviceError: error instanceof softland.DeviceError }));
    console.log(JSON.stringify({ ...found, notes }));`,
  );
  const args = ["run", "--no-prompt", "--config", inRepo("deno.json"), ...permissions, path];
  const options = { args, cwd: folder, env, ...piped };
  const { code, out, err } = await ended(new Deno.Command(Deno.execPath(), options).spawn());
  assert.equal(code, 0, err);
  return JSON.parse(out.trim().split("\n").at(-1));
}

const AT_THE_START = {
  "an absent Radeon": [ABSENT_RADEON, "could not be opened"],
  "a driver that crashes": [mock("compile"), "ended by SIGSEGV"],
  "a device that runs nothing": [mock("idle"), "did not run all"],
  "a device that is lost": [mock("wait"), "was lost"],
};

for (const [name, [env, cause]] of Object.entries(AT_THE_START)) {
  testWithSbatch(`${name}: auto goes on with simd, and gpu says why not`, async (run, folder) => {
    const { err } = await runUntil(folder, LARGE, env, ({ finished }) => finished > 0);
    assert.match(err, new RegExp(`^Note: The GPU.*${cause}.* So simd is used in its place`, "m"));
    const { backend, adapter, other_backends } = summaryIn(folder, "o");
    assert.deepEqual([backend, adapter, other_backends], ["simd", null, []]);

    const named = await run(1, "run p.json --runs 3 --backend gpu --out named", env);
    assert.match(named.err, new RegExp(`^error: The GPU.*${cause}.*\n.*--backend simd`, "m"));
    assert.doesNotMatch(named.err, PANIC);
    await run(0, "run --resume --out named --backend simd", env);
    assert.deepEqual(summaryIn(folder, "named").other_backends, []);
  });
}

testWithSbatch("devices says when the adapter cannot be opened", async (run) => {
  assert.match((await run(0, "devices --require hardware", mock("none"))).out, /auto picks: gpu/);
  const { out } = await run(1, "devices --require hardware", ABSENT_RADEON);
  assert.match(out, /could not be opened[^]*auto picks: simd/);
});

testWithSbatch(
  "bench keeps its other rows when the GPU fails, and exits 1",
  async (run, folder) => {
    const line = "bench p.json --methods fast --layouts thread --batch-sizes 4 --out o";
    const { out } = await run(1, line, ABSENT_RADEON);
    assert.match(out, /^FAILED: fast gpu thread 4: The GPU could not be opened/m);
    assert.deepEqual(columnsIn(folder, "o", "bench.csv").backend, ["reference", "simd"]);
    assert.match(read(folder, "o", "report.html"), /FAILED: fast gpu thread 4/);
  },
);

testWithSbatch("auto does not open the GPU for a small study", async (run) => {
  const { err } = await run(0, "run p.json --runs 8 --out o", mock("compile"));
  assert.match(err, /too small to repay compiling[^]*on simd/);
  assert.doesNotMatch(err, /SIGSEGV/);
});

testWithSbatch("after a loss, the command that began a study resumes it", async (_, folder) => {
  const line = `${LARGE} --resume`;
  const MOCK_FILE = join(folder, "lost");
  const env = mock("wait", { MOCK_FILE });
  const lose = () => Deno.writeTextFileSync(MOCK_FILE, "");
  const { code, err } = await runUntil(folder, line, env, ({ finished }) => finished > 0, lose);
  assert.equal(code, 1, err);
  assert.match(err, /To finish it: softland run --resume --out o\nerror: The GPU was lost/);
  const before = summaryIn(folder, "o");
  const rows = read(folder, "o", "runs.csv");
  assert.deepEqual([before.complete, placeOf(before)], [false, ON_MOCK]);

  const again = await runUntil(folder, line, env, ({ finished }) => finished > before.finished);
  assert.match(again.err, /Note: The GPU was lost.* So simd is used/);
  const { backend, other_backends: [other] } = summaryIn(folder, "o");
  assert.deepEqual([backend, placeOf(other)], ["simd", ON_MOCK]);
  assert.deepEqual(other.runs, [[0, before.finished - 1]]);
  assert.ok(read(folder, "o", "runs.csv").startsWith(rows));
});

for (const [fault, permissions] of [["wait", ["-RW", "--allow-run"]], ["submit", ["-RW"]]]) {
  testWithFiles(`the library, ${permissions}: a loss in ${fault} is thrown`, async (folder) => {
    const env = mock(fault, { MOCK_FILE: "lost" });
    const { error, isDeviceError } = await program(
      folder,
      env,
      permissions,
      `const onProgress = ({ done }) => done === 5 && Deno.writeTextFileSync("lost", "");
      const runs = 100 + 400 * navigator.hardwareConcurrency;
      await softland.runStudy(SMALL, { runs, backend: "gpu", out: "o", onProgress });`,
    );
    assert.match(error, /^The GPU was lost/);
    assert.ok(isDeviceError);
    const { finished } = summaryIn(folder, "o");
    const { summary, told, notes } = await program(
      folder,
      { ...env, MOCK_FAULT: "open" },
      permissions,
      `const study = await softland.runStudy(SMALL, { out: "o", resume: true, onNote });
      return { summary: study.summary, told: study.notes };`,
    );
    assert.match(notes.join(), /could not be opened.* So simd is used/);
    assert.deepEqual(told, notes);
    assert.deepEqual([summary.complete, summary.finished], [true, summary.runs]);
    assert.deepEqual(summary.other_backends[0].runs, [[0, finished - 1]]);
    assert.match(read(folder, "o", "report.html"), /runs 0 to \d+ on gpu \(Mock GPU/);
  });
}

testWithFiles("a closed loop falls back when the GPU fails for its later plans", async (folder) => {
  const problem = {
    ...CART,
    dispersions: { dist: { uniform: { min: 50, max: 100 } } },
    simulate: { replan: 0.25 },
  };
  const { error, notes } = await program(
    folder,
    mock("second", { MOCK_FILE: "opened" }),
    ["-RW", "--allow-run"],
    `const stop = new AbortController(), onProgress = () => stop.abort(new Error("A result came."));
    const options = { runs: 200000, workers: 1, signal: stop.signal, onProgress, onNote };
    await softland.solveBatch(${JSON.stringify(problem)}, options);`,
  );
  assert.ok(existsSync(join(folder, "opened")));
  assert.match(notes.join(), /could not be opened.* So simd is used/);
  assert.equal(error, "A result came.");
});

testWithSbatch("a shard whose GPU has failed is submitted again on simd", async (run, folder) => {
  await run(0, `${SUBMIT} --backend gpu`, mock("second", { MOCK_FILE: join(folder, "opened") }));
  assert.equal(summaryIn(folder, "s", "shards", "1").complete, false);
  await run(0, "submit --resume --out s --backend simd", mock("open"));
  const summary = summaryIn(folder, "s");
  assert.deepEqual([summary.complete, placeOf(summary)], [true, ON_MOCK]);
  assert.deepEqual(summary.other_backends, [
    { backend: "simd", layout: null, adapter: null, runs: [[3, 5]] },
  ]);
  const { cost, goal } = columnsIn(folder, "s", "runs.csv");
  assertNear(cost.map(Number), goal.map((distance) => 2 * Math.sqrt(distance)), 0.1, "least time");
});
