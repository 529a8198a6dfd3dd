// The fast method's own decisions, with no strategy round it.
import assert from "node:assert/strict";
import { Lanes } from "../lib/backends/simd/lanes.ts";
import { buildSimdProgram } from "../lib/backends/simd/program.ts";
import { OUTCOME } from "../lib/methods/scp/backend.ts";
import { Fast } from "../lib/methods/scp/fast.ts";
import { TUNING } from "../lib/methods/scp/tuning.ts";
import { modelAndJob } from "./support/models.js";

const SOLVERS = {
  reference: (model, job) => new Fast(model).solve(job),
  simd: (model, job) => new Lanes(buildSimdProgram(model), false).ask(job),
};

/** It has no path constraints, so the duals of its dynamics are all that it has. */
const OSCILLATOR = {
  time: { final: 3 },
  states: { x: { initial: 0, scale: 1 }, y: { initial: 1, scale: 1 } },
  controls: { u: { scale: 1 } },
  dynamics: { x: "(1 - y^2) * x - y + u", y: "x" },
  minimize: "integral(x^2 + y^2 + u^2)",
};

/** The projected gradient that `tolerance` bounds, from finite differences of the Lagrangian at a solution. */
function gradientAt(model, job, { trajectory, memory }) {
  const { work, shoot } = new Fast(model);
  const { nodes } = work;
  work.begin({ ...job, guess: trajectory, memory });
  const lagrangian = (k, j, nudge) => {
    work.point[k][j] += nudge;
    shoot.run();
    work.point[k][j] -= nudge;
    const terms = work.dual.flatMap((dual, k) => [...dual].map((one, i) => one * work.value[k][i]));
    return terms.reduce((sum, term) => sum + term, work.cost[0]);
  };
  let square = 0;
  for (let k = 0; k < nodes; k++) {
    const point = work.point[k].slice();
    const moved = point.map((value, j) =>
      value - (lagrangian(k, j, 1e-6) - lagrangian(k, j, -1e-6)) / 2e-6
    );
    work.project(k, moved);
    moved.forEach((value, j) => square += (value - point[j]) ** 2);
  }
  return Math.sqrt(nodes * square) / Math.min(1, Math.abs(work.cost[0]));
}

for (const [backend, solve] of Object.entries(SOLVERS)) {
  Deno.test(`${backend}: the gradient at a converged point is in proportion to the tolerance`, async () => {
    for (const tolerance of [0.03, 0.003, 0.0003]) {
      const problem = { ...OSCILLATOR, solver: { nodes: 16, fast: { tolerance } } };
      const { model, first } = await modelAndJob(problem, "fast", 1);
      const solution = await solve(model, { ...first, maxIterations: 500 });
      assert.equal(solution.outcome, OUTCOME.converged, `at ${tolerance}`);
      const gradient = gradientAt(model, first, solution);
      assert.ok(gradient <= TUNING.scatter * tolerance, `${gradient} passed for ${tolerance}`);
    }
  });

  Deno.test(`${backend}: a problem with no solution is given up early`, async () => {
    // Turning round from a speed of 1 to one of −1 in a time of 1 takes a force of 2.
    const problem = { extends: "bryson_denham", constraints: { force: "abs(u) <= 1" } };
    const { model, first } = await modelAndJob(problem, "fast", 1);
    const { outcome, iterations } = await solve(model, { ...first, maxIterations: 500 });
    assert.equal(outcome, OUTCOME.infeasible);
    assert.ok(iterations <= 2 * TUNING.patience, `${iterations} iterations`);
  });
}
