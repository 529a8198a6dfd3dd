// Needs a running Slurm with a partition "quick" and a MaxArraySize of 3: see .ci/with_slurm.
import assert from "node:assert/strict";
import { join } from "node:path";
import { assertSameStudy, read, SMALL, softland, summaryIn, until } from "../support/studies.js";
import { testWithFiles } from "../support/testing.js";

const isQueueEmpty = async () =>
  (await new Deno.Command("squeue", { args: ["--noheader"] }).output()).stdout.length === 0;

testWithFiles(
  "a study on Slurm equals a single run, and only a failed shard is done again",
  async (folder) => {
    Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(SMALL));
    const flags = [
      "p.json",
      "--runs",
      "50",
      "--sampler",
      "lhs",
      "--trajectories",
      "--set",
      "solver.nodes=7",
    ];
    const out = join(folder, "my study");
    const refused = await softland(folder, 2, [
      "submit",
      ...flags,
      "--shards",
      "5",
      "--out",
      out,
      "--partition",
      "none",
    ]);
    assert.match(refused.err, /sbatch refused: .*invalid partition/);

    // A file in the place of its folder makes shard 3 fail.
    Deno.writeTextFileSync(join(out, "shards", "3"), "");
    const first = await softland(folder, 0, [
      "submit",
      "--resume",
      "--out",
      out,
      "--partition",
      "quick",
      "--",
      "--time=5",
    ]);
    assert.match(first.out, /tasks 0-2, counted from shard 0.\n.*tasks 0-1, counted from shard 3/);
    await until(isQueueEmpty, "the jobs");
    const [, merge] = first.out.match(/merge as job (\d+)/);
    assert.match(read(out, "slurm", "logs", `merge_${merge}.log`), /Missing shards: 3\/5/);

    const untouched = read(out, "shards", "4", "summary.json");
    Deno.removeSync(join(out, "shards", "3"));
    const second = await softland(folder, 0, [
      "submit",
      ...flags,
      "--resume",
      "--out",
      out,
      "--partition",
      "quick",
    ]);
    assert.match(
      second.out,
      /^Submitted job array \d+: tasks 0, counted from shard 3.\nSubmitted the merge/,
    );
    await until(async () => await isQueueEmpty() && summaryIn(out).complete, "the merge");
    assert.equal(read(out, "shards", "4", "summary.json"), untouched);
    await softland(folder, 0, ["run", ...flags, "--out", "whole"]);
    assertSameStudy(out, join(folder, "whole"));
    assert.match(
      (await softland(folder, 0, ["submit", "--resume", "--out", out])).out,
      /Nothing is left to do/,
    );
    assert.match(
      (await softland(folder, 2, ["submit", ...flags, "--seed", "1", "--resume", "--out", out]))
        .err,
      /seed is 0/,
    );
  },
);

testWithFiles(
  "throttled arrays run one task at a time, and the merge has its own options",
  async (folder) => {
    Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(SMALL));
    const line =
      "submit p.json --runs 8 --shards 4 --partition quick --out s --merge-sbatch=--time=7 -- --array=%1";
    const [, merge] = (await softland(folder, 0, line.split(" "))).out.match(/merge as job (\d+)/);
    const squeue = async (...args) =>
      new TextDecoder().decode(
        (await new Deno.Command("squeue", { args: ["--noheader", ...args] }).output()).stdout,
      );
    assert.equal((await squeue(`--jobs=${merge}`, "--format=%l")).trim(), "7:00");
    let most = 0;
    await until(async () => {
      most = Math.max(most, (await squeue("--states=RUNNING")).split("\n").length - 1);
      return await isQueueEmpty();
    }, "the jobs");
    assert.deepEqual([most, summaryIn(folder, "s").complete], [1, true]);
  },
);
