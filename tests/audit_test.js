// What a study says of how near the optimum it is: the audit, the choice of nodes, and local optima.
import assert from "node:assert/strict";
import { join } from "node:path";
import { auditRuns, startEarlyAudit } from "../lib/study/audit/audit.ts";
import { readRuns } from "../lib/study/results/runs_file.ts";
import { solveRecordsOf } from "../lib/study/results/solve_records.ts";
import { problemOf } from "../lib/study/results/summary.ts";
import { Solver } from "../lib/solver/running/solver.ts";
import { prepare } from "../lib/study/running/batch.ts";
import { runStudy, solveBatch } from "../mod.ts";
import { BUILT_IN_OPTIMA, HYPERSENSITIVE } from "./problems/optima.js";
import { WALL } from "./support/models.js";
import { NARROW } from "./support/optima.js";
import { CART, columnsIn, read, softland, summaryIn } from "./support/studies.js";
import { assertNear, inRepo, mean, testWithFiles } from "./support/testing.js";

const THIN_LAYERS = inRepo("tests/problems/hypersensitive.yaml");

async function study(out, problem, options) {
  const { summary } = await runStudy(problem, { backend: "reference", out, ...options });
  const costs = columnsIn(out, "runs.csv").cost.map(Number);
  return { ...summary, costs, kinds: summary.warnings.map(({ kind }) => kind) };
}

testWithFiles("the audit of the landing agrees with its best known optima", async (folder) => {
  const rows = NARROW.slice(0, 2);
  const cases = rows.map((row) => ({ r_init: row.slice(0, 3) }));
  const { audit, costs } = await study(folder, "landing", { cases, set: { "solver.audit": 2 } });
  const excesses = costs.map((cost, i) => cost / rows[i][3] - 1);
  assert.equal(audit.runs, 2);
  // Those optima are on 10 nodes, and the audit also tries 20, so the two may differ by 0.2%.
  assertNear([audit.mean, audit.worst], [mean(excesses), Math.max(...excesses)], 0.002, "the gain");
});

testWithFiles("an audit is the same with a head start, also one on another run", async (folder) => {
  const summary = await study(folder, WALL, { runs: 6, set: { "solver.audit": 3 } });
  const problem = problemOf(summary, folder);
  using solver = new Solver(await prepare(problem, "fast"));
  const runs = readRuns(join(folder, "runs.csv"), problem, summary);
  const records = solveRecordsOf(problem, summary, runs);
  records.costs = records.costs.map((cost) => 1.1 * cost);
  const { cache } = solver.setUp;
  const search = cache.audit.bind(cache);
  let searches = 0;
  cache.audit = (...args) => (searches++, search(...args));
  const audit = await auditRuns(solver, runs, records);
  const all = searches;
  assertNear(audit.mean, 0.1, 0.02);
  for (const [row, left] of [[0, 2 / 3], [1, 1]]) {
    const earlyAudit = startEarlyAudit(solver, records.parametersAt(row));
    await earlyAudit.searches;
    searches = 0;
    assert.deepEqual(await auditRuns(solver, runs, records, earlyAudit), audit);
    assertNear(searches, left * all, 1e-9);
  }
});

testWithFiles("the run with by far the most iterations is audited second", async (folder) => {
  const summary = await study(folder, WALL, { runs: 12, set: { "solver.audit": 2 } });
  const problem = problemOf(summary, folder);
  using solver = new Solver(await prepare(problem, "fast"));
  const runs = readRuns(join(folder, "runs.csv"), problem, summary);
  const records = solveRecordsOf(problem, summary, runs);
  records.costs[3] *= 1.1;
  assert.ok((await auditRuns(solver, runs, records)).worst < 0.01);
  runs.columns.get("scp_iterations")[3] = 100;
  const { worst, worst_run } = await auditRuns(solver, runs, records);
  assert.equal(worst_run, 3);
  assertNear(worst, 0.1, 0.02);
});

testWithFiles("the landing is audited by default, and gives no warning", async (folder) => {
  const { audit, kinds } = await study(folder, "landing", { runs: 4 });
  assert.deepEqual(kinds, []);
  assert.ok(audit.runs > 0 && audit.worst <= 0.005, JSON.stringify(audit));
});

testWithFiles(
  "the audit measures what too few nodes cost, and the verdict names the setting",
  async (folder) => {
    const args = [
      "run",
      THIN_LAYERS,
      "--backend",
      "reference",
      "--set",
      "solver.nodes=16",
      "--out",
      "few",
    ];
    const { out, err } = await softland(folder, 0, args);
    assert.match(out, /Audit: 1 run solved again/);
    assert.match(out + err, /set\s+solver\.nodes\s+to\s+32/);
    assert.match(read(folder, "few", "report.html"), /Audit: 1 run solved again/);
    const { audit, problem } = summaryIn(folder, "few");
    assert.deepEqual([problem.solver.nodes, audit.cause], [16, "nodes"]);
    // The error falls with the square of the grid at least, so twice the nodes gain 3/4 of it or more.
    const loss = columnsIn(folder, "few", "runs.csv").cost[0] / HYPERSENSITIVE - 1;
    assert.ok(
      loss > 0.01 && 0.75 * loss <= audit.worst && audit.worst <= loss,
      `${audit.worst} of ${loss}`,
    );
  },
);

testWithFiles("the audit measures what a loose tolerance costs, and names it", async (folder) => {
  const set = { "solver.fast.tolerance": 0.3, "solver.fast.warm_start": false };
  const { audit, warnings, costs } = await study(folder, "lunar_landing", { set });
  const loss = costs[0] / BUILT_IN_OPTIMA.lunar_landing[0] - 1;
  assert.ok(loss > 0.005, `the tolerance cost only ${loss}`);
  assertNear(audit.worst, loss, 0.002, "the gain");
  assert.match(
    warnings.find(({ kind }) => kind === "audit").message,
    /set solver\.fast\.tolerance/,
  );
});

testWithFiles("the audit leaves runs.csv alone, and can be turned off", async (folder) => {
  const cases = [{ dist: 50 }, { dist: 100 }, { dist: 150 }];
  const run = (name, audit) =>
    study(join(folder, name), CART, { cases, set: { "solver.audit": audit } });
  const [on, off] = [await run("on", 2), await run("off", 0)];
  assert.deepEqual([on.audit.runs, off.audit], [2, null]);
  assert.equal(read(folder, "on", "runs.csv"), read(folder, "off", "runs.csv"));
  // The best force is linear in time, which any grid holds exactly.
  assertNear(on.audit.worst, 0, 0.001, "the gain");
});

testWithFiles(
  "16 nodes are raised where they cost more than 0.3%, and only there",
  async (folder) => {
    const raised = await study(join(folder, "raised"), THIN_LAYERS);
    assert.deepEqual([raised.problem.solver.nodes, raised.kinds], [32, []]);
    assertNear(raised.costs[0] / HYPERSENSITIVE, 1, 0.003);
    const [kept] = await solveBatch({ ...CART, solver: {} }, { backend: "reference" });
    assert.equal(kept.trajectory.t.length, 16);
  },
);

testWithFiles(
  "a study starts from the best of several local optima, and says what they are",
  async (folder) => {
    // Two tangents and an arc, on either side of the disc. The guess leads to the longer.
    const [shorter, longer] = [10.20276, 11.24499];
    const { costs, kinds, warnings } = await study(folder, "obstacle");
    assertNear(costs[0] / shorter, 1, 0.005);
    assert.deepEqual(kinds, ["local_optima"]);
    const named = warnings[0].message.match(/\d+\.\d+/g).map(Number);
    assertNear(
      [named[0] / shorter, named.at(-1) / longer],
      [1, 1],
      0.005,
      "the costs that it names",
    );
  },
);
