import assert from "node:assert/strict";
import fc from "fast-check";
import { gradient } from "../lib/problem/graph/derivative.ts";
import { compileJs } from "../lib/problem/graph/emit_js.ts";
import { recentre } from "../lib/problem/graph/precision.ts";
import { evaluate } from "../lib/problem/graph/walk.ts";
import { graphOf, keepsNan, onGpu, onWasm } from "./support/emitters.js";
import { assertNear } from "./support/testing.js";

const valueOf = (text, point = [2, 3, 5]) => evaluate(graphOf([text]).nodes, [], point);

Deno.test("operators bind as in mathematics", () => {
  assert.deepEqual(valueOf("[-x^2, 2^-1, x^y^2, x - y - z, x / 4 * y, (-x)^3, 2 * p[1]^2]"), [
    -4,
    0.5,
    512,
    -6,
    1.5,
    -8,
    18,
  ]);
});

Deno.test("scalars are broadcast, and brackets join scalars and vectors", () => {
  assert.deepEqual(valueOf("[1, 2 * p, p * p, min(p), max(p, 3)]"), [
    1,
    4,
    6,
    10,
    4,
    9,
    25,
    2,
    3,
    3,
    5,
  ]);
});

Deno.test("quaternions are Hamilton's, scalar first", () => {
  assert.deepEqual(valueOf("qmul([0, 1, 0, 0], [0, 0, 1, 0])"), [0, 0, 0, 1]);
  assertNear(
    valueOf("rotate([cos(pi / 4), 0, 0, sin(pi / 4)], p)"),
    [-3, 2, 5],
    1e-14,
    "a quarter turn about z",
  );
  assertNear(
    valueOf("rotate([0.5, 0.5, 0.5, 0.5], p)"),
    [5, 2, 3],
    1e-14,
    "a third of a turn about the diagonal",
  );
  assertNear(valueOf("[angle(p, -p), angle([1, 0], [1, 1]), cross([1, 0, 0], [0, 1, 0])]"), [
    Math.PI,
    Math.PI / 4,
    0,
    0,
    1,
  ], 1e-14);
});

Deno.test("norm, angle and roots have finite derivatives at zero", () => {
  const { graph, nodes } = graphOf([
    "norm(p)",
    "angle(p, [1, 0, 0])",
    "sqrt(x^2 + y^2)",
    "norm(p)^1.5",
  ]);
  for (const point of [[0, 0, 0], [1, 0, 0]]) {
    assert.ok(
      evaluate(nodes.flatMap((node) => gradient(graph, node, 3)), [], point).every(Number.isFinite),
    );
  }
});

Deno.test("a derivative that is always zero is structurally zero", () => {
  const { graph, nodes: [node] } = graphOf(["x * sin(z) + 0 * y + y - y"]);
  assert.deepEqual(gradient(graph, node, 3).map((entry) => entry === graph.zero), [
    false,
    true,
    false,
  ]);
});

/** Each as text and as JavaScript of its own. They are smooth and of order one, apart from a few kinks. */
const UNARY = [
  ["sin(@)", Math.sin],
  ["cos(3 * @)", (a) => Math.cos(3 * a)],
  ["tanh(@)", Math.tanh],
  ["tan(0.5 * sin(@))", (a) => Math.tan(0.5 * Math.sin(a))],
  ["exp(-@^2)", (a) => Math.exp(-a * a)],
  ["log(1.5 + @^2)", (a) => Math.log(1.5 + a * a)],
  ["sqrt(1 + @^2)", (a) => Math.sqrt(1 + a * a)],
  ["(2 + cos(@))^-2", (a) => (2 + Math.cos(a)) ** -2],
  ["abs(@ - 0.123)", (a) => Math.abs(a - 0.123)],
  ["-@", (a) => -a],
];
const BINARY = [
  ["@ + #", (a, b) => a + b],
  ["@ - #", (a, b) => a - b],
  ["0.5 * @ * #", (a, b) => 0.5 * a * b],
  ["@ / (2 + #^2)", (a, b) => a / (2 + b * b)],
  ["(2 + sin(@))^cos(#)", (a, b) => (2 + Math.sin(a)) ** Math.cos(b)],
  ["atan2(1 + @^2, #)", (a, b) => Math.atan2(1 + a * a, b)],
  ["norm([@, #, 1])", (a, b) => Math.hypot(a, b, 1)],
  ["min(@, # + 0.321)", (a, b) => Math.min(a, b + 0.321)],
  ["max(@, # + 0.321)", (a, b) => Math.max(a, b + 0.321)],
];

const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4, depthSize: "xlarge" },
    fc.constantFrom(
      ...["x", "y", "z"].map((name, i) => [name, (p) => p[i]]),
      ...[0, 1, 0.7].map((c) => [`${c}`, () => c]),
    ),
    fc.tuple(fc.constantFrom(...UNARY), tie("tree")).map((
      [[form, f], [a, g]],
    ) => [form.replace("@", `(${a})`), (p) => f(g(p))]),
    fc.tuple(fc.constantFrom(...BINARY), tie("tree"), tie("tree")).map((
      [[form, f], [a, g], [b, h]],
    ) => [
      form.replace("@", `(${a})`).replace("#", `(${b})`),
      (p) => f(g(p), h(p)),
    ]),
  ),
}));

const POINTS = Array.from(
  { length: 6 },
  (_, n) => [1, 2, 3].map((i) => Math.fround(2 * Math.sin(7.3 * n + 2.9 * i * i))),
);

Deno.test("random expressions have the right values and derivatives, also when recentred", () => {
  fc.assert(
    fc.property(tree, fc.constantFrom(...POINTS), ([text, compute], point) => {
      const { graph, nodes } = graphOf([text]);
      const out = new Float64Array(5);
      const split = point.map((_, i) => ({
        base: graph.constant(0.5),
        change: graph.sub(graph.input("point", i), graph.constant(0.5)),
      }));
      compileJs([...nodes, ...recentre(graph, nodes, split), ...gradient(graph, nodes[0], 3)])(
        out,
        [],
        point,
      );
      const derivatives = point.map((value, i) =>
        (compute(point.with(i, value + 1e-6)) - compute(point.with(i, value - 1e-6))) / 2e-6
      );
      assertNear(out, [compute(point), compute(point), ...derivatives], 1e-6, text);
    }),
    { seed: 1, numRuns: 1500 },
  );
});

for (const [name, run] of Object.entries({ WebAssembly: onWasm, WGSL: onGpu })) {
  Deno.test(`random expressions and their derivatives are the same in ${name}`, async () => {
    const { graph, nodes } = graphOf(
      fc.sample(tree, { seed: 2, numRuns: 60 }).map(([text]) => text),
    );
    const all = [...nodes, ...nodes.map((node) => gradient(graph, node, 1)[0])];
    (await run(all, POINTS)).forEach((values, n) =>
      assertNear(values, evaluate(all, [], POINTS[n]), 5e-5)
    );
  });

  Deno.test(`elementary functions in ${name} are as exact as f32, and give NaN where they must`, async () => {
    const { nodes } = graphOf([
      "sin(x)",
      "cos(x)",
      "exp(x)",
      "log(z)",
      "tanh(x / 20)",
      "atan2(y, x)",
      "z^(y / 10)",
    ]);
    const points = Array.from(
      { length: 400 },
      (_, n) => [(n - 200) * 0.37, 9 * Math.sin(n), 1.3 ** (n - 200)].map(Math.fround),
    );
    (await run(nodes, points)).forEach((values, n) =>
      evaluate(nodes, [], points[n]).forEach((exact, i) => {
        const allowed = i < 2 ? 3e-7 : (i === 6 ? 1e-5 : 6e-7) * Math.abs(exact);
        assertNear(values[i], exact, allowed, `function ${i} at ${points[n]}`);
      })
    );
    if (!await keepsNan(run)) return;
    const [lost, negative] = await run(nodes, [[NaN, NaN, NaN], [1, 1, -2]]);
    assert.ok(lost.every(Number.isNaN), String(lost));
    assert.ok(Number.isNaN(negative[3]) && Number.isNaN(negative[6]));
  });
}
