import type { SolvedCase } from "../lib/batch/batch.ts";
import type { Cases } from "../lib/cases/cases.ts";
import { likelyCause } from "../lib/diagnosis/likely_cause.ts";
import { aligned } from "../lib/report/aligned.ts";
import { figure } from "../lib/report/wording.ts";
import type { AttemptKind } from "../lib/strategy/solve_result.ts";

const KINDS: Record<AttemptKind, string> = {
  warm: "from the nominal solution",
  cold: "from the guess",
  further: "from the last one",
  newton: "by Newton's method",
  paper: "by the paper's method",
};

/** One case, attempt by attempt and iteration by iteration. */
export function iterationLines(solved: SolvedCase, { problem, plan }: Cases): string[] {
  const { run, parameters, best, history } = solved;
  const inputs = problem.varied.map((name, i) => `${name} = ${figure(parameters[i], 7)}`).join(
    ", ",
  );
  const head = [
    "iteration",
    "inner",
    "cost",
    "defect",
    plan.method === "fast" ? "gradient" : "step",
    "weight",
  ];
  const sign = problem.maximize ? -1 : 1;
  let counted = 0;
  const attempts = history.flatMap((result, i) => {
    const { kind, steps, status } = result;
    const kept = result === best && result !== history.at(-1) ? " (the result)" : "";
    const rows = (result.history ?? []).map((one, at, all) => [
      String(counted + one.iteration),
      String(one.innerIterations - (all[at - 1]?.innerIterations ?? 0)),
      figure(sign * one.cost, 6),
      ...[one.defect, one.stationarity, one.weight].map((value) => value.toExponential(1)),
    ]);
    counted += result.iterations;
    if (rows.length === 0) return [];
    return [
      `  Attempt ${i + 1}, ${KINDS[kind]}, with ${steps} steps an interval: ${status}${kept}`,
      ...aligned([head, ...rows], 0).map((line) => `    ${line}`),
    ];
  });
  const cause = likelyCause(problem, plan.method, solved);
  return [
    `Run ${run}${inputs && ` (${inputs})`}: ${best.status}`,
    ...attempts,
    ...(cause ? [`  Likely cause: ${cause}`] : []),
    "",
  ];
}
