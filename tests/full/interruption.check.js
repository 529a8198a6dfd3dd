import assert from "node:assert/strict";
import { join } from "node:path";
import { Folder } from "../../lib/results/folder.ts";
import {
  assertSameStudy,
  ended,
  read,
  SMALL,
  softland,
  start,
  summaryIn,
  until,
} from "../support/studies.js";
import { testWithFiles } from "../support/testing.js";

if (Deno.build.os !== "windows") {
  testWithFiles(
    "Ctrl-C exits 130, and after that and a kill, --resume gives the unbroken study",
    async (folder) => {
      Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(SMALL));
      const args = ["run", "p.json", "--runs", "12000", "--backend", "reference", "--out"];
      await softland(folder, 0, [...args, "whole"]);
      const rows = () => read(folder, "parts", "runs.csv").split("\n").length;
      let reached = 2;
      for (const signal of ["SIGINT", "SIGKILL"]) {
        const child = start([...args, "parts", "--resume"], { cwd: folder });
        await until(() => rows() > reached + 10, "some results");
        child.kill(signal);
        const { code, err } = await ended(child);
        if (signal === "SIGINT") {
          assert.deepEqual([code, /incomplete.*--resume --out parts/.test(err)], [130, true]);
        }
        await until(() => (new Folder(join(folder, "parts"))[Symbol.dispose](), true), "the lock");
        assert.equal(summaryIn(folder, "parts").complete, false);
        reached = rows();
      }
      await softland(folder, 0, ["run", "--resume", "--out", "parts"]);
      assertSameStudy(join(folder, "parts"), join(folder, "whole"));
    },
  );
}
