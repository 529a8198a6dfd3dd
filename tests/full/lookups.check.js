import assert from "node:assert/strict";
import { buildGpuProgram } from "../../lib/backends/gpu/program.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import { compileProblem } from "../../lib/problem/language/problem.ts";
import { buildModel } from "../../lib/transcription/model/model.ts";
import { buildSystem } from "../../lib/transcription/formulation/system.ts";
import { solveBatch } from "../../mod.ts";
import { gainProblem } from "../support/lookups.js";
import { assertConverged, assertNear, BACKENDS } from "../support/testing.js";

for (const layout of ["thread", "cooperative", "rowwise"]) {
  Deno.test(`large tables give the closed form's optimum in the GPU's ${layout} layout`, async () => {
    const results = await solveBatch(gainProblem(200, 50), { backend: "gpu", layout, runs: 8 });
    assertConverged(results);
    for (const { cost, parameters: { goal } } of results) {
      assertNear(cost / Math.log(1 + goal) ** 2, 1, 0.004);
    }
  });
}

// It stops some percent short of the optimum, with or without tables.
Deno.test("the paper's method finds with large tables what it finds with their formula", async () => {
  const problem = gainProblem(200, 50);
  const options = { method: "paper", runs: 8 };
  const formula = { ...problem, tables: {}, dynamics: { x: "u * (1 + x) * cos(y)", y: "w" } };
  const expected = await solveBatch(formula, { ...options, backend: "reference" });
  for (const backend of BACKENDS) {
    const results = await solveBatch(problem, { ...options, backend });
    assertConverged(results);
    results.forEach(({ cost }, run) => assertNear(cost / expected[run].cost, 1, 0.004, backend));
  }
});

Deno.test("a case's memory does not grow with the tables, and only a problem with tables binds them", async () => {
  const [small, large, none] = await Promise.all(
    [gainProblem(4, 4), gainProblem(200, 50), "landing"].map(async (problem) => {
      const system = buildSystem(compileProblem(await loadSource(problem)));
      return buildGpuProgram(buildModel(system, "fast", []), "thread", 16);
    }),
  );
  assert.ok(large.tables.length > 16 * 50 * 50);
  assert.deepEqual([large.quads, large.workspaceMail], [small.quads, small.workspaceMail]);
  const binds = ({ kernels }) => kernels.some(({ source }) => source.includes("@binding(3)"));
  assert.deepEqual([binds(large), binds(none), none.tables.length], [true, false, 0]);
});
