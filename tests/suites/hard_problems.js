import { solveBatch } from "../../mod.ts";
import { HARD_OPTIMA, VERDICT_OPTIMA } from "../problems/optima.js";
import { assertConverged, assertNear, inRepo, testWithFiles } from "../support/testing.js";

export const hardProblem = (name) => inRepo(`tests/problems/hard/${name}.yaml`);

export function testHardProblems(backend, names = Object.keys(HARD_OPTIMA)) {
  for (const name of names) {
    const [optimum, tolerance] = HARD_OPTIMA[name];
    testWithFiles(`${backend}: ${name} reaches its optimum on default settings`, async () => {
      const results = await solveBatch(hardProblem(name), { backend });
      assertConverged(results);
      assertNear(results[0].cost, optimum, tolerance * (optimum || 1), name);
    });
  }
}

export const verdictProblem = (name) => inRepo(`tests/problems/verdicts/${name}.yaml`);

/** Problems in which a solver and a careless check would agree on a wrong answer. */
export function testVerdicts(backend, names = Object.keys(VERDICT_OPTIMA)) {
  for (const name of names) {
    const [optimum, tolerance] = VERDICT_OPTIMA[name];
    testWithFiles(`${backend}: ${name} is truly converged, at its optimum`, async () => {
      const results = await solveBatch(verdictProblem(name), { backend });
      assertConverged(results);
      assertNear(results[0].cost, optimum, tolerance * optimum, name);
    });
  }
}
