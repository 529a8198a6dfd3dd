import assert from "node:assert/strict";
import { join } from "node:path";
import { regressions } from "../../bench/suite/baseline.ts";
import { locate, SUITE } from "../../bench/suite/problems.ts";
import { solveBatch } from "../../mod.ts";
import { read, start, summaryIn, until } from "../support/studies.js";
import { assertConverged, assertNear, inRepo, mean, testWithFiles } from "../support/testing.js";

for (const name of SUITE) {
  testWithFiles(`${name} keeps to its baseline, in at most 8 iterations a case`, async () => {
    const baseline = JSON.parse(read(inRepo("fixtures/baselines/suite.json")));
    const results = await solveBatch(locate(name), { runs: baseline.runs, backend: "simd" });
    assertConverged(results);
    const figures = {
      converged: results.length,
      cost: mean(results.map(({ cost }) => cost)),
      iterations: mean(results.map(({ scpIterations }) => scpIterations)),
      // Times are for `deno task suite`.
      time: 0,
    };
    assert.deepEqual(regressions(name, figures, baseline), {});
    assert.ok(figures.iterations <= 8, `${figures.iterations}`);
  });
}

for (const [name, optimum] of Object.entries({ mars_touchdown: 45.45, lunar_descent: 665.753 })) {
  Deno.test(`the nominal case of ${name} has IPOPT's cost`, async () => {
    const results = await solveBatch({ extends: name, dispersions: null }, {
      backend: "reference",
    });
    assertConverged(results);
    assertNear(results[0].cost / optimum, 1, 0.003);
  });
}

Deno.test("a change of four parts in a million leaves the lander's inner iterations alike", async () => {
  const inner = async (g) => {
    const results = await solveBatch("mars_touchdown", { runs: 32, backend: "simd", set: { g } });
    return mean(results.map(({ innerIterations }) => innerIterations));
  };
  assertNear(await inner(3.711015) / await inner(3.711), 1, 0.25);
});

testWithFiles("steps that break limits which no slot holds are cut short", async () => {
  const [{ status, scpIterations }] = await solveBatch(
    inRepo("tests/problems/hard/lunar_6dof.yaml"),
    { backend: "simd" },
  );
  assert.equal(status, "converged");
  assert.ok(scpIterations <= 30, `${scpIterations}`);
});

if (Deno.build.os !== "windows") {
  testWithFiles(
    "a long set-up says what it does, and Ctrl-C ends it with the folder marked incomplete",
    async (folder) => {
      const child = start(["run", "booster", "--set", "solver.nodes=400", "--out", "out"], {
        cwd: folder,
      });
      const [watched, kept] = child.stderr.tee();
      let said = "";
      watched.pipeThrough(new TextDecoderStream()).pipeTo(
        new WritableStream({ write: (text) => void (said += text) }),
      );
      await until(() => said.includes("Setting up"), "a line of progress");
      child.kill("SIGINT");
      const [{ code }] = await Promise.all([
        child.status,
        new Response(kept).text(),
        child.stdout.cancel(),
      ]);
      assert.equal(code, 130);
      assert.match(said, /Setting up, \d+ s so far: solving the nominal case[^]*--resume/);
      assert.equal(summaryIn(join(folder, "out")).complete, false);
    },
  );
}
