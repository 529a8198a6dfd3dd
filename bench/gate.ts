/** Holds a problem's outputs and requirements against a baseline. */
import type { Problem } from "../lib/problem/language/problem.ts";
import { simulationOf } from "../lib/problem/language/simulation.ts";
import { type Baseline, type DesignFigures, mainOutput } from "../lib/study/baselines/baseline.ts";
import { figure, percent } from "../lib/study/report/wording.ts";
import type { CaseRow } from "../lib/study/running/result.ts";
import { describe } from "../lib/study/statistics/describe.ts";
import { isExceeded } from "../lib/study/statistics/guidance.ts";
import { limitsOn, requirementJudge } from "../lib/study/statistics/requirements.ts";
import { convergedRows, pick, resultNames, runsOf } from "../lib/study/statistics/runs.ts";

/** One figure that was compared. It is a regression if it has a `fault`. `advice` is a change that is none. */
export interface Finding {
  subject: string;
  fault?: string;
  advice?: string;
}

/** Beside its tolerance, an output may move by this fraction of its standard deviation, as rounding moves single cases. */
const SCATTER = 0.25;
const WORDS = {
  mean: "mean",
  std: "standard deviation",
  p05: "5th percentile",
  p50: "median",
  p95: "95th percentile",
};

export function designFiguresOf(problem: Problem, results: CaseRow[]): DesignFigures {
  const runs = runsOf(problem, results);
  const rows = convergedRows(runs);
  const rounded = (value: number | null): number | null => value && +value.toPrecision(9);
  return {
    outputs: Object.fromEntries(
      resultNames(problem).map((name) => {
        const { count, mean, std, percentiles } = describe(
          pick(runs.columns.get(name)!, rows).filter(Number.isFinite),
        );
        const [p05, p50, p95] = [5, 50, 95].map((at) =>
          rounded(percentiles.find(({ percent }) => percent === at)!.value)
        );
        return [name, { count, mean: rounded(mean), std: rounded(std), p05, p50, p95 }];
      }),
    ),
    requirements: Object.fromEntries(problem.requirements.map((requirement) => {
      const judge = requirementJudge(problem, requirement, runs);
      const { count, rate, verdict, margin } = judge(Uint32Array.from(results.keys()));
      return [requirement.name, { count, rate, worst_margin: rounded(margin.worst), verdict }];
    })),
    exceeded: Object.fromEntries(
      (simulationOf(problem)?.vehicle.constraints ?? []).filter(({ isPoint }) => !isPoint).map((
        { name, tolerance },
      ) => [
        name,
        rows.filter((row) => {
          const { excesses, excessAmounts } = results[row].flown!;
          return isExceeded(problem, tolerance, excesses[name], excessAmounts[name]);
        }).length,
      ]),
    ),
  };
}

/** `resolutions` are what the solver's own tolerance is worth in each result. */
export function compareDesign(
  problem: Problem,
  results: CaseRow[],
  expected: DesignFigures,
  tolerances: Baseline["tolerances"],
  resolutions: number[],
): Finding[] {
  const found = designFiguresOf(problem, results);
  const cases = results.length;
  const outputs = Object.entries(expected.outputs).flatMap(([name, then]): Finding[] => {
    const subject = `output ${name}`;
    const now = found.outputs[name];
    if (now === undefined) {
      return [{
        subject,
        fault: `the baseline has the output ${name}, and the problem no longer does`,
      }];
    }
    const stated = tolerances.outputs[name];
    // The main output has tolerances of its own.
    if (name === mainOutput(problem) && stated === undefined) return [];
    const size = Math.abs(then.mean ?? 0);
    const spread = then.std ?? 0;
    const allowed = stated === undefined
      ? Math.max(1, 4 / Math.sqrt(cases)) * (tolerances.output * size + SCATTER * spread) +
        (resolutions[resultNames(problem).indexOf(name)] ?? 0)
      : stated * Math.max(size, spread);
    const sides = new Set(limitsOn(problem, name).map(({ side }) => side));
    const moved = (Object.keys(WORDS) as (keyof typeof WORDS)[]).flatMap((key) => {
      const [before, after] = [then[key], now[key]];
      if (before === null || (after !== null && Math.abs(after - before) <= allowed)) return [];
      const isSafer = stated === undefined && after !== null && sides.size === 1 &&
        (key === "std" || sides.has("upper") ? after < before : after > before);
      return {
        isSafer,
        text: `the ${WORDS[key]} of ${name} in the first ${cases} cases is ${
          problem.units.after(figure(after), name)
        }, and the baseline has ${figure(before)} (tolerance ${figure(allowed, 2)})`,
      };
    });
    const fault = moved.find(({ isSafer }) => !isSafer)?.text;
    return [{
      subject,
      fault,
      advice: fault || moved.length === 0
        ? undefined
        : `${moved[0].text}, which is farther from its limit`,
    }];
  });
  // A case on the very limit may fall either way.
  const byRounding = Math.max(1, tolerances.requirement * cases);
  const requirements = Object.entries(expected.requirements).map(([name, then]): Finding => {
    const subject = `requirement ${name}`;
    const now = found.requirements[name];
    if (now === undefined) {
      return {
        subject,
        fault: `the baseline has the requirement ${name}, and the problem no longer does`,
      };
    }
    const isLost = then.verdict === "met" && now.verdict !== "met";
    const isOff = isLost || then.count - now.count > byRounding;
    const isThin = then.worst_margin! > 0 && now.worst_margin! < then.worst_margin! / 2;
    return {
      subject,
      advice: isThin && !isOff
        ? `the worst margin of ${name} has fallen from ${figure(then.worst_margin, 3)} to ${
          figure(now.worst_margin, 3)
        }`
        : undefined,
      fault: isOff
        ? `the requirement ${name} held in ${now.count} of the first ${cases} cases, and in the baseline in ${then.count}${
          isLost
            ? ". It is no longer met"
            : ` (tolerance ${percent(tolerances.requirement)}, or one case)`
        }`
        : undefined,
    };
  });
  const limits = Object.entries(found.exceeded).map(([name, count]): Finding => {
    const before = expected.exceeded[name] ?? 0;
    return {
      subject: `limit ${name}`,
      fault: count - before > byRounding
        ? `${count} of the first ${cases} flights exceed the limit ${name}, and in the baseline ${before} did`
        : undefined,
    };
  });
  return [...requirements, ...limits, ...outputs];
}
