// What a study says of its own results: misses in the user's units, and only what was really done.
import assert from "node:assert/strict";
import { join } from "node:path";
import { auditInWords, auditWarnings } from "../lib/study/report/solver_warnings.ts";
import { loadProblem, runStudy, solveBatch } from "../mod.ts";
import { testVerdicts, verdictProblem } from "./suites/hard_problems.js";
import { assertSameStudy, CART, columnsIn, softland } from "./support/studies.js";
import { assertConverged, assertNear, assertRefused, testWithFiles } from "./support/testing.js";

testVerdicts("simd", [
  "last_thirty_metres",
  "past_burnout",
  "pendulum_dae",
  "quick_actuator",
  "reach",
]);

const backend = "reference";
const dispersions = { dist: { uniform: { min: 90, max: 110 } } };

async function verdictOf(folder, problem, ...flags) {
  Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(problem));
  const { out, err } = await softland(folder, 0, [
    "run",
    "p.json",
    "--out",
    "o",
    "--backend",
    backend,
    ...flags,
  ]);
  return out + err;
}

testWithFiles(
  "the verdict gives the worst miss in the user's units, and runs.csv has each",
  async (folder) => {
    const said = await verdictOf(
      folder,
      { ...CART, dispersions, units: { x: "m", v: "m/s", cost: "N² s" } },
      "--runs",
      "4",
    );
    const columns = columnsIn(join(folder, "o"), "runs.csv");
    const [, miss, run] = said.match(
      /Worst miss of a final value, as flown: x by (\S+) m \(run (\d)\), v by \S+ m\/s/,
    );
    const misses = columns["x.miss"].map(Number);
    assertNear([miss / Math.max(...misses), misses[run]], [1, Math.max(...misses)], 0.06);
    assert.match(said, /cost: mean \S+ N² s,/);
  },
);

Deno.test("a tolerance beyond f32 is met on simd", async () => {
  const results = await solveBatch({
    ...CART,
    states: { x: { ...CART.states.x, tolerance: 1e-7 }, v: { ...CART.states.v, tolerance: 1e-8 } },
    dynamics: { x: "v", v: "u - 0.01 * v^2" },
    outputs: { miss: "x - dist", rest: "v" },
    dispersions,
  }, { backend: "simd", runs: 4 });
  assertConverged(results);
  for (const { outputs, misses } of results) {
    assert.ok(Math.abs(outputs.miss) <= 1e-7 && Math.abs(outputs.rest) <= 1e-8);
    assertNear(misses.x, Math.abs(outputs.miss), 1e-12);
  }
});

Deno.test("a mistake in a tolerance or a unit is refused at its place", async () => {
  for (
    const [more, pattern] of [
      [
        { states: { ...CART.states, x: { initial: 0, tolerance: 1 } } },
        /x\.tolerance: .*no final value/,
      ],
      [{ states: { ...CART.states, x: { final: 1, tolerance: 0 } } }, /x\.tolerance: .*above zero/],
      [{ states: { ...CART.states, x: { final: 1, tolerance: [1, 2] } } }, /x\.tolerance: .*size/],
      [{ constraints: { c: { holds: "x <= 1", tolerance: -1 } } }, /c\.tolerance: .*above zero/],
      [
        { states: { ...CART.states, x: { final: 1, tolerance: "2 cm" } } },
        /x\.tolerance: .*No unit is converted/,
      ],
      [{ states: { ...CART.states, x: { final: 1, units: "m" } } }, /x\.units: .*top level/],
      [{ units: { dits: "m" } }, /units\.dits: Nothing is called "dits".*dist/],
    ]
  ) await assertRefused(() => loadProblem({ ...CART, ...more }), pattern);
});

testWithFiles("the verdict names how an unstable plant was verified", async (folder) => {
  assert.match(
    await verdictOf(folder, { extends: verdictProblem("unstable") }),
    /Converged: 1 of 1[^]*verified interval by interval/,
  );
});

testWithFiles("a cost with no bound is called unbounded", async (folder) => {
  const said = await verdictOf(
    folder,
    { ...CART, states: { x: { initial: 0 }, v: { initial: 0 } }, minimize: "x" },
  );
  assert.match(said, /Converged: 0 of 1[^]*Warning: The cost is unbounded/);
});

testWithFiles("a cost of zero has no local optima", async (out) => {
  for (const minimize of ["integral((u - 0.5 * v)^2)", "integral((v - u)^4)", "(x - 5)^2"]) {
    const problem = {
      ...CART,
      states: { x: { initial: 0 }, v: { initial: 0.1 } },
      time: { final: 2 },
      minimize,
      solver: {},
    };
    const { summary } = await runStudy(problem, {
      backend,
      out,
      overwrite: true,
      cases: [{ dist: 1 }],
    });
    assert.deepEqual(
      [
        summary.converged,
        summary.warnings.filter(({ kind }) => kind !== "idle_input"),
      ],
      [1, []],
      minimize,
    );
  }
});

testWithFiles("the audit claims no step that it did not take", async (out) => {
  const { summary: { audit } } = await runStudy({ ...CART, time: { final: 10, step: [1, 4] } }, {
    backend,
    out,
    runs: 2,
  });
  assert.deepEqual(audit.steps, ["tolerance", "starts"]);
  assert.match(
    auditInWords(audit),
    /with more starts and a tighter tolerance gained .* does not cover more nodes/,
  );
  const coarse = { worst: 0.01, worst_run: 0, cause: "nodes" };
  assert.match(
    auditWarnings(coarse, "fast", { nodes: 1000, fast: { tolerance: 0.01 } })[0],
    /at its limit of 1000 nodes and still too coarse/,
  );
});

testWithFiles(
  "a study on an adapted mesh says so, follows each case's pulse, and resumes to the same results",
  async (folder) => {
    const problem = {
      extends: verdictProblem("short_kick"),
      parameters: { delay: 0 },
      dynamics: { v: "u + kick(t - delay)" },
      dispersions: { delay: { uniform: { min: -600, max: 600 } } },
    };
    const [whole, grown] = ["whole", "grown"].map((name) => join(folder, name));
    const { notes } = await runStudy(problem, { backend, out: whole, runs: 6, trajectories: true });
    assert.match(
      notes.join(),
      /adapted mesh, so every case is solved by the interior-point solver/,
    );
    const { delay, cost, status } = columnsIn(whole, "runs.csv");
    delay.forEach((late, run) => {
      const left = 1000 - 1.9 * (3600 - 1235 - late);
      const effort = 12 * left ** 2 / 3600 ** 3 + 12 * 1.9 * left / 3600 ** 2 + 4 * 1.9 ** 2 / 3600;
      assert.equal(status[run], "converged");
      assertNear(cost[run] / effort, 1, 0.002);
    });
    await runStudy(problem, { backend, out: grown, runs: 3, trajectories: true });
    await runStudy(problem, { out: grown, resume: true, runs: 6 });
    assertSameStudy(grown, whole);
  },
);
