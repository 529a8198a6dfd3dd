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
