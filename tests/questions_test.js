import assert from "node:assert/strict";
import { join } from "node:path";
import jStat from "jstat";
import { cartTo } from "../bench/risk/problems.ts";
import { estimateRisk, findWorst, runStudy, solveBatch } from "../mod.ts";
import { CART, read } from "./support/studies.js";
import { assertNear, assertRefused, testWithFiles } from "./support/testing.js";

const tail = (z) => jStat.normal.cdf(-z, 0, 1);
const FAR = {
  ...CART,
  dispersions: { dist: { normal: { sigma: 10 } } },
  // The cost at a distance of 145, which is 4.5 sigma.
  requirements: { cheap: { holds: "cost <= 252.3", probability: 0.9999 } },
};

testWithFiles("risk finds a rare failure, and its mode fails when flown again", async (out) => {
  const { summary: { risk } } = await estimateRisk(FAR, { runs: 3000, out });
  assertNear(risk.probability / tail(4.5), 1, 0.3);
  assert.ok(risk.runs <= 3000);
  assert.deepEqual([risk.verdict, risk.failed_solves.runs, risk.modes.length], ["met", 0, 1]);
  const [again] = await solveBatch(FAR, { cases: join(out, "modes.csv") });
  assertNear(again.parameters.dist, 147, 2);
  assert.ok(again.cost > 252.3);
  assert.match(read(out, "report.html"), /cheap/);
});

testWithFiles(
  "a stopped search resumes to the same answer, also after a cut line",
  async (folder) => {
    const options = { runs: 2000, seed: 3, backend: "simd" };
    const whole = await estimateRisk(FAR, { ...options, out: join(folder, "whole") });
    const out = join(folder, "stopped");
    const stop = new AbortController();
    const onProgress = ({ done }) => done > 700 && stop.abort();
    await assert.rejects(estimateRisk(FAR, { ...options, out, signal: stop.signal, onProgress }), {
      name: "AbortError",
    });
    const log = join(out, "searched_runs.csv");
    Deno.truncateSync(log, Deno.statSync(log).size - 25);
    await assertRefused(() => estimateRisk(FAR, { out, resume: true, seed: 4 }), /another search/);
    await assertRefused(
      () => findWorst(FAR, { out, resume: true }),
      /does not hold a search by worst/,
    );
    await assertRefused(() => runStudy(undefined, { out, resume: true }), /risk/);
    const resumed = await estimateRisk(undefined, { out, resume: true, backend: "simd" });
    assert.deepEqual(resumed.summary.risk, whole.summary.risk);
    assert.equal(read(log), read(whole.folder, "searched_runs.csv"));
  },
);

testWithFiles("a discrete fault is a mode of its own, and what was set is kept", async (out) => {
  const problem = {
    ...cartTo("limit - p[0] - 0.5 * fault", 1),
    parameters: { p: [0], fault: 0, limit: 9 },
    dispersions: {
      p: { normal: { sigma: 1 } },
      fault: { discrete: { values: [0, 1], weights: [19, 1] } },
    },
  };
  const { modes } =
    (await estimateRisk(problem, { runs: 5000, set: { limit: 4 }, out })).summary.risk;
  assert.deepEqual(modes.map(({ inputs }) => inputs.fault), [0, 1]);
  assertNear(modes[1].share, tail(3.5) / (tail(3.5) + 19 * tail(4)), 0.07);
  assert.match(read(out, "verdict.md"), /with limit = 4/);
  const again = await solveBatch(join(out, "searched_problem.json"), {
    cases: join(out, "modes.csv"),
  });
  assert.deepEqual(again.map(({ outputs }) => outputs.end < 0), [true, true]);
});

testWithFiles("worst finds both extremes of a closed form", async (out) => {
  const problem = cartTo("10 + 3 * p[0] - 4 * p[1]", 2);
  for (const [lowest, value, sign] of [[false, 20, 1], [true, 0, -1]]) {
    const options = { output: "end", sigma: 2, lowest, out, overwrite: true };
    const { worst } = (await findWorst(problem, options)).summary;
    assertNear(worst.value, value, 0.01);
    assertNear(Object.values(worst.inputs), [1.2 * sign, -1.6 * sign], 0.03);
  }
});

testWithFiles("worst maps each distribution to a standard normal", async (out) => {
  const problem = { ...CART, dispersions: { dist: { uniform: { min: 50, max: 150 } } } };
  const { worst } = (await findWorst(problem, { output: "cost", sigma: 1, out })).summary;
  const dist = 150 - 100 * tail(1);
  assertNear([worst.inputs.dist, worst.value], [dist, 0.012 * dist ** 2], 0.05);
});

testWithFiles("sensitivities match a closed form, also through derived parameters", async (out) => {
  // The cost is 12 d² / T³ - 12 d s / T² + 4 s² / T, at a distance d and an initial speed s.
  const problem = {
    ...CART,
    parameters: { half: 50, dist: "2 * half", speed: 0, duration: 10, idle: 3 },
    time: { final: "duration" },
    outputs: { push: "initial(u)" },
  };
  const { sensitivities: { cost, final_time, push } } =
    (await runStudy(problem, { sensitivities: true, out })).summary;
  const slopes = (result) => ["half", "dist", "speed", "duration", "idle"].map((by) => result[by]);
  assertNear(slopes(cost), [4.8, 2.4, -12, -36, 0], 0.01, "cost");
  assertNear(slopes(final_time), [0, 0, 0, 1, 0], 1e-4, "final_time");
  assertNear(slopes(push), [0.12, 0.06, -0.4, -1.2, 0], 1e-3, "push");
});

testWithFiles("a derivative at a kink, or on a ripple, is named", async (out) => {
  const outputs = {
    kinked: "dist + abs(dist - 100)",
    rippled: "dist + sin(2 * (dist - 100))",
    smooth: "dist",
  };
  const { warnings } = (await runStudy({ ...CART, outputs }, { sensitivities: true, out })).summary;
  assert.equal(warnings.length, 2);
  assert.match(warnings[0].message, /two sides.*: kinked by dist\./);
  assert.match(warnings[1].message, /times as long gives another: rippled by dist\./);
});

testWithFiles("a question that cannot be asked is refused", async (out) => {
  const ask = (question, problem, options, pattern) =>
    assertRefused(() => question(problem, { out, overwrite: true, ...options }), pattern);
  await ask(estimateRisk, CART, {}, /has no requirements/);
  await ask(estimateRisk, FAR, { requirement: "chep" }, /no requirement "chep".*cheap/);
  await ask(estimateRisk, FAR, { runs: 10 }, /--runs cannot be "10"/);
  await ask(estimateRisk, FAR, { set: { dist: 3 } }, /Nothing in this problem is random/);
  await ask(findWorst, FAR, {}, /Name a result with --output/);
  await ask(findWorst, FAR, { output: "cost", sigma: 0 }, /--sigma/);
});
