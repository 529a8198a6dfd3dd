import assert from "node:assert/strict";
import { join } from "node:path";
import { BUILT_IN } from "../lib/problem/language/built_in.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { parseLayer, Source } from "../lib/problem/language/source.ts";
import { loadProblem, solveBatch } from "../mod.ts";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

const LANDING = BUILT_IN.get("landing");
const compile = (text) => compileProblem(new Source([parseLayer(text, "p.yaml")]));

/** What is replaced in the landing, by what, and the message that must follow. */
const MISTAKES = {
  "an unknown name": [
    "-alpha *",
    "-alpah *",
    /^p\.yaml:41: dynamics\.m: Unknown name "alpah"\. Did you mean "alpha"\?/,
  ],
  "an unknown function": [
    "* norm(T)",
    "* nrom(T)",
    /^p\.yaml:41: dynamics\.m: .*Did you mean "norm"\?/,
  ],
  "an unknown key": [
    "constraints:",
    "constrains:",
    /^p\.yaml:47: constrains: .*Did you mean "constraints"\?/,
  ],
  "an unknown inner key": [
    "initial: r_init",
    "inital: r_init",
    /^p\.yaml:28: states\.r\.inital: .*"initial"/,
  ],
  "an unknown setting": [
    "nodes: 10",
    "fast: { tolerence: 1 }",
    /^p\.yaml:66: solver\.fast\.tolerence: .*"tolerance"/,
  ],
  "sizes that do not match": [
    "  r: v\n",
    "  r: q\n",
    /^p\.yaml:42: dynamics\.r: The sizes do not match/,
  ],
  "a scalar rate for a vector": [
    "  r: v\n",
    "  r: v[0]\n",
    /^p\.yaml:42: dynamics\.r: The sizes do not match/,
  ],
  "a state with no dynamics": [
    "  r: v\n",
    "",
    /^p\.yaml:28: states\.r: .*no dynamics\. Add "r: \.\.\."/,
  ],
  "a cycle": [
    "m_dry: 1",
    "m_dry: m_dry / 2",
    /^p\.yaml:6: parameters\.m_dry: .*cycle: m_dry -> m_dry/,
  ],
  "a result column's name": [
    "fuel: m_wet",
    "cost: m_wet",
    /^p\.yaml:60: outputs\.cost: .*collides with a result column/,
  ],
  "an infinite number": [
    "v_max: 3",
    "v_max: .inf",
    /^p\.yaml:17: parameters\.v_max: Infinity is not a finite number/,
  ],
  "a division by zero": ["1 / 30", "1 / 0", /^p\.yaml:7: parameters\.alpha: .*not a finite number/],
  "an index out of range": [
    "r[0] >=",
    "r[3] >=",
    /^p\.yaml:49: constraints\.altitude: .*from 0 to 2/,
  ],
  "no comparison": [
    "m >= m_dry",
    "m = m_dry",
    /^p\.yaml:48: constraints\.dry_mass: .*Compare with ==/,
  ],
  "a key given twice": ["  m_dry: 1", "  m_wet: 1", /^p\.yaml:6: "m_wet" is given twice/],
  "too few nodes": ["nodes: 10", "nodes: 2", /^p\.yaml:66: solver\.nodes: .*at least 3/],
  "a dispersion the wrong way round": [
    "min: [6, 3, 1]",
    "min: [10, 3, 1]",
    /^p\.yaml:63: dispersions\.r_init\.uniform\.min: .*Swap/,
  ],
  "broken YAML": ["[-1, 0, 0]", "[-1, 0, 0", /^p\.yaml:\d+: .*Check the indentation/],
  "code in an expression": ["1 / 30", "Deno.exit(1)", /^p\.yaml:7: parameters\.alpha: /],
  "deep brackets": [
    "1 / 30",
    `${"(".repeat(4000)}1${")".repeat(4000)}`,
    /Nested more than 64 deep/,
  ],
  "deep YAML": [
    "[-1, 0, 0]",
    `${"[".repeat(50_000)}${"]".repeat(50_000)}`,
    /^p\.yaml:8: nested more than 64 deep/,
  ],
  "too many states": ["r: { size: 3", "r: { size: 900", /more than 64 states/],
};

for (const [name, [old, replacement, message]] of Object.entries(MISTAKES)) {
  Deno.test(`${name} is refused with its place and a remedy`, async () => {
    assert.ok(LANDING.includes(old));
    await assertRefused(() => compile(LANDING.replace(old, replacement)), message);
  });
}

Deno.test("aliases and vectors that double again and again are refused", async () => {
  const levels = (line) => Array.from({ length: 40 }, (_, i) => line(i + 1, i)).join("\n");
  await assertRefused(
    () => compile(`a0: &a0 [1]\n${levels((i, j) => `a${i}: &a${i} [*a${j}, *a${j}]`)}`),
    /at most 100 aliases/,
  );
  await assertRefused(
    () => compile(`parameters:\n  a0: 1\n${levels((i, j) => `  a${i}: [a${j}, a${j}]`)}`),
    /from 1 to 1000/,
  );
});

Deno.test("extends merges key by key, and null removes one", async () => {
  const { definition } = await loadProblem({
    extends: "landing",
    parameters: { m_wet: 3 },
    constraints: { tilt: null },
    time: { final: 5 },
  });
  assert.deepEqual([definition.parameters.m_wet, definition.parameters.m_dry], [3, 1]);
  assert.deepEqual(["tilt" in definition.constraints, "gimbal" in definition.constraints], [
    false,
    true,
  ]);
  assert.deepEqual(definition.time, { dilation: [1, 20], final: 5 });
  await assertRefused(
    () => loadProblem({ extends: "landing", constraints: { tlit: null } }),
    /Did you mean "tilt"/,
  );
  await assertRefused(() => loadProblem("landnig"), /Did you mean "landing"/);
});

testWithFiles(
  "a file extends another beside it, in JSON or UTF-16, and a cycle of them is refused",
  async (folder) => {
    const write = (name, content) =>
      Deno.writeFile(
        join(folder, name),
        typeof content === "string" ? new TextEncoder().encode(content) : content,
      );
    await write("base.json", JSON.stringify({ extends: "landing", parameters: { m_wet: 3 } }));
    await write(
      "top.yaml",
      new Uint8Array(
        Uint16Array.from("\ufeffextends: base.json\r\nname: été\r\n", (c) => c.charCodeAt(0))
          .buffer,
      ),
    );
    const { name, definition } = await loadProblem(join(folder, "top.yaml"));
    assert.deepEqual([name, definition.parameters.m_wet], ["été", 3]);
    await write("base.json", '{"extends": "top.yaml"}');
    await assertRefused(() => loadProblem(join(folder, "top.yaml")), /extend each other/);
    await write("big.yaml", "# ".repeat(600_000));
    await assertRefused(() => loadProblem(join(folder, "big.yaml")), /larger than 1 MB/);
  },
);

Deno.test("names that mean something in JavaScript or WGSL are only names", async () => {
  const [result] = await solveBatch({
    parameters: { constructor: 2, θ: 3 },
    time: { final: 1 },
    states: { let: { initial: 0, final: "constructor * θ" } },
    controls: { given: {} },
    dynamics: { let: "given" },
    minimize: "integral(given^2)",
    outputs: { toString: "let" },
  }, { backend: "simd" });
  assertNear([result.cost, result.outputs.toString], [36, 6], 0.05);
});

Deno.test("set replaces a parameter, one entry of it, or a setting, and that entry is no longer dispersed", async () => {
  const solve = (set) => solveBatch("landing", { backend: "reference", runs: 2, set });
  const [plain, changed] = [
    await solve({}),
    await solve({ "r_init[1]": "2 + 3", m_wet: "2.1", "solver.nodes": "7" }),
  ];
  changed.forEach(({ parameters, trajectory }, run) => {
    assert.deepEqual(parameters, { ...plain[run].parameters, "r_init[1]": 5 });
    assert.deepEqual([trajectory.m[0], trajectory["r[1]"][0], trajectory.t.length], [2.1, 5, 7]);
  });
  await assertRefused(() => solve({ m_wte: 1 }), /--set m_wte: .*Did you mean "m_wet"/);
  await assertRefused(
    () => solve({ r_init: "1,2" }),
    /--set r_init: it has 3 values, and 2 were given/,
  );
  await assertRefused(
    () => solve({ "solver.node": 5 }),
    /--set solver\.node: .*Did you mean "nodes"/,
  );
});
