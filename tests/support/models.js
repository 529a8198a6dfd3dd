import { prepare } from "../../lib/study/running/batch.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import { compileProblem } from "../../lib/problem/language/problem.ts";
import { Reference } from "../../lib/methods/scp/reference.ts";
import { coldAttempt, paperAttempt } from "../../lib/solver/starts/scp_starts.ts";

/** A model, the `first` job of its nominal case, and the `job` after some iterations, when limits have begun to bind. */
export async function modelAndJob(input, method, iterations = 4) {
  const problem = compileProblem(await loadSource(input));
  const { tools, scaler, model, nominalSolution } = await prepare(problem, method);
  const nominal = Float64Array.from(problem.nominal);
  const attempt = method === "fast"
    ? coldAttempt(tools, nominal, 0)
    : paperAttempt(tools, nominal, 0, nominalSolution.best);
  const first = scaler.job(nominal, attempt);
  const { trajectory, memory } = await new Reference(model).solve({
    ...first,
    maxIterations: iterations,
  });
  return {
    problem,
    model,
    scaler,
    nominal,
    attempt,
    first,
    job: { ...first, guess: trajectory, memory },
  };
}

/** The landing with every kind of row: bounds on the intervals, and a clock. */
export const TIMED_LANDING = { extends: "landing", time: { step: [0.3, 0.62], max: 6 } };

/** A small problem with every kind of row, and with enough nodes for sums in groups. */
export const TIMED_WALL = {
  extends: "bryson_denham",
  time: { step: [0.03, 0.07] },
  solver: { nodes: 20 },
};

/** Small enough to compile many times, with a path constraint, and with cases that take different ways. */
export const WALL = {
  extends: "bryson_denham",
  parameters: { top: 0.15 },
  constraints: { wall: "x <= top" },
  dispersions: { top: { uniform: { min: 0.1, max: 0.3 } } },
  solver: { nodes: 8 },
};

/** A chain of masses on cubic springs, pushed from rest by a force on some of them. */
export function chain(masses, forces, nodes) {
  const at = (i) => i < 0 || i === masses ? "0" : `x[${i}]`;
  const spring = (i, j) => `(${at(j)} - ${at(i)}) + 0.2 * (${at(j)} - ${at(i)})^3`;
  return {
    time: { final: 6 },
    states: { x: { size: masses, initial: 0.2 }, v: { size: masses, initial: 0 } },
    controls: { u: { size: forces } },
    dynamics: {
      x: "v",
      v: Array.from(
        { length: masses },
        (_, i) => `${spring(i, i - 1)} + ${spring(i, i + 1)}${i < forces ? ` + u[${i}]` : ""}`,
      ),
    },
    constraints: { force: "-0.05 <= u <= 0.05", speed: "v[0] >= -0.1" },
    minimize: "integral(dot(x, x) + dot(v, v) + dot(u, u))",
    solver: { nodes },
  };
}
