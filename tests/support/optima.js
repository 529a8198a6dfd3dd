import narrow from "../../fixtures/optima/landing_optima.csv" with { type: "text" };
import wide from "../../fixtures/optima/landing_wide_optima.csv" with { type: "text" };
import { solveBatch } from "../../mod.ts";
import { assertConverged } from "./testing.js";

// The best known optima of the landing, by SciPy's SLSQP on 10 nodes. `deno task optima` finds them
// again with IPOPT.
const rowsOf = (text) =>
  text.trim().split("\n").slice(1).map((line) => line.split(",").map(Number));
export const NARROW = rowsOf(narrow);
export const WIDE = rowsOf(wide);

/** Solves the cases of a table of optima, and gives each one's relative excess of fuel over its optimum. */
export async function excesses(problem, rows, options, metre = 1) {
  const cases = rows.map((row) => ({ r_init: row.slice(0, 3).map((value) => value * metre) }));
  const results = await solveBatch(problem, { ...options, cases });
  assertConverged(results);
  return results.map((result, i) => ({ ...result, excess: result.outputs.fuel / rows[i][3] - 1 }));
}

export const fuelOf = (results) => results.map(({ outputs }) => outputs.fuel);
