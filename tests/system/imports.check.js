import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { ended } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

/** Holds a tree, in which each file imports at most one other, against the project's rules. */
async function cruise(folder, imports) {
  for (const [file, imported] of Object.entries(imports)) {
    Deno.mkdirSync(dirname(join(folder, file)), { recursive: true });
    Deno.writeTextFileSync(join(folder, file), imported ? `import "${imported}";\n` : "");
  }
  const args = ["--config", inRepo(".dependency-cruiser.js"), "lib"];
  const options = { args, cwd: folder, stdout: "piped", stderr: "piped" };
  return await ended(new Deno.Command(inRepo("node_modules/.bin/depcruise"), options).spawn());
}

testWithFiles("an import from an earlier folder passes", async (folder) => {
  const tree = { "lib/solver/a.ts": "../graph/b.ts", "lib/graph/b.ts": null };
  const { code, out, err } = await cruise(folder, tree);
  assert.equal(code, 0, out + err);
  assert.match(out, /2 modules, 1 dependenc/);
});

for (
  const [rule, tree] of Object.entries({
    "one-way": { "lib/graph/a.ts": "../solver/b.ts", "lib/solver/b.ts": null },
    "every-folder-has-a-layer": { "lib/api/a.ts": "../new/b.ts", "lib/new/b.ts": null },
    "no-cycle": { "lib/graph/a.ts": "./b.ts", "lib/graph/b.ts": "./a.ts" },
  })
) {
  testWithFiles(`an import that breaks the rule "${rule}" fails`, async (folder) => {
    const { code, out } = await cruise(folder, tree);
    assert.notEqual(code, 0);
    assert.match(out, new RegExp(`error ${rule}:`));
  });
}
