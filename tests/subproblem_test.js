import assert from "node:assert/strict";
import { EigenvalueDecomposition, Matrix, solve } from "ml-matrix";
import { solveQP } from "quadprog";
import { prepare } from "../lib/study/running/batch.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { Fast } from "../lib/methods/scp/fast.ts";
import { Paper } from "../lib/methods/scp/paper.ts";
import { select } from "../lib/methods/scp/select.ts";
import { TUNING } from "../lib/methods/scp/tuning.ts";
import { solveBatch } from "../mod.ts";
import { modelAndJob, TIMED_LANDING } from "./support/models.js";
import { assertConverged, assertNear, CPU_BACKENDS, mean } from "./support/testing.js";

/** K as one dense matrix, laid out from the blocks by hand. */
function denseRows(work) {
  const { nodes, states, controls, width, columns, rows, violationRow } = work;
  return work.block.flatMap((block, k) =>
    Array.from({ length: rows }, (_, row) => {
      const line = Array(nodes * width).fill(0);
      for (let j = 0; j < columns; j++) {
        line[k * width + (j < width ? j : j + width - controls)] = block[row * columns + j];
      }
      if (row < states) line[(k + 1) * width + row] = -1;
      if (row === violationRow) line[(k + 1) * width + states - 1] = 1;
      return { line, value: work.value[k][row], isDynamics: row < states };
    })
  );
}

/** The subproblem with slacks, by Goldfarb and Idnani's active-set method. The regions must be boxes. */
function solveDensely(work, costWeight, prox, penalty) {
  const rows = denseRows(work);
  const size = work.nodes * work.width;
  const all = size + 2 * rows.length;
  const unit = (at, sign) => Array.from({ length: all }, (_, i) => i === at ? sign : 0);
  const equal = [];
  const above = [];
  rows.forEach(({ line, value, isDynamics }, r) => {
    const slacked = [...line, ...Array(2 * rows.length).fill(0)];
    if (isDynamics) slacked[size + 2 * r] = 1;
    if (isDynamics || work.model.method === "fast") slacked[size + 2 * r + 1] = -1;
    (isDynamics ? equal : above).push([slacked.map((entry) => -entry), value]);
    above.push([unit(size + 2 * r, 1), 0], [unit(size + 2 * r + 1, 1), 0]);
  });
  work.point.forEach((point, k) => {
    const [low, high] = [-1e9, 1e9].map((far) => point.map(() => far));
    [low, high].forEach((corner) => work.project(k, corner));
    point.forEach((value, j) => {
      if (low[j] === high[j]) return equal.push([unit(k * work.width + j, 1), low[j] - value]);
      if (low[j] > -1e8) above.push([unit(k * work.width + j, 1), low[j] - value]);
      if (high[j] < 1e8) above.push([unit(k * work.width + j, -1), value - high[j]]);
    });
  });
  const linear = unit(0, 0).map((_, i) =>
    i >= size ? penalty : i >= size - work.width ? costWeight * work.cost[1 + i % work.width] : 0
  );
  const constraints = [...equal, ...above];
  const fromOne = (list) => [undefined, ...list];
  const { solution, message } = solveQP(
    fromOne(linear.map((_, i) => fromOne(unit(i, i < size ? prox : 1e-5)))),
    fromOne(linear.map((entry) => -entry)),
    fromOne(linear.map((_, i) => fromOne(constraints.map(([line]) => line[i])))),
    fromOne(constraints.map(([, bound]) => bound)),
    equal.length,
  );
  assert.equal(message, "");
  return { step: solution.slice(1, size + 1), slack: Math.max(...solution.slice(size + 1)) };
}

const LANDER = {
  extends: "lunar_landing",
  time: { step: [0.2, 0.33] },
  constraints: { sink: "v + 0.2 * h >= -0.7", low: "v >= -0.9" },
  solver: { nodes: 6 },
};

async function linearised(problem, method, iterations) {
  const { model, job } = await modelAndJob(problem, method, iterations);
  const solver = method === "fast" ? new Fast(model) : new Paper(model);
  solver.work.begin({ ...job, maxInnerIterations: 1_000_000, toleranceFactor: 1e-4 });
  solver.shoot.run();
  select(solver.work);
  solver.linearise.run();
  return solver;
}

for (const problem of ["landing", TIMED_LANDING, LANDER]) {
  Deno.test(`${problem.extends ?? problem}: σ is the largest eigenvalue of KᵀK, and the buffer covers its error`, async () => {
    const { work, power } = await linearised(problem, "paper", 2);
    const rows = denseRows(work);
    const slacks = (r) =>
      rows.flatMap(({ isDynamics }, other) => isDynamics ? (other === r ? [1, -1] : [0, 0]) : []);
    const K = new Matrix(rows.map(({ line }, r) => [...line, ...slacks(r)]));
    const largest = Math.max(
      ...new EigenvalueDecomposition(K.transpose().mmul(K), { assumeSymmetric: true })
        .realEigenvalues,
    );
    assertNear(power.run() / 1.1 / largest, 0.99, 0.0101);
  });
}

for (const [penalty, isExact] of [[400, true], [0.2, false]]) {
  Deno.test(`PIPG agrees with an active-set solver, with a penalty that is ${isExact ? "exact" : "too small"}`, async () => {
    const { work, power, pipg } = await linearised(
      // The default ratio of the step sizes suits the landing, and would take millions of iterations here.
      { ...LANDER, solver: { nodes: 6, paper: { penalty, omega: 20 } } },
      "paper",
      3,
    );
    const { step, slack } = solveDensely(work, work.settings.paper.cost_weight, 1, penalty);
    pipg.run(power.run());
    assert.equal(slack < 1e-6, isExact);
    assertNear(work.step.flatMap((part) => [...part]), step, 2e-4, "step");
  });

  Deno.test(`conjugate gradients agree with it too, with a penalty that is ${isExact ? "exact" : "too small"}`, async () => {
    const { work, conjugate } = await linearised(LANDER, "fast", 1);
    const { step, slack } = solveDensely(work, 1, 0.5, penalty);
    conjugate.run({ prox: 0.5, momentum: 0, penalty, tolerance: 0 });
    assert.equal(slack < 1e-6, isExact);
    assertNear(work.step.flatMap((part) => [...part]), step, 2e-4, "step");
  });
}

Deno.test("the Cholesky preconditioner is the inverse of K P Kᵀ + D, as a dense solve finds it", async () => {
  const { work, conjugate: { preconditioner } } = await linearised(
    "landing",
    "fast",
    2,
  );
  const { states, width, rows, intervals } = work;
  const prox = 0.2;
  const penalty = 0.5;
  for (const dual of work.dual) {
    dual.set(dual.map((one) => Math.max(-penalty, Math.min(penalty, one))));
  }
  preconditioner.prepare({ prox, penalty });
  const dynamics = denseRows(work).filter(({ isDynamics }) => isDynamics);
  // The landing fixes all its first states but the attitude, and all its last ones but the mass.
  const isFixed = (k, j) => j < states && (k === 0 ? j < 7 || j > 10 : k === intervals && j > 0);
  const KP = new Matrix(
    dynamics.map(({ line }) =>
      line.map((entry, at) => isFixed(Math.floor(at / width), at % width) ? 0 : entry)
    ),
  );
  const S = KP.mmul(KP.transpose());
  const ofDynamics = (vectors) => vectors.flatMap((vector) => [...vector.subarray(0, states)]);
  const dampings = ofDynamics(work.dual).map((dual, r) => {
    const { value } = dynamics[r];
    const damping = Math.min(1, prox * Math.abs(value) / (penalty - Math.sign(value) * dual));
    S.set(r, r, S.get(r, r) + TUNING.regularisation * (1 + S.get(r, r)) + damping);
    return damping;
  });
  assert.ok(dampings.includes(1) && dampings.some((damping) => damping < 1e-3));
  const gradient = work.perInterval().map((part, k) => part.map((_, i) => Math.sin(k * rows + i)));
  const found = work.perInterval();
  preconditioner.apply(gradient, found);
  const expected = solve(S, Matrix.columnVector(ofDynamics(gradient))).to1DArray();
  assertNear(ofDynamics(found), expected, 1e-9 * Math.hypot(...expected));
});

Deno.test("with it, 200 nodes take no more than twice the inner iterations of 16", async () => {
  const iterations = [];
  for (const nodes of [16, 200]) {
    const problem = { extends: "brachistochrone", solver: { nodes } };
    const { work, conjugate } = await linearised(problem, "fast", 1);
    iterations.push(conjugate.run({ prox: 2 / nodes, momentum: 0, penalty: 30, tolerance: 0.05 }));
    for (const { line, value } of denseRows(work)) {
      const change = line.reduce(
        (sum, entry, at) => sum + entry * work.step[Math.floor(at / work.width)][at % work.width],
        0,
      );
      assertNear(value + change, 0, 1e-5, "a row after the step");
    }
  }
  assert.ok(iterations[1] <= 2 * iterations[0], String(iterations));
});

/** A slew of a rigid body. Its quaternion keeps its length, and nothing changes the mass. */
const slew = (initial) => ({
  parameters: { J: [2, 3, 4], w0: [0.1, -0.1, 0.2] },
  time: { final: 5 },
  states: {
    q: { size: 4, initial, final: [1, 0, 0, 0] },
    w: { size: 3, initial: "w0", final: 0 },
    m: { initial: 1, final: 1 },
  },
  controls: { torque: { size: 3 } },
  dynamics: { q: "0.5 * qmul(q, [0, w])", w: "(torque - cross(w, J * w)) / (m * J)", m: 0 },
  minimize: "integral(dot(torque, torque))",
  dispersions: { w0: { uniform: { min: [-0.3, -0.3, -0.3], max: [0.3, 0.3, 0.3] } } },
  solver: { nodes: 12 },
});
const TURNED = "quat([0.9, -0.5, 0.7])";

Deno.test("each conserved quantity that is fixed at both ends has one dependent row", async () => {
  const inLastInterval = async (input) => {
    const { model } = await prepare(compileProblem(await loadSource(input)), "fast");
    return model.dependentRows.map((row) => row - 10 * model.shape.states);
  };
  // At the end only the quaternion's scalar part changes its length.
  assert.deepEqual(await inLastInterval(slew(TURNED)), [0, 7]);
  assert.deepEqual(await inLastInterval(slew(undefined)), [7]);
});

for (const backend of CPU_BACKENDS) {
  Deno.test(`${backend}: dependent rows cost a warm start few iterations`, async () => {
    const results = await solveBatch(slew(TURNED), { backend, runs: 32 });
    assertConverged(results);
    const iterations = mean(results.map(({ scpIterations }) => scpIterations));
    // They are 8, and 18 or more if those rows are treated like the others.
    assert.ok(iterations < 12, `${iterations} iterations`);
  });
}
