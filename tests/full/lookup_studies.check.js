import assert from "node:assert/strict";
import { join } from "node:path";
import { mergeShards } from "../../lib/study/api/merge.ts";
import { runStudy } from "../../mod.ts";
import { gainProblem } from "../support/lookups.js";
import { testWithSbatch } from "../support/sbatch.js";
import { assertSameStudy, CART, columnsIn, read, softland, summaryIn } from "../support/studies.js";
import { assertNear, testWithFiles } from "../support/testing.js";

testWithFiles(
  "a study counts the runs that left a grid, also between nodes, after a merge and a resume",
  async (folder) => {
    // The cart's speed peaks at 0.15 dist, half way, where there is no node.
    const file = join(folder, "flat.csv");
    const flat = (end) => ({ x: [-1, end], values: [1, 1] });
    Deno.writeTextFileSync(file, "v,k\n-5,1\n15,1\n");
    const problem = {
      ...CART,
      tables: {
        grip: { file, x: "v", values: "k" },
        worth: flat(109),
        unused: flat(0),
        brake: flat(9),
      },
      define: { idle: "unused(x)" },
      dynamics: { x: "v", v: "grip(v) * u" },
      outputs: { paid: "worth(x)", stopping: "brake(v)" },
      solver: { nodes: 4, audit: 0 },
    };
    const options = { backend: "reference", cases: [80, 104, 120, 100].map((dist) => ({ dist })) };
    const [whole, merged, ...shards] = ["whole", "merged", "0", "1"].map((name) =>
      join(folder, name)
    );
    const { summary } = await runStudy(problem, { ...options, out: whole });
    const { off_grid } = summary.statistics;
    assert.deepEqual(Object.values(off_grid).map(({ count, runs }) => [count, runs]), [
      [2, [2, 1]],
      [1, [2]],
      [0, []],
      [0, []],
    ]);
    assertNear(
      columnsIn(whole, "runs.csv")["grip.off_grid"].map(Number),
      [0, 0.03, 0.15, 0],
      0.005,
    );
    assert.deepEqual(summary.warnings.map(({ kind }) => kind), ["off_grid", "off_grid"]);
    assert.match(read(whole, "report.html"), /2 of 4 runs left the grid of the table grip/);
    assert.deepEqual(summary.problem.tables.grip, { x: [-5, 15], values: [1, 1] });

    for (const [index, out] of shards.entries()) {
      await runStudy(problem, { ...options, out, shard: { index, of: 2 } });
    }
    const again = await runStudy(problem, {
      ...options,
      cases: join(whole, "runs.csv"),
      only: [0],
      out: join(folder, "again"),
    });
    assert.match(read(again.folder, "report.html"), /No run left a table/);
    Deno.removeSync(file);
    await mergeShards(shards, { out: merged });
    assertSameStudy(merged, whole);
    Deno.writeTextFileSync(
      join(merged, "runs.csv"),
      read(merged, "runs.csv").split("\n").slice(0, 3).join("\n") + "\n",
    );
    const { out } = await softland(folder, 0, ["run", "--resume", "--out", merged]);
    assert.match(
      out,
      /Warning: 2 of 4 runs left the grid of the table grip, by up to 1[45].*% of its span, in run 2/,
    );
    assertSameStudy(merged, whole);
  },
);

testWithSbatch(
  "a submission keeps the numbers of the largest tables, and needs no file",
  async (run, folder) => {
    const problem = gainProblem(200, 170);
    const { gain, loss } = problem.tables;
    const rows = loss.x.flatMap((x, i) => loss.y.map((y, j) => [x, y, loss.values[i][j]]));
    problem.tables = { gain, loss: { file: "loss.csv", x: 1, y: 2, values: 3 } };
    Deno.writeTextFileSync(join(folder, "loss.csv"), rows.join("\n"));
    Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(problem));
    await run(0, "submit p.json --runs 2 --shards 1 --backend reference --out s", { HOLD: "1" });
    Deno.removeSync(join(folder, "loss.csv"));
    await run(0, "submit --resume --out s");
    const summary = summaryIn(folder, "s");
    assert.deepEqual([summary.converged, summary.problem.tables], [2, { gain, loss }]);
  },
);
