import { affine } from "../../problem/graph/affine.ts";
import { compileJs } from "../../problem/graph/emit_js.ts";
import { evaluate, givensRead, pointsRead } from "../../problem/graph/walk.ts";
import type { Problem, Requirement } from "../../problem/language/problem.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import { lowerBound, rankAbove, runsNeeded, runsNeededAfter } from "./binomial.ts";
import { isUnreached } from "./guidance.ts";
import { type Rate, rateOf } from "./rates.ts";
import { isConverged, resultNames, type Runs } from "./runs.ts";

/** `missed` where the runs show that the probability is too low, and `not_shown` where they are too few to tell. */
export type Verdict = "met" | "missed" | "not_shown";

export interface RequirementResult extends Rate {
  name: string;
  holds: string;
  /** The one-sided lower confidence bound on the rate. The requirement is met if it is ≥ `probability`. */
  lower_bound: number;
  /** With no probability, it is `met` if it held in every run, and else `missed`. */
  verdict: Verdict;
  /**
   * How far the comparison is from failing, in the unit of its sides: in the worst converged run, and as a bound at
   * the requirement's probability and confidence. Below zero it fails.
   */
  margin: { worst: number | null; worst_run: number | null; bound: number | null };
  /**
   * `probability`, `met` and `runs_needed` are present if the requirement states a probability. In a sweep
   * it must be met at every point.
   */
  probability?: number;
  met?: boolean;
  runs_needed?: number;
  /** The runs that would show it if no further one failed. */
  runs_to_show?: number;
}

/** A side from which a requirement limits one result. `value` is null where the limit differs from run to run. */
export interface ResultLimit {
  requirement: string;
  side: "lower" | "upper";
  value: number | null;
}

/** The results that a requirement reads. */
export function resultsReadBy(problem: Problem, { comparisons }: Requirement): string[] {
  const names = resultNames(problem);
  return pointsRead(comparisons.flatMap(({ left, right }) => [left, right])).map((i) => names[i]);
}

/** The limits on a result, from the comparisons that are linear in it or in its absolute value, and read no other. */
export function limitsOn(problem: Problem, name: string): ResultLimit[] {
  const { graph: g, nominal } = problem;
  const result = g.input("point", resultNames(problem).indexOf(name));
  return problem.requirements.flatMap(({ name: requirement, comparisons }) =>
    comparisons.flatMap(({ left, right, equal }) => {
      const excesses = left.op === "abs" && !equal
        ? [left.args[0], g.neg(left.args[0])].map((one) => g.sub(one, right))
        : [g.sub(left, right), ...equal ? [g.sub(right, left)] : []];
      return excesses.flatMap((excess): ResultLimit[] => {
        const { offset, terms } = affine(g, excess);
        if (terms.size !== 1 || !terms.has(result)) return [];
        const [level, slope] = evaluate([offset, terms.get(result)!], nominal);
        const value = givensRead([excess]).length > 0 ? null : -level / slope + 0;
        return slope ? [{ requirement, side: slope > 0 ? "upper" : "lower", value }] : [];
      });
    })
  );
}

/** Judges one run by its parameters and its results. It gives each comparison's margin, which holds until the next call. */
export function marginRule(
  { graph }: Problem,
  { comparisons }: Requirement,
): (given: Float64Array, results: Float64Array) => { holds: boolean; margins: Float64Array } {
  const differences = compileJs(comparisons.map(({ left, right }) => graph.sub(right, left)));
  const margins = new Float64Array(comparisons.length);
  return (given, results) => {
    differences(margins, given, results);
    comparisons.forEach(({ equal }, i) => equal && (margins[i] = -Math.abs(margins[i])));
    const holds = comparisons.every(({ strict }, i) => margins[i] === 0 ? !strict : margins[i] > 0);
    return { holds, margins };
  };
}

/** Judges a requirement on some rows. A run that did not converge counts against it, and so does one that waited in vain for its end. */
export function requirementJudge(
  problem: Problem,
  requirement: Requirement,
  runs: Runs,
): (rows: Uint32Array) => RequirementResult {
  const { name, text, probability, confidence } = requirement;
  const marginsOf = marginRule(problem, requirement);
  const [inputs, results] = [problem.varied, resultNames(problem)].map((names) =>
    names.map((one) => runs.columns.get(one)!)
  );
  const [given, point] = [inputs, results].map(({ length }) => new Float64Array(length));
  const columns = simulationColumns(problem);
  const known = (value: number): number | null => Number.isFinite(value) ? value + 0 : null;
  return (rows) => {
    const margins = new Float64Array(rows.length).fill(-Infinity);
    let count = 0;
    let worst = -1;
    rows.forEach((row, r) => {
      if (!isConverged(runs, row) || (columns?.mustReach && isUnreached(runs, columns, row))) {
        return;
      }
      inputs.forEach((column, i) => given[i] = column[row]);
      results.forEach((column, i) => point[i] = column[row]);
      const judged = marginsOf(given, point);
      if (judged.holds) count++;
      const margin = Math.min(...judged.margins);
      if (Number.isNaN(margin)) return;
      margins[r] = margin;
      if (worst < 0 || margin < margins[worst]) worst = r;
    });
    const of = rows.length;
    const margin = {
      worst: known(margins[worst]),
      worst_run: runs.columns.get("run")?.[rows[worst]] ?? null,
      bound: probability === undefined
        ? null
        : known(margins.toSorted()[of - rankAbove(of, probability, confidence)]),
    };
    const lower_bound = lowerBound(count, of, confidence);
    const result = { name, holds: text, ...rateOf(count, of, confidence), lower_bound, margin };
    if (probability === undefined) return { ...result, verdict: count < of ? "missed" : "met" };
    const met = lower_bound >= probability;
    const isMissed = 1 - lowerBound(of - count, of, confidence) < probability;
    return {
      ...result,
      verdict: met ? "met" : isMissed ? "missed" : "not_shown",
      probability,
      met,
      runs_needed: runsNeeded(probability, confidence),
      runs_to_show: runsNeededAfter(of - count, probability, confidence),
    };
  };
}

/** A requirement over all runs of a sweep, with the verdict and the bound of its worst point. */
export function atWorstPoint(
  pooled: RequirementResult,
  points: RequirementResult[],
): RequirementResult {
  if (pooled.met === undefined) return pooled;
  const verdict = (["missed", "not_shown", "met"] as const).find((one) =>
    points.some(({ verdict }) => verdict === one)
  )!;
  const bounds = points.map(({ margin }) => margin.bound);
  return {
    ...pooled,
    verdict,
    met: verdict === "met",
    margin: {
      ...pooled.margin,
      bound: bounds.includes(null) ? null : Math.min(...bounds as number[]),
    },
    runs_to_show: Math.max(...points.map(({ runs_to_show }) => runs_to_show!)),
  };
}
