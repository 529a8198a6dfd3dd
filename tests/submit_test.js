import assert from "node:assert/strict";
import { join } from "node:path";
import { mergedOptions } from "../cli/sbatch_options.ts";
import { contents, SUBMIT, testWithSbatch } from "./support/sbatch.js";
import { read } from "./support/studies.js";

testWithSbatch(
  "a dry run changes nothing of a study, even with --overwrite",
  async (run, folder) => {
    await run(0, SUBMIT);
    const before = contents(join(folder, "s"));
    const { out, err } = await run(0, "submit p.json --shards 3 --out s --overwrite --dry-run");
    assert.match(out, /--array=0-2 /);
    assert.match(err, /leaves s as it is/);
    await run(0, "submit --resume --out s --dry-run --time 5 --workers 1");
    assert.deepEqual(contents(join(folder, "s")), before);
  },
);

testWithSbatch(
  "new options of sbatch go over the saved ones, and are kept",
  async (run, folder) => {
    await run(2, `${SUBMIT} --time 5 -- --partition=bad --mem 1G`);
    await run(0, "submit --resume --out s -- -p good", { HOLD: "1" });
    await run(0, "submit --resume --out s --time 9", { HOLD: "1" });
    assert.match(
      read(folder, "sbatch.log").trim().split("\n").at(-2),
      /\.log --mem 1G -p good --time=9 --array=0-1 /,
    );
  },
);

Deno.test("an option of sbatch replaces itself in any spelling", () => {
  assert.deepEqual(
    mergedOptions(["-pa", "--mem", "1G", "--mem-bind=x", "-G", "1"], ["--partition=b", "--mem=2G"]),
    ["--mem-bind=x", "-G", "1", "--partition=b", "--mem=2G"],
  );
});

testWithSbatch("a job takes its workers and its cache from its own node", async (run, folder) => {
  const env = { SLURM_CPUS_ON_NODE: "3", SOFTLAND_MOST_WORKERS: "1", SLURM_TMPDIR: folder };
  const { err } = await run(0, "submit p.json --runs 600 --shards 1 --backend simd --out s", env);
  assert.match(read(folder, "s", "summary.json"), /"complete": true/);
  assert.ok(Deno.statSync(join(folder, `softland-deno-${Deno.uid()}`)).isDirectory, err);
  const script = contents(join(folder, "s", "slurm")).map(([, text]) => text).join("");
  assert.match(script, /unset SOFTLAND_MOST_WORKERS[^]*SLURM_CPUS_ON_NODE/);
});

testWithSbatch(
  "the merge is not held for GPU nodes, and a note says when GPUs gain nothing",
  async (run) => {
    const { out, err } = await run(
      0,
      `${SUBMIT} --gpus 1 --dry-run -- --constraint=a100 --qos gpu --mem=1G`,
    );
    const [shards, merge] = out.split("\n").filter((line) => line.includes("sbatch"));
    assert.match(shards, /--constraint=a100 --qos gpu --mem=1G/);
    assert.match(merge, /--mem=1G/);
    assert.doesNotMatch(merge, /--constraint|--qos|--gpus/);
    assert.match(out + err, /3 runs are too few to repay compiling/);
  },
);
