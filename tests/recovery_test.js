import assert from "node:assert/strict";
import { OUTCOME } from "../lib/methods/scp/backend.ts";
import { InteriorPointSolver } from "../lib/solver/attempts/interior_point_solver.ts";
import { nextMove } from "../lib/solver/recovery/next_move.ts";
import { replanPolicy } from "../lib/solver/recovery/policy.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { Solver } from "../lib/solver/running/solver.ts";
import { prepare } from "../lib/study/running/batch.ts";

const STUDY = { budget: 100, scpAttempts: 3, persists: true, fallsBack: true, guesses: [4, 0] };
const REPLAN = replanPolicy(
  { fast: { max_iterations: 100 }, check: { terminal_tolerance: 0.002 } },
  true,
);

/** An attempt of ten iterations that has ended with a status. */
function step(kind, status, { level = 0, shortfall = 0, ...result } = {}) {
  const isSettled = status === "converged" || status === "unverified";
  return {
    action: "begin",
    level,
    attempt: { kind, maxIterations: 50 },
    result: {
      status,
      outcome: isSettled ? OUTCOME.converged : OUTCOME.iterationLimit,
      iterations: 10,
      steps: 2,
      neededSteps: 2,
      wasWellScaled: true,
      flight: { finite: true, results: [0, shortfall] },
      check: { worst: "limit" },
      ...result,
    },
  };
}

const unsettled = step("warm", "iteration_limit");
const finding = step("interior_point", "infeasible");
const WATCHFUL = { ...STUDY, repairCost: { tolerance: 0.002, maximize: false } };

/** A solution with a cost of 10 that has failed the flight check twice over, and its repair. */
function mendedAt(cost) {
  const at = (cost) => ({
    flight: { finite: true, results: [cost] },
    check: { use: 2 },
    tolerances: { costSize: 10 },
  });
  return [step("warm", "unverified", at(10)), {
    ...step("warm", "converged", at(cost)),
    action: "tighten",
  }];
}

for (
  const [name, policy, history, move] of [
    ["a repair that costs what the error was worth", WATCHFUL, mendedAt(10.03), { action: "stop" }],
    ["a repair that has lost ground", WATCHFUL, mendedAt(10.06), {
      action: "interior_point",
      level: 0,
    }],
    ["a failed search after that", WATCHFUL, [...mendedAt(10.06), finding], { action: "stop" }],
    ["a converged case", STUDY, [step("warm", "converged")], { action: "stop" }],
    ["a spent budget", { ...STUDY, budget: 10 }, [unsettled], { action: "stop" }],
    ["too few iterations", STUDY, [unsettled], { action: "go_on" }],
    ["unfit scales", STUDY, [step("cold", "unverified", { wasWellScaled: false })], {
      action: "rescale",
    }],
    ["too few steps", STUDY, [step("warm", "unverified", { neededSteps: 4 })], {
      action: "refine",
    }],
    ["another miss", STUDY, [step("warm", "unverified")], { action: "tighten" }],
    ["SCP that does not settle", STUDY, [unsettled, unsettled], {
      action: "interior_point",
      level: 0,
    }],
    ["one finding of infeasibility", STUDY, [unsettled, finding], {
      action: "new_guess",
      level: 0,
      guess: 4,
    }],
    ["two such findings", STUDY, [unsettled, finding, finding], { action: "stop" }],
    ["two with even nodes", { ...STUDY, relaxation: { kind: "node_spacing" } }, [
      unsettled,
      finding,
      finding,
    ], { action: "interior_point", level: 1 }],
    ["a re-plan that does not settle", REPLAN, [unsettled], { action: "begin", level: 1 }],
    ["a relaxed plan that meets all", REPLAN, [step("further", "converged", { level: 1 })], {
      action: "stop",
    }],
    ["a relaxed plan that falls short", REPLAN, [
      step("further", "converged", { level: 1, shortfall: 0.1 }),
    ], { action: "begin", level: 2 }],
  ]
) {
  Deno.test(`after ${name} comes ${move.action}`, () =>
    assert.deepEqual(nextMove(policy, history), move));
}

Deno.test("an infeasible case with a trigger and a free time keeps to its budget, and reports all of it", async () => {
  for (const [budget, status] of [[90, "iteration_limit"], [120, "infeasible"]]) {
    const problem = compileProblem(
      await loadSource({
        parameters: { reserve: 10 },
        time: { guess: 6, max: 8 },
        states: { x: { initial: 0, final: 6 }, v: { initial: 0, final: 0 }, used: { initial: 0 } },
        controls: { u: {} },
        dynamics: { x: "v", v: "u", used: "u^2" },
        constraints: {
          zone: { when: "x > 2 and x < 4", holds: "v <= 5" },
          fuel: "used <= reserve",
        },
        minimize: "t + used",
        solver: { fast: { max_iterations: budget } },
      }),
      ["reserve"],
    );
    using solver = await Solver.open(await prepare(problem, "fast"), { backend: "reference" }, {
      jobs: 1,
    });
    const { run } = InteriorPointSolver.prototype;
    let made = 0;
    InteriorPointSolver.prototype.run = async function (...args) {
      const result = await run.apply(this, args);
      made += result.history.length;
      return result;
    };
    try {
      // It takes 12 × 6² / 8³ = 0.84.
      const { figures, history } = await solver.solve(Float64Array.of(0.3));
      for (const { kind, iterations } of history) if (kind !== "interior_point") made += iterations;
      assert.deepEqual([figures.status, figures.iterations, figures.worst], [status, made, "fuel"]);
      assert.ok(made <= budget, `${made} iterations`);
    } finally {
      InteriorPointSolver.prototype.run = run;
    }
  }
});
