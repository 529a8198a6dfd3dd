import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { Folder } from "../../lib/study/results/folder.ts";
import { runStudy } from "../../mod.ts";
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

testWithFiles(
  "whatever is torn off or out of its files, resuming gives the unbroken study",
  async (folder) => {
    const options = { backend: "reference", runs: 12, seed: 3, sampler: "lhs", trajectories: true };
    const study = async (out, resume) =>
      (await runStudy(SMALL, { ...options, out, resume })).folder;
    const whole = await study(join(folder, "whole"), false);
    const damage = fc.record({
      file: fc.constantFrom("runs.csv", "trajectories.csv", "drawn.csv"),
      at: fc.integer({ min: 0, max: 999 }),
      kind: fc.constantFrom("cut", "zeros", "line", "gone"),
    });
    let count = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(damage, { maxLength: 3 }), async (damages) => {
        const out = join(folder, `${count++}`);
        cpSync(whole, out, { recursive: true });
        for (const { file, at, kind } of damages) {
          const text = read(whole, file);
          const cut = text.slice(0, text.length * at / 1000);
          const lines = text.split("\n");
          const left = {
            cut,
            gone: "",
            zeros: `${cut}\0\0\0`,
            line: lines.toSpliced(1 + at % (lines.length - 2), 1).join("\n"),
          }[kind];
          Deno.writeTextFileSync(join(out, file), left);
          if (kind === "gone") Deno.removeSync(join(out, file));
        }
        assertSameStudy(await study(out, true), whole);
      }),
      { seed: 5, numRuns: 25 },
    );
  },
);
