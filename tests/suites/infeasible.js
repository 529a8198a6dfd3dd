import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { assertConverged, inRepo, testWithFiles } from "../support/testing.js";

/** The fuel in the tank, and how near to it a case may go either way: 0.5% of it. */
const TANK = 306;
const DOUBT = 0.005 * TANK;

export function testFuelShortage(backend, runs) {
  testWithFiles(
    `${backend}: the runs that need more fuel than there is are infeasible at the dry mass`,
    async () => {
      const problem = inRepo("tests/problems/short_of_fuel.yaml");
      const limited = await solveBatch(problem, { backend, runs });
      const free = await solveBatch({ extends: problem, constraints: { dry: null } }, {
        backend,
        runs,
      });
      assertConverged(free);
      const needed = ({ run }) => free[run].outputs.fuel;
      assertConverged(limited.filter((result) => needed(result) < TANK - DOUBT));
      // A run that needs just what there is may also end as `iteration_limit`, with a
      // trajectory that can be flown.
      const isOnTheEdge = (result) =>
        result.status === "iteration_limit" && result.maxViolation <= 0.001;
      const failed = limited.filter((result) =>
        needed(result) > TANK + DOUBT || !(result.status === "converged" || isOnTheEdge(result))
      );
      assert.deepEqual(
        new Set(failed.map(({ status, worstConstraint }) => `${status} at ${worstConstraint}`)),
        new Set(["infeasible at dry"]),
      );
    },
  );
}
