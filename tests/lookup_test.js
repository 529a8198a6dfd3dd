import assert from "node:assert/strict";
import fc from "fast-check";
import { gradient } from "../lib/problem/graph/derivative.ts";
import { Graph } from "../lib/problem/graph/graph.ts";
import { evaluate, inOrder } from "../lib/problem/graph/walk.ts";
import { Smoother } from "../lib/methods/interior_point/smoothing.ts";
import { solveBatch } from "../mod.ts";
import { graphOf, inJavaScript, keepsNan, onGpu, onWasm } from "./support/emitters.js";
import { curve, gainProblem, surface, unevenGrid } from "./support/lookups.js";
import { assertConverged, assertNear, CPU_BACKENDS } from "./support/testing.js";

/** For each point: the value, its slopes by x and y, and its second derivatives xx, xy and yy. */
function lookUp(table, points, run = inJavaScript) {
  const { graph, nodes: [f] } = graphOf([table.y ? "f(x, y)" : "f(x)"], { f: table });
  const [fx, fy] = gradient(graph, f, 2);
  const nodes = [f, fx, fy, ...gradient(graph, fx, 2), gradient(graph, fy, 2)[1]];
  return run(nodes, points.map((point) => [point, 0, 0].flat().slice(0, 3)));
}
const valuesOf = (table, points) => lookUp(table, points).map(([value]) => value);
const between = (from, to, count) =>
  Array.from({ length: count + 1 }, (_, i) => from + (to - from) * (i / count));

const wave = (x, y) => Math.sin(x) * Math.exp(y / 2);
const CURVE = curve(unevenGrid(200, -3, 3), Math.sin);
const SURFACE = surface(unevenGrid(50, -3, 3), unevenGrid(50, -1, 1), wave);
const INSIDE = between(0, 1, 150).map((_, n) =>
  [2.9 * Math.sin(7.3 * n), 0.95 * Math.sin(3.1 * n)].map(Math.fround)
);

for (
  const [name, run] of Object.entries({
    JavaScript: inJavaScript,
    WebAssembly: onWasm,
    WGSL: onGpu,
  })
) {
  Deno.test(`tables in ${name} follow the function that they sample, hold their ends, and keep a NaN`, async () => {
    const points = [...INSIDE, [-9, 0.3], [1e30, 5], [NaN, NaN]];
    const [left, right, lost] = [-3, -2, -1];
    const [line, sheet] = [await lookUp(CURVE, points, run), await lookUp(SURFACE, points, run)];
    INSIDE.forEach(([x, y], n) => {
      // A peak between two points is cut off, by up to h² / 8.
      assertNear(line[n][0], Math.sin(x), 3e-4);
      assertNear(line[n][1], Math.cos(x), 0.02);
      assertNear(sheet[n][0], wave(x, y), 4e-3);
      assertNear(sheet[n].slice(1, 3), [Math.cos(x) * Math.exp(y / 2), wave(x, y) / 2], 0.1);
    });
    assertNear([line.at(left), line.at(right)].flatMap((one) => one.slice(0, 2)), [
      Math.sin(-3),
      0,
      Math.sin(3),
      0,
    ], 1e-7);
    assertNear(sheet.at(left).slice(0, 3), [wave(-3, 0.3), 0, wave(-3, 0.3) / 2], 1e-4);
    assertNear(sheet.at(right), [wave(3, 1), 0, 0, 0, 0, 0], 1e-7);
    if (await keepsNan(run)) assert.deepEqual([line.at(lost)[0], sheet.at(lost)[0]], [NaN, NaN]);
    lookUp(SURFACE, INSIDE).forEach((exact, n) =>
      assertNear(sheet[n].slice(0, 3), exact.slice(0, 3), 2e-5)
    );
  });

  Deno.test(`a grid over nine decades, with a step that f32 cannot resolve, is searched in ${name}`, async () => {
    const x = [...between(-4, 3, 40).map((power) => 10 ** power), 1000.00001, 1e5];
    const values = x.map((_, i) => i);
    const middles = x.slice(0, 40).map((start, i) => Math.fround((start + x[i + 1]) / 2));
    const found = await lookUp({ x, values }, [...middles, 1000, Math.fround(1000.0001)], run);
    assert.deepEqual(found.slice(0, 40).map(([value]) => Math.floor(value)), values.slice(0, 40));
    assertNear(found.slice(40).map(([value]) => value), [40.5, 41], 0.5001);
  });
}

Deno.test("a curve is that of SciPy's PchipInterpolator, and lines and planes stay straight", () => {
  const table = {
    x: [0, 0.4, 0.8, 0.9, 1, 1.2, 1.8],
    values: [3, 3.1, 3.44, 3.58, 4.44, 3.44, 3.4],
  };
  assertNear(valuesOf(table, [0.1, 0.5, 0.87, 0.95, 1.1, 1.5]), [
    3.0083806818182,
    3.1540051508071,
    3.5213689420561,
    4.0401,
    3.9439267015707,
    3.408219895288,
  ], 1e-12);
  assertNear(valuesOf(table, table.x), table.values, 0);
  assertNear(valuesOf({ x: [1, 3], values: [10, 20] }, [1.1, 1.5, 2.9]), [10.5, 12.5, 19.5], 1e-13);
  const twisted = (x, y) => 1 + 2 * x - y + 0.7 * x * y;
  assertNear(
    valuesOf(surface([-3, -1, 0.5, 3], [-1, 0.2, 1], twisted), INSIDE),
    INSIDE.map(([x, y]) => twisted(x, y)),
    1e-13,
  );
});

const grids = fc.array(fc.constantFrom(0.01, 0.3, 1, 7), { minLength: 2, maxLength: 5 })
  .map((steps) => steps.map((_, i) => steps.slice(0, i).reduce((a, b) => a + b, -2)));
const heights = (length) =>
  fc.array(fc.constantFrom(-9, -1, 0, 0, 0.1, 1, 1.1, 8, 9), {
    minLength: length,
    maxLength: length,
  });
const curves = grids.chain((x) => heights(x.length).map((values) => ({ x, values })));
const surfaces = fc.tuple(grids, grids).chain(([x, y]) =>
  fc.tuple(...x.map(() => heights(y.length))).map((values) => ({ x, y, values }))
);
const FRACTIONS = [0, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.99, 1];
const across = (grid) =>
  grid.slice(1).flatMap((end, i) =>
    FRACTIONS.map((s) => ({ i, at: grid[i] + s * (end - grid[i]) }))
  );

Deno.test("a curve is monotone between two points, and a surface stays within each cell's corners", () => {
  fc.assert(
    fc.property(curves, (table) => {
      const places = across(table.x);
      const found = lookUp(table, places.map(({ at }) => at));
      places.forEach(({ i }, n) => {
        const [from, to] = table.values.slice(i);
        const [value, slope] = found[n];
        assertNear(value, (from + to) / 2, Math.abs(to - from) / 2 + 1e-12);
        assert.ok(slope * Math.sign(to - from) > -1e-8);
      });
    }),
    { seed: 1, numRuns: 60 },
  );
  fc.assert(
    fc.property(surfaces, (table) => {
      const places = across(table.x).flatMap((a) => across(table.y).map((b) => [a, b]));
      valuesOf(table, places.map(([a, b]) => [a.at, b.at])).forEach((value, n) => {
        const [{ i }, { i: j }] = places[n];
        const corners = table.values.slice(i, i + 2).flatMap((row) => row.slice(j, j + 2));
        assert.ok(Math.min(...corners) - 1e-11 <= value && value <= Math.max(...corners) + 1e-11);
      });
      assertNear(
        valuesOf(table, table.x.flatMap((x) => table.y.map((y) => [x, y]))),
        table.values.flat(),
        1e-11,
      );
    }),
    { seed: 1, numRuns: 25 },
  );
});

Deno.test("slopes are continuous, also at the grid's ends, and derivatives are those of finite differences", () => {
  const table = surface([-1, 0, 0.5, 2], [0, 1, 3], (x, y) => Math.sin(5 * x + 2 * y) + x * y);
  const lines = (grid) => [...grid, grid[0] + (grid[1] - grid[0]) / 32];
  const crossings = lines(table.x).flatMap((x) => [...lines(table.y), 0.4, 2.2].map((y) => [x, y]));
  for (const one of [table, curve(table.x, Math.exp)]) {
    const moved = (points, dx, dy) => lookUp(one, points.map(([x, y]) => [x + dx, y + dy]));
    const [before, after] = [-1e-10, 1e-10].map((step) => moved(crossings, step, step));
    assertNear(
      before.flatMap((all) => all.slice(0, 3)),
      after.flatMap((all) => all.slice(0, 3)),
      1e-6,
    );

    const points = [[-0.99, 0.02], [-0.4, 2.1], [0.2, 0.7], [1.3, 2.99], [1.98, 5]];
    const h = 1e-6;
    const [east, west, north, south] = [[h, 0], [-h, 0], [0, h], [0, -h]].map((step) =>
      moved(points, ...step)
    );
    moved(points, 0, 0).forEach(([, ...derivatives], n) => {
      const [byX, byY] = [[east, west], [north, south]].map(([a, b]) =>
        a[n].map((value, k) => (value - b[n][k]) / (2 * h))
      );
      assertNear(derivatives, [byX[0], byY[0], byX[1], byY[1], byY[2]], 1e-6);
    });
  }
});

Deno.test("a lookup has as many operations in a large table as in a small one, and can be copied", () => {
  const [small, large] = [5, 150].map((count) => {
    const grid = unevenGrid(count, -3, 3);
    return graphOf(["f(x, y)"], { f: surface(grid, grid, wave) });
  });
  assert.equal(inOrder(large.nodes).length, inOrder(small.nodes).length);
  const smoother = new Smoother(new Graph(), 0);
  assertNear(evaluate(smoother.copy(large.nodes), [], [1, 0.5]), [wave(1, 0.5)], 1e-4);
  assert.equal(smoother.kinks.length, 0);
});

for (const backend of CPU_BACKENDS) {
  Deno.test(`tables of 200 and of 50 × 50 points give the closed form's optimum on ${backend}`, async () => {
    const results = await solveBatch(gainProblem(200, 50), { backend, runs: 5 });
    assertConverged(results);
    for (const { cost, parameters: { goal }, offGrid } of results) {
      assertNear(cost / Math.log(1 + goal) ** 2, 1, 0.004);
      assert.deepEqual(offGrid, { gain: 0, loss: 0 });
    }
  });
}
