import { solveBatch } from "../../mod.ts";
import { HARD_OPTIMA } from "../problems/optima.js";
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
