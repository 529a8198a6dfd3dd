import assert from "node:assert/strict";
import { Ajv } from "ajv";
import { parse } from "yaml";
import { BUILT_IN } from "../lib/problem/language/built_in.ts";
import { jsonSchema } from "../lib/problem/language/json_schema.ts";
import { settingsSchema } from "../lib/problem/language/settings.ts";
import { read } from "./support/studies.js";
import { inRepo, testWithFiles } from "./support/testing.js";

testWithFiles("the reference lists every setting with its default", () => {
  const page = read(inRepo("docs/settings.md"));
  const { fast, paper, check } = settingsSchema.parse({});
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
