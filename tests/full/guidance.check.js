import assert from "node:assert/strict";
import { join } from "node:path";
import { runStudy, solveBatch } from "../../mod.ts";
import { assertSameStudy, CART, columnsIn, read, softland, summaryIn } from "../support/studies.js";
import { assertConverged, assertNear, testWithFiles } from "../support/testing.js";

const LANDER = {
  parameters: { g: [0, -1.62], thrust_error: 0 },
  time: { guess: 60 },
  states: {
    r: { size: 2, initial: [-2000, 1500], final: 0 },
    v: { size: 2, initial: [60, -25], final: 0 },
    m: { initial: 8000 },
  },
  controls: { T: { size: 2, guess: "-8000 * g" } },
  dynamics: { r: "v", v: "(1 + thrust_error) * T / m + g", m: "-norm(T) / 3050" },
  constraints: {
    thrust: "8000 <= norm(T) <= 45000",
    pointing: "angle(T, [0, 1]) <= 50 * deg",
    ground: "r[1] >= 0",
  },
  minimize: "8000 - m",
  outputs: { miss: "norm(r)" },
  simulate: { hidden: ["thrust_error"] },
};

/** Flies a plan by the midpoint rule in small steps, with the equations written out again. */
function landerEnd(plan, error) {
  const steps = 2000;
  const intervals = plan.t.length - 1;
  const h = 1 / (steps * intervals);
  let state = [-2000, 1500, 60, -25, 8000];
  for (let k = 0; k < intervals; k++) {
    const rates = ([, , u, w, m], along) => {
      const [x, y, dilation] = ["T[0]", "T[1]", "dilation"]
        .map((name) => plan[name][k] + along * (plan[name][k + 1] - plan[name][k]));
      return [u, w, (1 + error) * x / m, (1 + error) * y / m - 1.62, -Math.hypot(x, y) / 3050]
        .map((rate) => rate * dilation);
    };
    for (let step = 0; step < steps; step++) {
      const middle = rates(state, step / steps).map((rate, i) => state[i] + h / 2 * rate);
      state = rates(middle, (step + 0.5) / steps).map((rate, i) => state[i] + h * rate);
    }
  }
  return state;
}

Deno.test("a thrust error of 3% misses by 47 m, as an independent integration says", async () => {
  const results = await solveBatch(LANDER, { sweep: "thrust_error=-0.03,0.03", backend: "simd" });
  assertConverged(results);
  for (const { trajectory, parameters, outputs } of results) {
    const [x, y] = landerEnd(trajectory, parameters.thrust_error);
    assertNear(outputs.miss, Math.hypot(x, y), 1e-4);
    assertNear(outputs.miss, 47, 1);
  }
});

Deno.test("landing_guided converges in its plans, and misses by a tenth of the open loop's", async () => {
  const fly = (set) => solveBatch("landing_guided", { runs: 100, backend: "simd", set });
  const guided = await fly({});
  const open = await fly({ "simulate.feedback": false, "simulate.replan": "null" });
  const total = (key) => guided.reduce((sum, result) => sum + result[key], 0);
  const worstButOne = (results) =>
    results.map(({ outputs }) => outputs.miss).sort((a, b) => b - a)[1];
  assertNear(total("plans") / guided.length, 10, 1);
  assert.ok(total("failedPlans") <= 0.01 * total("plans"));
  assert.ok(worstButOne(guided) <= 0.1 * worstButOne(open));
});

testWithFiles(
  "a guided sweep is the same in shards and when resumed, and --only shows each plan",
  async (folder) => {
    const problem = {
      ...CART,
      parameters: { ...CART.parameters, e: 0 },
      outputs: { miss: "x - dist" },
      simulate: {
        hidden: ["e"],
        states: { a: { initial: "u" } },
        stops: { a: [-6.5, 6.5] },
        processes: { gust: { sigma: 0.2, time: 1 } },
        dynamics: { a: "(u - a) / 0.05", v: "(1 + e) * a + gust" },
        navigation: { x: "x + noise(0.1)" },
        feedback: true,
        period: 0.1,
        replan: 2.5,
        latency: 0.2,
        events: { divert: { when: "x >= 70", set: { dist: 105 } } },
      },
      solver: { nodes: 5, audit: 2 },
    };
    Deno.writeTextFileSync(join(folder, "cart.json"), JSON.stringify(problem));
    const run = (...flags) =>
      softland(folder, 0, [
        "run",
        "cart.json",
        "--backend=simd",
        "--runs=30",
        "--sweep=e=-0.2,0.2",
        ...flags,
      ]);
    await run("--out=whole");
    for (const shard of [0, 1]) await run(`--shard=${shard}/2`, `--out=parts/${shard}`);
    await softland(folder, 0, ["merge", "parts", "--out=merged"]);
    assertSameStudy(join(folder, "merged"), join(folder, "whole"));
    // The true flights cost far more than their plans, and the audit must not take that for a gain.
    assertNear(summaryIn(folder, "whole").audit.worst, 0, 0.005);
    const rows = read(folder, "whole", "runs.csv").split("\n");
    Deno.writeTextFileSync(join(folder, "merged", "runs.csv"), rows.toSpliced(20, 30).join("\n"));
    await softland(folder, 0, ["run", "--resume", "--out=merged"]);
    assertSameStudy(join(folder, "merged"), join(folder, "whole"));
    const { out } = await run("--only=41", "--out=one");
    assert.match(
      out,
      /Plan 2, at t = 2.5[^]*Plan 4, at t = 7.5[^]*The true flight ended at t = 10/,
    );
    assert.equal(
      columnsIn(folder, "one", "runs.csv").miss[0],
      columnsIn(folder, "whole", "runs.csv").miss[41],
    );
  },
);

testWithFiles(
  "mars_touchdown_guided meets its requirements, and hardly depends on its grid",
  async (folder) => {
    const fly = async (set) =>
      (await runStudy("mars_touchdown_guided", {
        runs: 240,
        backend: "simd",
        out: folder,
        overwrite: true,
        set,
      })).summary;
    const { statistics: { requirements, guidance, outputs }, problem, warnings } = await fly({});
    assert.deepEqual([requirements.map(({ met }) => met), warnings], [
      [true, true, true, true],
      [],
    ]);
    assert.ok(guidance.failed_plans + guidance.relaxed_plans <= 0.01 * guidance.plans);
    const finer =
      (await fly({ "solver.nodes": 2 * problem.solver.nodes, "solver.audit": 0 })).statistics
        .outputs;
    const highest = ({ percentiles }) => percentiles.find(({ percent }) => percent === 99).value;
    for (const [name, output] of Object.entries(outputs)) {
      assertNear(highest(finer[name]), highest(output), 0.1 * highest(output) + 1e-9, name);
    }
  },
);
