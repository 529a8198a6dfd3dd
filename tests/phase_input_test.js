import assert from "node:assert/strict";
import { join } from "node:path";
import { Ajv } from "ajv";
import { jsonSchema } from "../lib/problem/language/json_schema.ts";
import { loadProblem, solveBatch } from "../mod.ts";
import { EFFORT, solve } from "./suites/features.js";
import { MISSIONS, SHOT, SPEED_LIMIT, WAYPOINT } from "./support/missions.js";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

const FILE = `states: { x: { initial: 0, final: 1 } }
controls: { u: {} }
design: { k: { guess: 1 } }
dynamics: { x: k * u }
minimize: integral(u^2) + k^2
phases:
  out:
    duration: 1
  back:
    duration: 2
`;

const manyPhases = (count, keys = "") =>
  Array.from({ length: count }, (_, i) => `  p${i}: { duration: 1${keys} }`).join("\n");

/** A line to add or a text to replace, the line that is blamed, and the message. */
const MISTAKES = [
  ["outputs:\n  y: final(x, bakc)", 12, /Unknown phase "bakc".*"back"/],
  ["outputs:\n  y: final(x, 1)", 12, /the name of a phase/],
  ["outputs:\n  y: peak(trough(x))", 12, /cannot stand inside peak.*Write it outside/],
  ["    jump: { u: 0 }", 11, /"u" is a control.*remove this/],
  ["    jump: { k: 0 }", 11, /"k" is a design value.*make it a state/],
  ["    jump: { xx: 0 }", 11, /Unknown state "xx".*"x"/],
  [["duration: 1", "duration: 1\n    jump: { x: 0 }"], 9, /first phase.*initial values/],
  ["    dynamics: { x: null }", 9, /"x" has no dynamics in the phase back. Add/],
  ["    dynamics: { x: final(x) }", 11, /final\(...\) cannot stand here.*design value/],
  ["    constraints: { cap: null }", 11, /none to remove/],
  ["    guess: { xx: 1 }", 11, /Unknown state or control "xx".*"x"/],
  ["    guess: { x: u }", 11, /Use numbers, parameters and t only/],
  ["    guess: { x: { through: [] } }", 11, /Give at least one value/],
  ["    jmp: { x: 0 }", 11, /Unknown key "jmp".*"jump"/],
  ["    define: { a: 1 }\nconstraints:\n  c: x <= a", 13, /phase back, but not in out. Define/],
  [["duration: 2", "nodes: 5"], 9, /duration.*missing. Add it/],
  [["duration: 2", "duration: 0"], 10, /Give a time above zero/],
  [["duration: 2", "duration: x"], 10, /cannot depend on a state/],
  [["duration: 2", "duration: { guess: 2, min: 3, max: 1 }"], 10, /above max. Lower it/],
  ["time: { final: 3 }", 11, /Give each phase its duration/],
  ["time: { max: 2 }", 11, /last at least 3. Raise this/],
  [manyPhases(31), 6, /more than 32. Join/],
  [manyPhases(2, ", nodes: 500"), 6, /1010 nodes in all.*Give them fewer/],
  [["integral(u^2)", "trough(x)"], 5, /trough\(...\) cannot be solved for.*make it an output/],
  [["integral(u^2)", "-peak(x)"], 5, /peak\(...\) cannot be solved for/],
  [["integral(u^2)", "k * peak(x)"], 5, /peak\(...\) cannot be solved for/],
  ["constraints:\n  c: peak(x) <= 2", 12, /write e <= limit/],
  ["constraints:\n  c: x < 1 or x > 2", 12, /when and holds/],
  ["constraints:\n  c: { when: x == 1, holds: u <= 1 }", 12, /Compare with < or >/],
  ["constraints:\n  c: { when: x > 1, holds: u == 1 or u == 2 }", 12, /as an inequality/],
  ["constraints:\n  c: { when: x > 1 }", 12, /holds.*missing. Add it/],
  [["{ u: {} }", "{ u: {}, phase: {} }"], 2, /collides with a result column. Choose/],
  ["dispersions:\n  k: { normal: { sigma: 1 } }", 12, /parameter/],
];

testWithFiles(
  "a mistake in a phase or a condition has its file, line and remedy",
  async (folder) => {
    const file = join(folder, "p.yaml");
    for (const [change, line, message] of MISTAKES) {
      Deno.writeTextFileSync(file, Array.isArray(change) ? FILE.replace(...change) : FILE + change);
      await assertRefused(
        () => loadProblem(file),
        new RegExp(`p\\.yaml:${line}\\b.*${message.source}`),
      );
    }
  },
);

Deno.test("the paper's method refuses by name what it does not take", async () => {
  const free = { ...EFFORT, states: { x: { initial: 0 }, v: {} } };
  for (
    const [problem, what] of [
      [WAYPOINT, "phases"],
      [SPEED_LIMIT, "zone.*triggered constraints"],
      [SHOT, "v.initial.*conditions at a point"],
      [{ ...free, constraints: { gate: "final(x) == 1" } }, "gate.*conditions at a point"],
      [{ ...free, constraints: { short: "x <= final(x)" } }, "short.*final.* of a free value"],
      [{ ...free, minimize: "initial(v)^2" }, "initial.* of a free value"],
      [{ ...EFFORT, minimize: "peak(v)" }, "peak.* in the cost"],
    ]
  ) {
    await assertRefused(
      () => solveBatch(problem, { backend: "reference", method: "paper" }),
      new RegExp(`${what}.*Use --method fast`),
    );
  }
});

Deno.test("the language's words are free to be a problem's own names", async () => {
  const words = "peak trough initial final unit label phase and or when holds design duration jump"
    .split(" ");
  for (const [i, word] of words.entries()) {
    const [state, control, defined, output] = [1, 2, 3, 4].map((k) =>
      words[(i + k) % words.length]
    );
    const { cost, outputs, trajectory } = await solve({
      parameters: { [word]: 2, order: 1, android: 1 },
      time: { final: 1 },
      states: { [state]: { initial: 0, final: word } },
      controls: { [control]: {} },
      define: { [defined]: `${control} * order / android` },
      dynamics: { [state]: defined },
      constraints: { [word]: `-${word} <= ${state} <= ${word} + ${word}` },
      minimize: `integral(${control}^2)`,
      outputs: { [output]: `${word} * ${state}` },
      solver: { nodes: 3 },
    }, { backend: "reference" });
    assertNear([cost, outputs[output], trajectory[control][1]], [4, 4, 2], 0.02, word);
  }
});

Deno.test("such a name may stand beside the function or the operator that it spells", async () => {
  const { cost, outputs } = await solve({
    ...EFFORT,
    parameters: { peak: 2, final: 3, and: 5, or: 7 },
    constraints: { idle: { when: "x > and and or < x", holds: "v <= or or v <= and" } },
    outputs: { top: "peak(peak * v)", end: "final(final * x)" },
  }, { backend: "reference" });
  assertNear([cost, outputs.top, outputs.end], [12, 3, 3], 0.05);
});

Deno.test("the JSON Schema takes phases, design values, triggers and guesses", () => {
  const validate = new Ajv({ strict: false }).compile(jsonSchema());
  const guessed = { states: { x: { guess: { through: [0, "t", [1, 2]] } } } };
  for (const problem of [...Object.values(MISSIONS).map(([problem]) => problem), guessed]) {
    assert.ok(validate(problem), JSON.stringify(validate.errors));
  }
  for (
    const wrong of [
      { phases: { out: { jmp: {} } } },
      { design: { k: { initial: 1 } } },
      { constraints: { c: { if: "x > 1" } } },
    ]
  ) assert.equal(validate(wrong), false, JSON.stringify(wrong));
});
