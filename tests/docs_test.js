import assert from "node:assert/strict";
import { join } from "node:path";
import { Ajv } from "ajv";
import { parse } from "yaml";
import { BUILT_IN } from "../lib/problem/built_in.ts";
import { jsonSchema } from "../lib/problem/json_schema.ts";
import { settingsSchema } from "../lib/problem/settings.ts";
import { ended, read, softland } from "./support/studies.js";
import { inRepo, testWithFiles } from "./support/testing.js";

/** Writes each block that starts with a file's name, and runs each command and program, in order. */
async function follow(text, folder) {
  let count = 0;
  for (const [, language, body] of text.matchAll(/^```(\w+)\n([^]*?)^```/gm)) {
    const name = body.match(/^# ([\w.]+)\n/)?.[1];
    if (name) Deno.writeTextFileSync(join(folder, name), body);
    for (const [, line] of language === "sh" ? body.matchAll(/^softland (.*?)(?: +#.*)?$/gm) : []) {
      const { out } = await softland(folder, 0, line.split(" "));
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

for (const page of ["tutorial", "problem_file", "studies", "library"]) {
  testWithFiles(
    `the examples of docs/${page}.md run`,
    (folder) => follow(read(inRepo(`docs/${page}.md`)), folder),
  );
}

testWithFiles("the examples in the library's comments run", async (folder) => {
  const files = [
    "lib/api/problem.ts",
    "lib/api/solve_batch.ts",
    "lib/api/run_study.ts",
    "bench/benchmark.ts",
  ];
  await follow(files.map((file) => read(inRepo(file)).replace(/^ \* ?/gm, "")).join(""), folder);
});

testWithFiles("the reference lists every setting with its default", () => {
  const page = read(inRepo("docs/problem_file.md")),
    { fast, paper, check } = settingsSchema.parse({});
  for (const [section, settings] of Object.entries({ fast, paper, check })) {
    for (const [name, value] of Object.entries(settings)) {
      const [, shown] = page.match(new RegExp(`\\| \`${section}\\.${name}\` +\\| (\\S+)`)) ??
        assert.fail(`${section}.${name} is missing`);
      assert.equal(parse(shown), value, `${section}.${name}`);
    }
  }
});

testWithFiles("the JSON Schema is current, takes every example, and refuses a misspelt key", () => {
  const schema = JSON.parse(read(inRepo("problem.schema.json")));
  assert.deepEqual(schema, jsonSchema(), "Run deno task schema.");
  const validate = new Ajv({ strict: false }).compile(schema);
  for (const text of [...BUILT_IN.values(), read(inRepo("tests/format_1/problem.yaml"))]) {
    assert.ok(validate(parse(text)), JSON.stringify(validate.errors));
  }
  assert.deepEqual(
    [validate({ states: { x: { inital: 1 } } }), validate({ solver: { nodes: 2 } })],
    [false, false],
  );
});
