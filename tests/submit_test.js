import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { mergedOptions } from "../cli/slurm.ts";
import { assertSameStudy, read, SMALL, softland, summaryIn } from "./support/studies.js";
import { testWithFiles } from "./support/testing.js";

/** Logs its arguments and runs the job at once, but for the shard SKIP, and not at all with HOLD. */
const SBATCH = `#!/bin/sh
echo "$*" >> sbatch.log
tasks=0
for word; do
  case $word in
    --partition=bad) echo "invalid partition" >&2; exit 1;;
    --array=*) tasks=$(echo "\${word#*=}" | tr ,- '  ');;
    --chdir=*) cd "\${word#*=}";;
    *.sh) script=$word;;
  esac
done
for task in $tasks; do
  [ -n "$HOLD" ] || [ "$task" = "$SKIP" ] || SLURM_ARRAY_TASK_ID=$task sh "$script" >&2
done
echo 1
`;

const SUBMIT = "submit p.json --runs 6 --shards 2 --seed 4 --set solver.nodes=7 --out s";

/** The body gets a function that runs a command line with the mock of sbatch. */
function testWithSbatch(name, body) {
  if (Deno.build.os === "windows") return;
  testWithFiles(name, (folder) => {
    Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(SMALL));
    Deno.writeTextFileSync(join(folder, "sbatch"), SBATCH, { mode: 0o755 });
    const PATH = `${folder}:${Deno.env.get("PATH")}`;
    return body(
      (status, line, env) => softland(folder, status, line.split(" "), { PATH, ...env }),
      folder,
    );
  });
}

const contents = (folder) =>
  readdirSync(folder, { recursive: true }).sort().map((name) => join(folder, name))
    .map((path) => [path, Deno.statSync(path).isFile && read(path)]);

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
  const whole = read(folder, "s", "runs.csv"), torn = join(folder, "s", "shards", "1", "runs.csv");
  Deno.truncateSync(torn, Deno.statSync(torn).size - 9);
  Deno.truncateSync(join(folder, "s", "runs.csv"), 300);
  assert.match((await run(0, "submit --resume --out s")).out, /tasks 1, /);
  assert.equal(read(folder, "s", "runs.csv"), whole);
});
