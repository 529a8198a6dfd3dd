import type { PlanRecord, TrueFlight } from "../lib/guidance/loop/true_flight.ts";
import type { Problem } from "../lib/problem/language/problem.ts";
import type { Method } from "../lib/problem/language/settings.ts";
import type { Attempt } from "../lib/solver/attempts/attempt.ts";
import type { AttemptResult } from "../lib/solver/attempts/result.ts";
import type { Cases } from "../lib/study/cases/cases.ts";
import { likelyCause } from "../lib/study/diagnosis/likely_cause.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { figure } from "../lib/study/report/wording.ts";
import type { SolvedCase } from "../lib/study/running/batch.ts";

const KINDS: Record<Attempt["kind"], string> = {
  warm: "from a warm start",
  cold: "from the guess",
  further: "from the last one",
  interior_point: "by the interior-point solver",
  paper: "by the paper's method",
};

const OUTCOMES: Record<PlanRecord["outcome"], string> = {
  converged: "converged to a plan",
  relaxed: "relaxed, since not all could be met, to the nearest plan",
  failed: "failed, so the vehicle keeps to the last good plan",
};

/** One case, attempt by attempt and iteration by iteration. */
export function iterationLines(one: SolvedCase, { problem, design }: Cases): string[] {
  const { run, parameters, flown, solved: { best, history } } = one;
  const inputs = problem.varied.map((name, i) => `${name} = ${figure(parameters[i], 7)}`).join(
    ", ",
  );
  const cause = likelyCause(problem, design.method, one);
  return [
    `Run ${run}${inputs && ` (${inputs})`}: ${best.status}`,
    ...attemptLines(history, best, design.method, problem),
    ...(cause ? [`  Likely cause: ${cause}`] : []),
    ...(flown ? flightLines(flown, problem) : []),
    "",
  ];
}

/** Each plan that was made in flight, and how the flight ended. */
function flightLines({ replans, finalTime, finalState }: TrueFlight, problem: Problem): string[] {
  const states = problem.states.map(({ name }, i) => `${name} = ${figure(finalState[i])}`);
  return [
    ...replans.flatMap(({ time, endTime, outcome, attempts }, i) => [
      `  Plan ${i + 2}, at t = ${figure(time)}: ${OUTCOMES[outcome]}, which ends at t = ${
        figure(endTime)
      }`,
      ...attemptLines(attempts, undefined, "fast", problem).map((line) => `  ${line}`),
    ]),
    `  The true flight ended at t = ${figure(finalTime)}, with ${states.join(", ")}`,
  ];
}

/** A table of iterations for each attempt. `best` is marked as the result, and is undefined for a re-plan. */
function attemptLines(
  history: AttemptResult[],
  best: AttemptResult | undefined,
  method: Method,
  problem: Problem,
): string[] {
  const head = [
    "iteration",
    "inner",
    "cost",
    "defect",
    method === "fast" ? "gradient" : "step",
    "weight",
  ];
  const sign = problem.maximize ? -1 : 1;
  let counted = 0;
  return history.flatMap((result, i) => {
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
}
