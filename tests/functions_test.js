import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { gradient } from "../lib/problem/graph/derivative.ts";
import { evaluate } from "../lib/problem/graph/walk.ts";
import { applyOverrides } from "../lib/problem/language/overrides.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { parseLayer, Source } from "../lib/problem/language/source.ts";
import { graphOf, inJavaScript, onGpu, onWasm } from "./support/emitters.js";
import { assertNear } from "./support/testing.js";

const valueOf = (text, point = [2, 3, 5]) => evaluate(graphOf([text]).nodes, [], point);
const solved = (rows, v) => inverse(new Matrix(rows)).mmul(Matrix.columnVector(v)).to1DArray();

function quat(phi) {
  const angle = Math.hypot(...phi);
  const factor = angle === 0 ? 0.5 : Math.sin(angle / 2) / angle;
  return [Math.cos(angle / 2), ...phi.map((entry) => factor * entry)];
}

const FORMS = [
  ["asin(p / 4)", (p) => p.map((a) => Math.asin(a / 4))],
  ["acos(p / 4)", (p) => p.map((a) => Math.acos(a / 4))],
  ["atan(3 * p)", (p) => p.map((a) => Math.atan(3 * a))],
  ["sinh(p)", (p) => p.map(Math.sinh)],
  ["cosh(p)", (p) => p.map(Math.cosh)],
  ["unit([p, 1])", (p) => [...p, 1].map((a) => a / Math.hypot(...p, 1))],
  ["qconj([1, p])", ([x, y, z]) => [1, -x, -y, -z]],
  ["quat(p)", quat],
  ["quat(3 * p)", (p) => quat(p.map((a) => 3 * a))],
  ["matmul([[1, x, 2], [y, 0, z]], p)", ([x, y, z]) => [x + x * y + 2 * z, x * y + z * z]],
  ["solve([[4 + x]], y)", ([x, y]) => [y / (4 + x)]],
  ["solve([[0, 5 + x], [4, y]], p[1:3])", ([x, y, z]) => solved([[0, 5 + x], [4, y]], [y, z])],
  [
    "solve([[9, x, 1], [y, 8, 2], [0, z, 7]], p)",
    ([x, y, z]) => solved([[9, x, 1], [y, 8, 2], [0, z, 7]], [x, y, z]),
  ],
  [
    "solve([[1, 9, x, 1], [8, y, 0, 2], [0, z, 1, 7], [1, 2, 9, x]], [p, 1])",
    ([x, y, z]) => solved([[1, 9, x, 1], [8, y, 0, 2], [0, z, 1, 7], [1, 2, 9, x]], [x, y, z, 1]),
  ],
];
const exact = (point) => FORMS.flatMap(([, compute]) => compute(point));

/** Among them zero, and the length 2 at which `quat` changes from its series to its closed form. */
const POINTS = [
  [0, 0, 0],
  [1e-4, -2e-4, 0],
  [2, 0, 0],
  ...[1, 2, 3, 4].map((n) => [1, 2, 3].map((i) => 0.7 * n * Math.sin(7.3 * n + 2.9 * i * i))),
].map((point) => point.map(Math.fround));

function difference(compute, point, i) {
  const [low, high] = [-1e-5, 1e-5].map((step) => compute(point.with(i, point[i] + step)));
  return high.map((value, k) => (value - low[k]) / 2e-5);
}

const EMITTERS = [["JavaScript", inJavaScript, 1e-14], ["WebAssembly", onWasm, 5e-6], [
  "WGSL",
  onGpu,
  5e-6,
]];
for (const [name, run, tolerance] of EMITTERS) {
  Deno.test(`inverse and hyperbolic functions, quaternions and matrices are right in ${name}`, async () => {
    const { graph, nodes } = graphOf(FORMS.map(([text]) => text));
    const slopes = nodes.map((node) => gradient(graph, node, 1)[0]);
    (await run([...nodes, ...slopes], POINTS)).forEach((values, n) => {
      assertNear(values.slice(0, nodes.length), exact(POINTS[n]), tolerance);
      assertNear(values.slice(nodes.length), difference(exact, POINTS[n], 0), 1e-8 + 4 * tolerance);
    });
  });
}

Deno.test("their second derivatives are exact, also those of quat at zero", () => {
  const { graph, nodes } = graphOf(FORMS.map(([text]) => text));
  const first = nodes.flatMap((node) => gradient(graph, node, 3));
  const second = first.map((node) => gradient(graph, node, 1)[0]);
  for (const point of POINTS) {
    assertNear(
      evaluate(second, [], point),
      difference((p) => evaluate(first, [], p), point, 0),
      1e-7,
    );
  }
});

Deno.test("sinh keeps its precision near zero, the ends of asin and acos are exact, and unit(0) is 0", () => {
  assertNear(onWasm(graphOf(["sinh(x)"]).nodes, [[2 ** -30, 0, 0]])[0][0] * 2 ** 30, 1, 1e-6);
  assert.deepEqual(valueOf("[asin(x), acos(p), unit(0 * p + z)]", [1, -1, 0]), [
    Math.PI / 2,
    0,
    Math.PI,
    Math.PI / 2,
    0,
    0,
    0,
  ]);
});

Deno.test("a slice leaves out its end, and a matrix keeps its rows through arithmetic", () => {
  assert.deepEqual(valueOf("[p[1:3], p[:1], p[ 2 : ], p[1 - 1:4 / 2][1], p[1:3]^2]"), [
    3,
    5,
    2,
    5,
    3,
    9,
    25,
  ]);
  assert.deepEqual(valueOf("matmul(-2 * [[1, 2], [3, 4]] + 1, [1, 10])"), [-31, -75]);
  assert.deepEqual(valueOf("matmul([[1, 2], [3, 4]], [[0, 1], [1, 0]])"), [2, 1, 4, 3]);
  assert.deepEqual(valueOf("[[p, 2 * p][1][0], [p, 2 * p][1][1:], [p, 2 * p][1]]"), [4, 6, 10, 3]);
});

Deno.test("a slice or a matrix that does not fit is refused with a remedy", () => {
  const identity = (n) => JSON.stringify(Matrix.eye(n).to2DArray());
  for (
    const [text, message] of [
      ...["1:4", "2:2", "-1:", "0.5:2", "0:x"].map((range) => [`p[${range}]`, /0 <= a < b <= 3/]),
      ["p[0:3:2]", /no step/],
      ["[1:3]", /needs a vector before it/],
      ["[p, p][2][0]", /matrix of 2 rows/],
      ["matmul(p, p)", /list of rows/],
      ["matmul([p, 1], [1, 2])", /ragged: row 1 has size 3, and row 2 has size 1/],
      ["matmul([p, p], [1, 2])", /is 2 × 3, and argument 2 has size 2/],
      ["solve([p, p], p)", /Give it a square one/],
      [`solve(${identity(5)}, [p, 1, 2])`, /at most 4 × 4/],
      ["solve([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]], p)", /singular/],
      ["quat([1, p])", /Give it 3 values/],
    ]
  ) assert.throws(() => valueOf(text), { name: "InputError", message }, text);
});

const spinner = (inertia) =>
  new Source([parseLayer(
    `parameters:
  unit: 2
  J: ${inertia}
time: { final: 1 }
states: { solve: { size: 2, initial: 0 } }
controls: { quat: { size: 2 } }
dynamics: { solve: "solve(J, unit * quat)" }
minimize: solve[0]
dispersions: { J: { normal: { sigma: [[0.1, 0], [0, 0.1]] } } }`,
    "spin.yaml",
  )]);

Deno.test("a matrix parameter can be dispersed and set by entry, beside names that are also functions", () => {
  for (const inertia of ["[[2, 1], [0, 4]]", '"2 * [[1, 0.5], [0, 2]]"']) {
    const { phases: [{ dynamics }], varied, nominal } = compileProblem(spinner(inertia));
    assert.deepEqual([varied, nominal], [["J[0]", "J[1]", "J[2]", "J[3]"], [2, 1, 0, 4]]);
    assertNear(
      evaluate(dynamics, [3, 1, 2, 5], [0, 0, 1, 2]),
      solved([[3, 1], [2, 5]], [2, 4]),
      1e-15,
    );
    const set = compileProblem(applyOverrides(spinner(inertia), { "J[2]": 3 }).source, []);
    assertNear(
      evaluate(set.phases[0].dynamics, [], [0, 0, 1, 2]),
      solved([[2, 1], [3, 4]], [2, 4]),
      1e-15,
    );
  }
  assert.throws(
    () => compileProblem(spinner("[[2, 1, 0], [4]]")),
    /spin.yaml:3: parameters.J: .*ragged/,
  );
});
