import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Folder } from "../lib/study/results/folder.ts";
import { DeviceError, runStudy } from "../mod.ts";
import { CART, read } from "./support/studies.js";
import { assertRefused, testWithFiles } from "./support/testing.js";

const claims = (folder) => readdirSync(folder).filter((name) => name.startsWith(".claim-"));

/** Leaves the claim of a writer that last touched it `age` seconds ago. */
function claim(folder, host, age) {
  const path = join(folder, ".claim-other");
  const then = Date.now() / 1000 - age;
  Deno.writeTextFileSync(path, `flock ${host}\n`);
  Deno.utimeSync(path, then, then);
}

testWithFiles(
  "where the file system refuses locks, a study runs and a second writer is kept out",
  async (out) => {
    const { tryLockSync } = Deno.FsFile.prototype;
    Deno.FsFile.prototype.tryLockSync = () => {
      throw new Error("Function not implemented (os error 38)");
    };
    try {
      {
        using _ = new Folder(out);
        await assertRefused(() => new Folder(out), /is in use/);
        assert.equal(claims(out).length, 1);
      }
      const { summary } = await runStudy(CART, { backend: "reference", out });
      assert.deepEqual([summary.converged, claims(out)], [1, []]);
    } finally {
      Deno.FsFile.prototype.tryLockSync = tryLockSync;
    }
  },
);

testWithFiles("a writer on another node is seen, though flock is granted here", async (out) => {
  claim(out, "node7", 0);
  const timer = setInterval(() => claim(out, "node7", 0), 50);
  await assertRefused(() => Folder.open(out), /in use: a process on node7/)
    .finally(() => clearInterval(timer));
  assert.deepEqual(claims(out), [".claim-other"]);
});

testWithFiles(
  "a dead writer's claim is taken over: here at once, and elsewhere after a silence",
  async (out) => {
    for (
      const [host, age, waits] of [[Deno.hostname(), 0, 0], ["node7", 600, 0], ["node7", 59.3, 1]]
    ) {
      claim(out, host, age);
      const reasons = [];
      using _ = await Folder.open(out, { onWait: (reason) => reasons.push(reason) });
      assert.deepEqual([reasons.length, claims(out).includes(".claim-other")], [waits, false]);
    }
  },
);

testWithFiles("a writer whose folder was taken over writes no more", async (out) => {
  let before;
  const onProgress = ({ done }) => {
    if (done !== 1) return;
    Deno.removeSync(join(out, claims(out)[0]));
    before = [read(out, "runs.csv"), read(out, "summary.json")];
  };
  const cases = [1, 2, 3].map((dist) => ({ dist }));
  await assert.rejects(
    runStudy(CART, { backend: "reference", cases, out, onProgress }),
    DeviceError,
  );
  assert.deepEqual([read(out, "runs.csv"), read(out, "summary.json")], before);
});

testWithFiles(
  "a disk that is already full is a failure of the device, and leaves no claim",
  async (out) => {
    const { writeTextFileSync } = Deno;
    Deno.writeTextFileSync = (path, _, options) => {
      writeTextFileSync(path, "", options);
      throw new Error("No space left on device (os error 28)");
    };
    try {
      await assert.rejects(() => runStudy(CART, { backend: "reference", out }), DeviceError);
    } finally {
      Deno.writeTextFileSync = writeTextFileSync;
    }
    assert.deepEqual(claims(out), []);
  },
);
