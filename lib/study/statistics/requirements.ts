import { compileJs } from "../../problem/graph/emit_js.ts";
import type { Problem, Requirement } from "../../problem/language/problem.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import { lowerBound, runsNeeded } from "./binomial.ts";
import { isUnreached } from "./guidance.ts";
import { type Rate, rateOf } from "./rates.ts";
import { isConverged, resultNames, type Runs } from "./runs.ts";

export interface RequirementResult extends Rate {
  name: string;
  holds: string;
  /** The one-sided lower confidence bound on the rate. The requirement is met if it is ≥ `probability`. */
  lower_bound: number;
  /**
   * `probability`, `met` and `runs_needed` are present if the requirement states a probability. In a sweep
   * it must be met at every point.
   */
  probability?: number;
  met?: boolean;
  runs_needed?: number;
}

/** Judges a requirement on some rows. A run that did not converge counts against it, and so does one that waited in vain for its end. */
export function requirementJudge(
  problem: Problem,
  requirement: Requirement,
  runs: Runs,
): (rows: Uint32Array) => RequirementResult {
  const { name, text, comparisons, probability, confidence } = requirement;
  const differences = compileJs(
    comparisons.map(({ left, right }) => problem.graph.sub(left, right)),
  );
  const [inputs, results] = [problem.varied, resultNames(problem)].map((names) =>
    names.map((one) => runs.columns.get(one)!)
  );
  const [given, point, values] = [inputs, results, comparisons].map(({ length }) =>
    new Float64Array(length)
  );
  const columns = simulationColumns(problem);
  const holdsIn = (row: number): boolean => {
    if (columns?.mustReach && isUnreached(runs, columns, row)) return false;
    inputs.forEach((column, i) => given[i] = column[row]);
    results.forEach((column, i) => point[i] = column[row]);
    differences(values, given, point);
    return comparisons.every(({ equal, strict }, i) =>
      values[i] === 0 ? !strict : !equal && values[i] < 0
    );
  };
  return (rows) => {
    const { length: count } = rows.filter((row) => isConverged(runs, row) && holdsIn(row));
    const result = {
      name,
      holds: text,
      ...rateOf(count, rows.length, confidence),
      lower_bound: lowerBound(count, rows.length, confidence),
    };
    if (probability === undefined) return result;
    return {
      ...result,
      probability,
      met: result.lower_bound >= probability,
      runs_needed: runsNeeded(probability, confidence),
    };
  };
}
