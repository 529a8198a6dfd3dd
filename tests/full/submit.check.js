import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { contents, SUBMIT, testWithSbatch } from "../support/sbatch.js";
import { assertSameStudy, read, summaryIn } from "../support/studies.js";

testWithSbatch(
  "no other study is written into a submission, or replaced by it",
  async (run, folder) => {
    await run(0, SUBMIT, { HOLD: "1" });
    for (const line of ["run p.json", "run p.json --overwrite", "run --resume", "bench p.json"]) {
      assert.match((await run(2, `${line} --out s`)).err, /unfinished submission.*submit --resume/);
    }
    await run(0, "submit --resume --out s");
    await run(0, "run p.json --runs 3 --out s --overwrite");
    const before = contents(join(folder, "s"));
    assert.match((await run(2, "submit --resume --out s")).err, /results of another study/);
    const merge = new Deno.Command("sh", { args: ["slurm/merge.sh"], cwd: join(folder, "s") });
    assert.equal((await merge.output()).code, 2);
    assert.deepEqual(contents(join(folder, "s")), before);
  },
);

testWithSbatch(
  "resuming takes the flags that are left out from the folder",
  async (run, folder) => {
    await run(0, SUBMIT, { SKIP: "1" });
    assert.ok(!existsSync(join(folder, "s", "summary.json")));
    const { backend } = summaryIn(folder, "s", "shards", "0");
    assert.match((await run(2, "submit --resume --out s --seed 5")).err, /seed is 4 in one and 5/);
    assert.match((await run(2, "submit --resume --out s --backend reference")).err, /backend is/);
    await run(0, `submit --resume --out s --workers 1 --backend ${backend}`);
    assert.match(read(folder, "s", "slurm", "shard.sh"), /--workers=1/);
    await run(0, "run p.json --runs 6 --seed 4 --set solver.nodes=7 --out whole");
    assertSameStudy(join(folder, "s"), join(folder, "whole"));
    assert.match((await run(0, "submit p.json --resume --out s")).out, /Nothing is left to do/);
  },
);

testWithSbatch("resuming redoes a complete shard that has a torn line", async (run, folder) => {
  Deno.writeTextFileSync(join(folder, "t.csv"), "goal\n1\n1.125\n1.25\n1.5\n");
  await run(0, "submit p.json --cases t.csv --shards 2 --out s");
  const whole = read(folder, "s", "runs.csv");
  const torn = join(folder, "s", "shards", "1", "runs.csv");
  Deno.truncateSync(torn, Deno.statSync(torn).size - 9);
  Deno.truncateSync(join(folder, "s", "runs.csv"), 300);
  assert.match((await run(0, "submit --resume --out s")).out, /tasks 1, /);
  assert.equal(read(folder, "s", "runs.csv"), whole);
});
