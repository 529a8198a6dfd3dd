import assert from "node:assert/strict";
import { Equations } from "../lib/methods/interior_point/equations.ts";
import { addGradient, dot, Program } from "../lib/methods/interior_point/program.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { solveTask } from "../lib/solver/recovery/recovery.ts";
import { studyPolicy } from "../lib/solver/recovery/policy.ts";
import { SPECULATIVE_ITERATIONS } from "../lib/solver/attempts/attempt.ts";
import { InteriorPointSolver } from "../lib/solver/attempts/interior_point_solver.ts";
import { roughStart } from "../lib/solver/starts/interior_point_starts.ts";
import { buildSystem } from "../lib/transcription/formulation/system.ts";
import { StepControl } from "../lib/methods/interior_point/step_control.ts";
import { evenMesh, meshOf } from "../lib/transcription/mesh/mesh.ts";
import { phaseFactors } from "../lib/transcription/scaling/phase_scales.ts";
import { assertNear, inRepo, testWithFiles } from "./support/testing.js";

async function solverOf(input) {
  const problem = compileProblem(await loadSource(input));
  return [new InteriorPointSolver(buildSystem(problem)), Float64Array.from(problem.nominal)];
}

const wave = (i, rate) => Math.sin(rate * (i + 1) ** 1.5);

// The last has the mean rows of an algebraic equality.
const PENDULUM = {
  time: { final: 3 },
  states: { p: { size: 2, initial: [1, 0], final: [0, null] }, v: { size: 2, initial: 0 } },
  controls: { u: {}, lam: {} },
  dynamics: { p: "v", v: "-2 * lam * p + u * [p[1], -p[0]] - [0, 9.81]" },
  constraints: { rod: "dot(v, v) - 2 * lam - 9.81 * p[1] == 0" },
  minimize: "integral(u^2)",
};

for (
  const [name, input, isStiff] of [["landing"], ["mars_landing"], ["booster"], [
    "the landing by implicit steps",
    "landing",
    true,
  ], ["a pendulum", PENDULUM]]
) {
  Deno.test(`the interior-point solver has the exact derivatives of ${name}`, async () => {
    const [solver, parameters] = await solverOf(input ?? name);
    const equations = new Equations(solver.system);
    const mesh = meshOf(solver.system.problem, 20);
    const { guess, scaling } = solver.numbered(parameters, { number: 0, mesh });
    const program = new Program(equations, { mesh, steps: 3, samples: 4 }, parameters);
    program.phaseFactors = phaseFactors(solver.system, guess, scaling.scales, false);
    program.floors = scaling.scales.map((scale) => 1e-3 * scale);
    new StepControl(program, isStiff);
    program.given = equations.given(parameters, guess, scaling, 4, 0.01);
    const { rows, hessian: { entries, base, first } } = program;
    const scales = Float64Array.from(first, (_, i) => program.scaleOf(scaling, i));
    const z = Float64Array.from(guess.flatMap((point) => [...point]))
      .map((value, i) => value + 0.01 * scales[i] * wave(i, 1));
    // No equation reads an integral, and `evaluate` overwrites it.
    const isOwn = (variable) => !program.isIntegral(variable);
    const way = scales.map((scale, i) => isOwn(i % program.width) ? scale * wave(i, 2) : 0);
    const sizes = rows.map(({ variable, constraint }) =>
      scaling.scales[variable] ?? scaling.sizes[constraint]
    );
    const multipliers = Float64Array.from(sizes, (size, r) => wave(r, 3) / size);
    const at = (step) => {
      const point = z.map((value, i) => value + step * way[i]);
      const values = new Float64Array(rows.length);
      const gradient = new Float64Array(z.length);
      program.evaluate(point.slice(), values);
      program.linearise(point, 0, multipliers);
      rows.forEach((row, r) => addGradient(row, multipliers[r], gradient));
      return { values, gradient };
    };
    const step = 1e-6;
    const [before, after] = [at(-step), at(step), at(0)];
    const assertSlope = (found, key, i, size) => {
      const slope = (after[key][i] - before[key][i]) / (2 * step);
      assertNear(found, slope, 1e-5 * (size + Math.abs(slope)), `entry ${i} of the ${key}`);
    };
    rows.forEach((row, r) =>
      isOwn(row.variable) && assertSlope(dot(row, way), "values", r, sizes[r])
    );
    const product = new Float64Array(z.length);
    first.forEach((start, i) => {
      for (let j = start; j <= i; j++) {
        product[i] += entries[base[i] + j] * way[j];
        if (j < i) product[j] += entries[base[i] + j] * way[i];
      }
    });
    product.forEach((value, i) => assertSlope(value, "gradient", i, 1 / scales[i]));
  });
}

testWithFiles("a violation that no single row shows still raises the penalty", async () => {
  const [solver, parameters] = await solverOf({
    extends: inRepo("tests/problems/short_of_fuel.yaml"),
    parameters: { r_init: [-2130.806, 1509.621], v_init: [60.69084, -25.12852], c: 3017.959 },
    dispersions: null,
  });
  const from = { ...roughStart(4, evenMesh([16])), maxIterations: SPECULATIVE_ITERATIONS };
  const { status, check } = await solver.run(parameters, from);
  assert.deepEqual([status, check.worst], ["infeasible", "dry"]);
});

Deno.test("a case that is infeasible on one side of an obstacle is solved on the other", async () => {
  const [solver, parameters] = await solverOf({
    extends: "obstacle",
    constraints: { late: "final(t) <= 20" },
  });
  const long = await solver.run(parameters, roughStart(0, evenMesh([16])));
  assertNear(long.flight.finalTime, 11.245, 0.05, "the long way");
  const [hurried] = await solverOf({
    extends: "obstacle",
    states: { p: { size: 2, initial: 0, final: "goal", guess: { from: [0, -2], to: [10, -2] } } },
    constraints: { late: "final(t) <= 10.5" },
  });
  const { problem } = hurried.system;
  const stuck = {
    kind: "interior_point",
    guess: long.points,
    steps: long.steps,
    start: "least_violation",
  };
  const { best, history } = await solveTask({
    policy: studyPolicy(problem, "fast", { start: 0, hasEvenNodes: false }),
    settings: problem.settings,
    search: ({ guess }) => ({
      attempt: guess === undefined ? stuck : roughStart(guess, evenMesh([16])),
      run: (attempt) => hurried.run(parameters, attempt),
    }),
  });
  assert.deepEqual([history[0].status, best.status], ["infeasible", "converged"]);
  assertNear(best.flight.finalTime, 10.203, 0.05, "the short way");
});
