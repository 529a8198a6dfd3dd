// Slips of the pen, and traps that are legal but rarely meant.
import assert from "node:assert/strict";
import { uniform } from "../lib/base/numbers/random.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { simulationOf } from "../lib/problem/language/simulation.ts";
import { parseLayer, Source } from "../lib/problem/language/source.ts";
import { InputError, runStudy, solveBatch } from "../mod.ts";
import { columnsIn } from "./support/studies.js";
import { assertNear, assertRefused, mean, testWithFiles } from "./support/testing.js";

const VALID = `parameters: { w: 0, target: [3, -1], J: [[2, 0], [0, +3]], gain: 1.5 }
time: { final: 1.5, dilation: [0.5, 4] }
states:
  x: { initial: 0, final: 2.5, guess: { from: 0, to: 2 } }
  p: { size: 2, initial: [0, -9.81], final: target, tolerance: [0.1, 0.2] }
controls: { u: { guess: 1, scale: 2 }, a: { size: 2, guess: [1, -gain] } }
tables: { f: { x: [0, 1, 2], values: [1, -2, 3] } }
dynamics: { x: u + w, p: "matmul(J, a) + [f(t), -gain]" }
constraints: { force: { holds: abs(u) <= 9, tolerance: 0.1 } }
minimize: integral(u^2)
outputs: { far: "max(x, -1)", near: x - 1 }
dispersions: { w: { normal: { mean: 3, sigma: 0.5, min: -1 } }, gain: { discrete: { values: [1, 2], weights: [3, 1] } } }
requirements: { cheap: { holds: cost <= 1, probability: 0.99, confidence: 0.9 } }
simulate: { hidden: [w, gain], stops: { x: [-1, 5] }, period: 0.1, feedback: { errors: { x: 1 } } }
units: { t: s, x: m }
solver: { nodes: 8, fast: { tolerance: 0.01 } }
`;

function compile(text) {
  const source = new Source([parseLayer(text, "p.yaml")]);
  source.refuseSpacedEntries();
  const problem = compileProblem(source);
  simulationOf(problem);
  return problem;
}
const changed = (from, to) => {
  assert.ok(VALID.includes(from), from);
  return VALID.replace(from, to);
};

Deno.test("a key with no value is refused in every section, with its cause", async () => {
  for (
    const [from, to, message] of [
      ["final: 1.5", "final: 1,5", /:2: time: "5" .* decimal with a point/],
      ["final: 2.5", "final: 1,000", /:4: states.x: "0+" .*thousands/],
      ["final: 2.5", "final:2", /:4: .*space after the colon, as in "final: 2"/],
      ["final: 2.5", "final = 2", /:4: .*as in "final: 2"/],
      ["final: 2.5", "finl", /:4: .*"finl" .*no value/],
      ["final: 2.5", "finl: null", /:4: .*Did you mean "final"/],
      ["scale: 2", "scale:", /:6: controls.u: "scale" .*write null/],
      ["sigma: 0.5", "sigma: 0,5", /:12: dispersions.w.normal: "5"/],
      ["probability: 0.99", "probability:0.99", /:13: requirements.cheap: .*after the colon/],
      ["nodes: 8", "nodes:64", /:16: solver: .*after the colon/],
      ["x: u + w", "x: max(u, 0)", /:8: dynamics: .*Put quotes round/],
      ["[3, -1]", "[3 -1]", /:1: parameters.target.*comma is missing, write "3, -1"/],
      ["[3, -1]", "[1,000, 2]", /:1: .*no comma/],
      ["[f(t), -gain]", "[f(t) -gain]", /:8: dynamics.p: .*comma is missing/],
    ]
  ) await assertRefused(() => compile(changed(from, to)), message);
});

Deno.test("a written null keeps its meaning", () => {
  assert.equal(compile(changed("final: 2.5", "final: null")).states[0].final, undefined);
  const removed = changed("hidden:", "constraints: { force: null }, hidden:");
  assert.deepEqual(compile(removed).definition.simulate.constraints, { force: null });
  const layers = [VALID, "constraints: { force: null }"].map((text) => parseLayer(text, "p.yaml"));
  assert.deepEqual(compileProblem(new Source(layers)).constraints, []);
});

Deno.test("a problem that loses a comma, a colon or a space in its brackets is refused, or means the same", () => {
  const meaning = (text) =>
    JSON.stringify(
      compile(text).definition,
      (_, value) => typeof value === "string" ? value.replace(/,? +|,/g, "") : value,
    );
  const expected = meaning(VALID);
  let depth = 0;
  const places = [...VALID].flatMap((letter, i) => {
    depth += "{[".includes(letter) - "}]".includes(letter);
    return depth > 0 && ",: ".includes(letter) ? i : [];
  });
  const pairs = Array.from(
    { length: 200 },
    (_, n) => [0, 1].map((side) => places[Math.floor(places.length * uniform(24, n, side))]),
  ).filter(([a, b]) => Math.abs(a - b) > 1);
  const outcomes = [...places.map((place) => [place]), ...pairs].map((dropped) => {
    const text = [...VALID].filter((_, i) => !dropped.includes(i)).join("");
    try {
      assert.equal(
        meaning(text),
        expected,
        text.split("\n").filter((line) => !VALID.includes(line)).join("\n"),
      );
      return "same";
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return "refused";
    }
  });
  assert.deepEqual([...new Set(outcomes)].sort(), ["refused", "same"]);
});

Deno.test("a habit from MATLAB or Python is named, with what to write", async () => {
  for (
    const [written, message] of [
      ["np.sin(x)", /Write sin, not np.sin/],
      ["math.pi", /Write pi, not math.pi/],
      ["p(1)", /MATLAB's p\(1\) is p\[0\]/],
      ["x.*x", /Write \*, not MATLAB's \.\*/],
      ["x.^2", /Write \^, not MATLAB's \.\^/],
      ["2pi", /Write 2 \* pi/],
      ["30deg", /Write 30 \* deg/],
      ["x * 1_000", /Write 1000/],
      ["1d3", /Write 1e3/],
      ["5%", /Write 0.05/],
      ["x if x > 0 else 0", /if\(x > 0, a, b\)/],
      ["arctan2(x, 1)", /Write atan2/],
      ["atan(x, 1)", /write atan2/],
      ["1 2 3", /by commas, not by spaces/],
    ]
  ) await assertRefused(() => compile(changed("near: x - 1", `near: "${written}"`)), message);
});

const LINE = {
  time: { final: 1 },
  states: { x: { initial: 0, final: "a" } },
  controls: { u: {} },
  dynamics: { x: "u" },
  minimize: "integral(u^2)",
  solver: { nodes: 3, audit: 0 },
};

async function warningsOf(problem, options) {
  const { summary } = await runStudy(problem, {
    backend: "reference",
    overwrite: true,
    ...options,
  });
  return summary.warnings.map(({ kind, message }) => `${kind}: ${message}`).join("\n");
}

testWithFiles("a quaternion that turns the long way round gets a warning", async (out) => {
  const slew = (initial) => ({
    parameters: { q0: [-1, 0, 0, 0], q1: "quat([0, 0, 10 * deg])" },
    time: { final: 5 },
    states: { q: { size: 4, initial, final: "q1" } },
    controls: { w: { size: 3, guess: [0, 0, -0.1] } },
    dynamics: { q: "0.5 * qmul(q, [0, w])" },
    minimize: "integral(dot(w, w))",
    solver: { audit: 0 },
  });
  assert.match(await warningsOf(slew("q0"), { out }), /quaternion_sign: .*350 degrees, where 10/);
  assert.doesNotMatch(
    await warningsOf(slew("if(dot(q0, q1) < 0, -q0, q0)"), { out }),
    /quaternion/,
  );
  assertNear(+columnsIn(out, "runs.csv").cost[0], (Math.PI / 18) ** 2 / 5, 2e-5);
});

testWithFiles("an angle that is scattered across its jump gets a warning", async (out) => {
  const bearing = (a) => ({
    ...LINE,
    parameters: { a },
    outputs: { bearing: "atan2(sin(x), cos(x)) / deg" },
    dispersions: { a: { normal: { sigma: "5 * deg" } } },
  });
  const options = { out, runs: 32 };
  assert.match(await warningsOf(bearing("pi"), options), /wrapped_angle: .*bearing .*jump of 360/);
  assert.equal(await warningsOf(bearing("pi / 2"), options), "");
});

testWithFiles("a sweep reaches a distribution through a product of swept values", async (out) => {
  const problem = {
    ...LINE,
    parameters: { a: 0, gust: 0, k: 1 },
    dispersions: { a: { normal: { sigma: "k * gust" } } },
  };
  await runStudy(problem, {
    backend: "reference",
    out,
    runs: 1,
    sweep: { gust: [1, 2], k: [1, 3] },
  });
  const { a } = columnsIn(out, "runs.csv");
  assertNear(a.map((value) => value / a[0]), [1, 3, 2, 6], 1e-12);
});

Deno.test("a normal can be truncated to a far tail", async () => {
  // The mean beyond z is φ(z) / (1 − Φ(z)), by its continued fraction.
  const meanBeyond = (z) => z + 1 / (z + 2 / (z + 3 / (z + 4 / z)));
  for (
    const [limits, expected] of [[{ min: 10, max: 11 }, meanBeyond(10)], [
      { max: -40 },
      -meanBeyond(40),
    ]]
  ) {
    const results = await solveBatch(
      {
        ...LINE,
        parameters: { a: 1 },
        dispersions: { a: { normal: { mean: 0, sigma: 1, ...limits } } },
      },
      { backend: "simd", runs: 256, sampler: "sobol" },
    );
    assertNear(mean(results.map(({ parameters }) => parameters.a)), expected, 2e-3);
  }
});

Deno.test("a comma that may be a decimal one gets a note", () => {
  const notes = (value) => parseLayer(`parameters:\n  a: ${value}`, "p.yaml").notes.join();
  for (const value of ["[0, -9,81]", "[1,5, 2,5]", "max(b, 0,5)"]) {
    assert.match(notes(value), /p.yaml:2: "-?\d,\d+" was read as two numbers/);
  }
  for (
    const value of ["[1,2,3]", "[[1,0], [0,1]]", "[1,0,0, 0,1,0]", "[0.5, 1,2]", "1 # (a, 0,5)"]
  ) {
    assert.equal(notes(value), "");
  }
});

testWithFiles("limits of a normal that look like offsets get a warning", async (out) => {
  const cut = (more) => ({
    ...LINE,
    parameters: { a: 2 },
    dispersions: { a: { normal: { sigma: 0.1, min: -0.3, max: 0.3, ...more } } },
  });
  assert.match(await warningsOf(cut({}), { out, runs: 2 }), /far_tail: .*nominal value 2\./);
  assert.equal(await warningsOf(cut({ mean: 2 }), { out, runs: 2 }), "");
});
