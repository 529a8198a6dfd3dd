import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import config from "../../.dependency-cruiser.js";
import { ended, read } from "../support/studies.js";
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
  const tree = {
    "lib/solver/starts/a.ts": "../../problem/graph/b.ts",
    "lib/problem/graph/b.ts": null,
  };
  const { code, out, err } = await cruise(folder, tree);
  assert.equal(code, 0, out + err);
  assert.match(out, /2 modules, 1 dependenc/);
});

for (
  const [what, rule, file, imported, other = null] of [
    ["from a later folder", "one-way", "lib/problem/graph/a.ts", "../../solver/starts/b.ts"],
    ["from a later sub-folder", "one-way", "lib/solver/starts/a.ts", "../recovery/b.ts"],
    ["from a new folder", "every-folder-has-a-layer", "lib/study/api/a.ts", "../new/b.ts"],
    ["of a new loose file", "every-folder-has-a-layer", "lib/study/api/a.ts", "../../b.ts"],
    ["in a circle", "no-cycle", "lib/problem/graph/a.ts", "./b.ts", "./a.ts"],
  ]
) {
  testWithFiles(`an import ${what} breaks the rule "${rule}"`, async (folder) => {
    const { code, out } = await cruise(folder, {
      [file]: imported,
      [join(dirname(file), imported)]: other,
    });
    assert.equal(code, 1);
    assert.match(out, new RegExp(`error ${rule}:`));
  });
}

testWithFiles(
  "lib/ has at most nine folders and three loose files, and the architecture lists them in their order",
  () => {
    const entries = [...Deno.readDirSync(inRepo("lib"))];
    const folders = entries.filter(({ isDirectory }) => isDirectory).map(({ name }) => name);
    assert.ok(folders.length <= 9 && entries.length - folders.length <= 3);
    const ordered = config.forbidden.flatMap(({ from }) =>
      from.path?.match(/^\^lib\/(\w+)\//)?.[1] ?? []
    );
    const listed = read(inRepo("docs/architecture.md")).matchAll(/^\| `lib\/(\w+)` /gm);
    assert.deepEqual([...listed].map(([, name]) => name), [...new Set(ordered)]);
    assert.deepEqual(folders.sort(), [...new Set(ordered)].sort());
  },
);
