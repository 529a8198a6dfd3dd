import assert from "node:assert/strict";
import { join } from "node:path";
import jStat from "jstat";
import { cartTo, PUBLISHED } from "../../bench/risk/problems.ts";
import { estimate } from "../../lib/study/reliability/estimate.ts";
import { estimateRisk, findWorst, runStudy, solveBatch } from "../../mod.ts";
import { LIMIT_STATES, trialsOf } from "../support/limit_states.js";
import { CART, ended, read, softland, start, summaryIn, until } from "../support/studies.js";
import { assertConverged, assertNear, testWithFiles } from "../support/testing.js";

const tail = (z) => jStat.normal.cdf(-z, 0, 1);

for (const [name, { problem, probability }] of Object.entries(PUBLISHED)) {
  testWithFiles(`risk finds the published probability of ${name} by real solves`, async (out) => {
    const { risk } = (await estimateRisk(problem, { out })).summary;
    assertNear(risk.probability / probability, 1, 0.3);
    assert.equal(risk.failed_solves.runs, 0);
  });
}

for (const name of ["four_branches", "plane"]) {
  Deno.test(`over 100 seeds, the interval holds the probability of ${name}`, async () => {
    const { probability } = LIMIT_STATES[name];
    let held = 0;
    for (let seed = 0; seed < 100; seed++) {
      const { interval } = await estimate(trialsOf(LIMIT_STATES[name]), 5000, seed);
      if (interval && interval[0] <= probability && probability <= interval[1]) held++;
    }
    assert.ok(held >= 90, `${held} of 100`);
  });
}

for (const name of ["paraboloid", "two_planes_in_60", "sparse_in_100", "sphere", "box"]) {
  Deno.test(`the probability of ${name} is seldom refused, and never wrong`, async () => {
    const found = [];
    for (let seed = 0; seed < 3; seed++) {
      const { probability, doubt } = await estimate(trialsOf(LIMIT_STATES[name]), 20_000, seed);
      if (!doubt) found.push(probability / LIMIT_STATES[name].probability);
    }
    assert.ok(found.length >= 2);
    assertNear(found, found.map(() => 1), 0.3);
  });
}

testWithFiles("risk takes bounded and discrete distributions", async (out) => {
  const problem = {
    ...cartTo("1.99 - a - b - 2 * fault", 1),
    parameters: { a: 0.5, b: 0.5, fault: 0 },
    dispersions: {
      a: { uniform: { min: 0, max: 1 } },
      b: { uniform: { min: 0, max: 1 } },
      fault: { discrete: { values: [0, 1], weights: [99997, 3] } },
    },
  };
  const { risk } = (await estimateRisk(problem, { runs: 10_000, out })).summary;
  // The corner of the square has an area of 5e-5.
  assertNear(risk.probability / 8e-5, 1, 0.2);
  const faulty = risk.modes.filter(({ inputs }) => inputs.fault === 1);
  assertNear(faulty.reduce((sum, { share }) => sum + share, 0), 3 / 8, 0.08, "the fault's share");
});

testWithFiles("a failed solve is a failure, and is reported apart", async (out) => {
  const problem = {
    ...cartTo("p[0]", 2),
    constraints: { reach: "u <= 4" },
    outputs: { other: "p[1]" },
    requirements: { low: "other <= 4" },
  };
  const { risk } = (await estimateRisk(problem, { runs: 3000, out })).summary;
  assertNear(risk.probability / (2 * tail(4)), 1, 0.3);
  assertNear(risk.failed_solves.share, 0.5, 0.15);
  assert.deepEqual(risk.modes.map(({ cause }) => cause?.split(" ")[0]).sort(), [
    "infeasible",
    undefined,
  ]);
});

testWithFiles("risk finds a failure that only the noise brings about", async (out) => {
  // The integral over T of a stationary process with a time τ has the variance 2 σ² τ (T - τ (1 - exp(-T / τ))).
  const deviation = Math.sqrt(2 * (10 - (1 - Math.exp(-10))));
  const problem = {
    time: { final: 10 },
    states: { x: { initial: 0 } },
    dynamics: { x: "0" },
    outputs: { drift: "x" },
    simulate: { processes: { gust: { sigma: 1, time: 1 } }, dynamics: { x: "gust" } },
    requirements: { near: `drift <= ${4.5 * deviation}` },
  };
  const { risk } = (await estimateRisk(problem, { runs: 10_000, out })).summary;
  assertNear(risk.probability / tail(4.5), 1, 0.3);
  assert.ok(risk.modes[0].noise_sigmas > 4);
  assert.equal(risk.modes[0].fails_again, false);
});

testWithFiles("no sampled landing within the ball is worse than the worst case", async (out) => {
  const { worst } = (await findWorst("landing", { output: "fuel", sigma: 2, out })).summary;
  const [again] = await solveBatch("landing", { cases: join(out, "worst_case.csv") });
  assertNear(again.outputs.fuel / worst.value, 1, 1e-3);
  assert.ok(worst.distance <= 2 + 1e-9);
  const names = Object.keys(worst.inputs);
  const sampled = await solveBatch("landing", { runs: 2000, seed: 1 });
  // The landing's dispersions are uniform.
  const range = (name) => sampled.map(({ parameters }) => parameters[name]).sort((a, b) => a - b);
  const ranges = names.map(range);
  const inside = sampled.filter(({ parameters }) =>
    Math.hypot(
      ...names.map((name, i) =>
        jStat.normal.inv((ranges[i].indexOf(parameters[name]) + 0.5) / 2000, 0, 1)
      ),
    ) <= 1.95
  );
  const highest = Math.max(...inside.map(({ outputs }) => outputs.fuel));
  assertNear(highest / worst.value, 0.995, 0.006);
});

testWithFiles("the landing's sensitivities match differences of whole solves", async (out) => {
  const { sensitivities } =
    (await runStudy("landing", { runs: 1, sensitivities: true, out })).summary;
  for (const [name, value, step] of [["m_wet", 2, 0.05], ["T_min", 1.5, 0.2]]) {
    const sides = await solveBatch("landing", {
      cases: [{ [name]: value - step }, { [name]: value + step }],
      set: { "solver.fast.tolerance": 1e-4 },
    });
    assertConverged(sides);
    const slope = (sides[1].outputs.fuel - sides[0].outputs.fuel) / (2 * step);
    assertNear(sensitivities.fuel[name] / slope, 1, 0.1, name);
  }
  assert.match(read(out, "report.html"), /Sensitivities/);
});

testWithFiles("Ctrl-C stops risk, and the command that it names finishes it", async (folder) => {
  const problem = {
    ...CART,
    dispersions: { dist: { normal: { sigma: 10 } } },
    requirements: { cheap: "cost <= 252.3" },
  };
  Deno.writeTextFileSync(join(folder, "p.json"), JSON.stringify(problem));
  const child = start(["risk", "p.json", "--out", "o"], { cwd: folder });
  await until(() => read(folder, "o", "searched_runs.csv").length > 50_000, "some runs");
  child.kill("SIGINT");
  const { code, err } = await ended(child);
  assert.deepEqual([code, summaryIn(folder, "o").complete], [130, false]);
  await softland(folder, 0, err.match(/To finish it: softland (.*)/)[1].split(" "));
  assertNear(summaryIn(folder, "o").risk.probability / tail(4.5), 1, 0.15);
});
