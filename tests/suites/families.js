import assert from "node:assert/strict";
import { solveBatch } from "../../mod.ts";
import { FAMILIES } from "../support/families.js";

/** Of the first `count` problems of each family, none may be infeasible or 0.5% off, and 99.5% must converge. */
export function testFamilies(backend, count, families = FAMILIES) {
  for (const [family, draw] of Object.entries(families)) {
    Deno.test(`${backend}: ${count} problems of the family ${family} agree with their closed form`, async () => {
      const wrong = [];
      const unsolved = [];
      for (let number = 0; number < count; number++) {
        const { problem, optimum } = draw(number);
        const [{ status, cost }] = await solveBatch(problem, { backend });
        const isOff = status === "converged" && !(Math.abs(cost / optimum - 1) <= 0.005);
        const finding = `${number}: ${status} at ${cost / optimum} times the optimum`;
        if (isOff || status === "infeasible") wrong.push(finding);
        else if (status !== "converged") unsolved.push(finding);
      }
      assert.deepEqual(wrong, []);
      assert.ok(unsolved.length <= 0.005 * count, unsolved.join("\n"));
    });
  }
}
