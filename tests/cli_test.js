import assert from "node:assert/strict";
import { mergeJobOptions } from "../cli/sbatch_options.ts";
import { arraysOf } from "../cli/slurm.ts";
import { softland, summaryIn, writeProblem } from "./support/studies.js";
import { inRepo, testWithFiles } from "./support/testing.js";

testWithFiles("every command has help with an example, and there is a version", async (folder) => {
  for (const command of ["run", "bench", "report", "submit", "merge", "devices"]) {
    assert.match(
      (await softland(folder, 0, [command, "--help"])).out,
      new RegExp(`Examples?:\n  softland ${command}`),
    );
  }
  assert.match((await softland(folder, 0, ["--version"])).out, /^softland \d+\.\d+\.\d+\n$/);
  assert.match(
    (await softland(folder, 0, ["devices"])).out,
    /Kind: (hardware|software)[^]*auto picks: (gpu|simd)/,
  );
});

testWithFiles("under deno task, paths are relative to where the user stands", async (folder) => {
  writeProblem(folder);
  const args = [
    "task",
    "--config",
    inRepo("deno.json"),
    "softland",
    "run",
    "p.json",
    "--runs",
    "2",
    "--out",
    "here",
  ];
  const { INIT_CWD: _, ...env } = Deno.env.toObject();
  assert.ok(
    (await new Deno.Command(Deno.execPath(), { args, cwd: folder, env, clearEnv: true }).output())
      .success,
  );
  assert.equal(summaryIn(folder, "here").runs, 2);
});

testWithFiles(
  "failed cases exit 0 and are named, and a missed requirement exits 1",
  async (folder) => {
    writeProblem(folder, {
      requirements: { quick: { holds: "final_time <= 2.5", probability: 0.9 } },
    });
    const missed = await softland(folder, 1, ["run", "p.json", "--runs", "64"]);
    assert.match(missed.out, /\d+ infeasible at reach: run \d+[^]*Requirement quick is MISSED/);
    await softland(folder, 0, [
      "run",
      "p.json",
      "--runs",
      "64",
      "--set",
      "requirements.quick.probability=0.3",
    ]);
    await softland(folder, 0, ["run", "p.json", "--runs", "64", "--shard", "0/2"]);
  },
);

Deno.test("shards are split into arrays that stay below MaxArraySize", () => {
  assert.deepEqual(arraysOf([0, 1, 2, 4, 5, 9, 10], 5), [{ offset: 0, tasks: "0-2,4" }, {
    offset: 5,
    tasks: "0,4",
  }, { offset: 10, tasks: "0" }]);
  assert.deepEqual(
    mergeJobOptions(
      ["-p", "big", "-G", "2", "--gres=gpu:1", "--mem-per-gpu", "4G", "--time=5"],
      [],
    ),
    ["-p", "big", "--time=5"],
  );
});
