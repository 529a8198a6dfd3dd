import assert from "node:assert/strict";
import { join } from "node:path";
import { ended, read } from "../support/studies.js";
import { assertNear, inRepo, testWithFiles } from "../support/testing.js";

testWithFiles("the protocol's example runs in Octave", async (folder) => {
  const [, script] = read(inRepo("docs/protocol.md")).match(/^```matlab\n([^]*?)^```/m);
  Deno.writeTextFileSync(join(folder, "fuel.m"), script);
  Deno.symlinkSync(inRepo("bin/softland.js"), join(folder, "softland"));
  const { code, out, err } = await ended(
    new Deno.Command("octave-cli", {
      args: ["--norc", "fuel.m"],
      cwd: folder,
      env: { PATH: `${folder}:${Deno.env.get("PATH")}` },
      stdout: "piped",
      stderr: "piped",
    }).spawn(),
  );
  assert.equal(code, 0, err);
  const fuel = [...out.matchAll(/^converged with (\S+) of fuel$/gm)].map(([, amount]) => +amount);
  assertNear(fuel, [0.385, 0.425], 0.01);
});
