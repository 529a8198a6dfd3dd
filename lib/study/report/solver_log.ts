import type { PlanRecord } from "../../guidance/loop/guided_flight.ts";
import type { TrueFlight } from "../../guidance/loop/true_flight.ts";
import { type Problem, startTimeOf } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { Attempt } from "../../solver/attempts/attempt.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { Cases } from "../cases/cases.ts";
import { likelyCause } from "../diagnosis/likely_cause.ts";
import { aligned } from "./aligned.ts";
import { figure } from "./wording.ts";
import type { SolvedCase } from "../running/batch.ts";
import { toRow } from "../running/result.ts";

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
    `Run ${run}${inputs && ` (${inputs})`}: ${toRow({ problem }, one).status}`,
    ...isSimulation(problem.definition) ? [] : attemptLines(history, best, design.method, problem),
    ...(cause ? [`  Likely cause: ${cause}`] : []),
    ...(flown ? flightLines(flown, problem, startTimeOf(problem, parameters)) : []),
    "",
  ];
}

/** The feedback's weights, each event and each plan that was made in flight, and how the flight ended. */
function flightLines(flown: TrueFlight, problem: Problem, start: number): string[] {
  const at = (time: number): string => `at t = ${figure(start + time)}`;
  const { replans, finalTime, finalState, outcome, eventTimes, path } = flown;
  const { vehicle, events } = simulationOf(problem)!;
  const states = vehicle.states.map(({ name }, i) => `${name} = ${figure(finalState[i])}`);
  const happenings = [
    ...events.map(({ name }, e) => ({
      time: eventTimes[e],
      lines: [`  Event ${name}, ${at(eventTimes[e])}`],
    })),
    ...replans.map(({ time, endTime, outcome, attempts }, i) => ({
      time,
      lines: [
        `  Plan ${i + 2}, ${at(time)}: ${OUTCOMES[outcome]}, which ends ${at(endTime)}`,
        ...attemptLines(attempts, undefined, "fast", problem).map((line) => `  ${line}`),
      ],
    })),
  ];
  return [
    ...weightLines(flown, problem),
    ...happenings.filter(({ time }) => time >= 0).sort((a, b) => a.time - b.time).flatMap((
      { lines },
    ) => lines),
    outcome === "not_finite"
      ? `  The true flight is not finite, or has no step that is short enough, ${
        at(path.at(-1)!.at(-2)!)
      }`
      : `  The true flight ended ${at(finalTime)}${
        outcome === "unreached" ? ", still waiting for its end" : ""
      }, with ${states.join(", ")}`,
  ];
}

function weightLines({ log }: TrueFlight, problem: Problem): string[] {
  const { states, controls, phases } = problem;
  const listed = (variables: Problem["states"], values: number[]): string =>
    variables.flatMap(({ name }, i) =>
      values[i] < Infinity ? `${name} = ${figure(values[i], 3)}` : []
    ).join(", ");
  return (log?.plans[0].tunings ?? []).map(({ errors, efforts, hold }, p) => {
    const cycle = `  Feedback${phases[p].name && ` in ${phases[p].name}`}, every ${
      figure(hold, 3)
    }`;
    if (simulationOf(problem)!.feedback!.kind === "law") return `${cycle}, by the law`;
    return `${cycle}. Errors: ${listed(states, errors)}. Efforts: ${listed(controls, efforts)}`;
  });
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
