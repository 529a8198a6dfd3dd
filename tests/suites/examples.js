import assert from "node:assert/strict";
import { join } from "node:path";
import { ended, read, softland } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

/** Writes each block that starts with a file's name, and runs each command and program, in order. */
export async function follow(text, folder) {
  let count = 0;
  for (const [, language, body] of text.matchAll(/^```(\w+)\n([^]*?)^```/gm)) {
    const name = body.match(/^# ([\w.]+)\n/)?.[1];
    if (name) Deno.writeTextFileSync(join(folder, name), body);
    for (
      const [whole, line] of language === "sh" ? body.matchAll(/^softland (.*?)(?: +#.*)?$/gm) : []
    ) {
      const { out } = await softland(folder, +/#.*exits 1/.test(whole), line.split(" "));
      if (/^(run|merge)/.test(line)) assert.match(out, /Converged: (\d+) of \1\b/);
      count++;
    }
    if (language !== "ts") continue;
    Deno.writeTextFileSync(join(folder, "example.ts"), body);
    const args = [
      "run",
      "--check",
      "--allow-read",
      "--allow-write",
      "--config",
      inRepo("deno.json"),
      "example.ts",
    ];
    const { code, err } = await ended(
      new Deno.Command(Deno.execPath(), { args, cwd: folder, stdout: "piped", stderr: "piped" })
        .spawn(),
    );
    assert.equal(code, 0, err);
    count++;
  }
  assert.ok(count > 0);
}

export function testExamples(page) {
  testWithFiles(
    `the examples of docs/${page}.md run`,
    (folder) => follow(read(inRepo(`docs/${page}.md`)), folder),
  );
}
