import { pointAtStart, remainderParameters } from "../../problem/derived/remainder.ts";
import { compileJs } from "../../problem/graph/emit_js.ts";
import { evaluate } from "../../problem/graph/walk.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { phaseDurations } from "../../transcription/mesh/times.ts";
import { endOf, fractionAt, intervalAt, PlanCurve } from "../vehicle/plan.ts";
import { firstPlan, handedOver, type Plan } from "./plan.ts";
import type { RestOf } from "./rest_of_plan.ts";

/** Where a re-plan begins. */
export interface Whereabouts {
  /** As in `FlightStatus`. */
  point: Float64Array;
  /** The phase, and the last plan's own time there, which is not the flight's if a phase has ended early or late. */
  phase: number;
  planTime: number;
}

/** One re-plan, as a case of the remainder: the problem of what is left of the flight. */
export interface RemainderCase {
  parameters: Float64Array;
  /** The states at the start of the re-plan. */
  start: Float64Array;
  /** The solution that supplies the guess. */
  last: RestOf;
  /** The flight's first plan, and the fraction of the present phase's normalised time in it that is left. */
  first: AttemptResult;
  fractionLeft: number;
  /** The time that the last plan has left in the phase, as a fraction of the phase in the first plan. */
  timeFraction: number;
  costSize: number;
}

/** `known` are the planner's parameters. */
export function remainderCase(
  whole: System,
  last: Plan,
  known: Float64Array,
  { point, phase, planTime }: Whereabouts,
): RemainderCase {
  const { first, system, result, times } = last;
  const handed = handedOver(whole, last, 0);
  const k = intervalAt(handed, phase, planTime);
  const from = handed.mesh.places[k] + fractionAt(handed, k, planTime) / handed.mesh.densities[k];
  const fractionLeft = (phase === last.phase ? last.fractionLeft : 1) * (1 - from);
  const phaseLeft = times[endOf(handed, phase, "final")] - planTime;
  return {
    parameters: remainderParameters({
      parameters: known,
      point,
      timeLeft: times.at(-1)! - planTime,
      phaseLeft,
      fractionLeft,
    }),
    start: point.subarray(0, whole.problem.states.filter(({ isDesign }) => !isDesign).length),
    last: { system, result, phase: phase - last.phase, from },
    first,
    fractionLeft,
    timeFraction: phaseLeft / phaseDurations(first.points)[phase],
    costSize: first.autoScaling.cost,
  };
}

/** The re-plan of the nominal flight, where a phase has the fraction `left` of its time to go. */
export function nominalCase(
  whole: System,
  nominal: AttemptResult,
  phase: number,
  left: number,
): RemainderCase {
  const { problem } = whole;
  const { functionals: { list, first }, phases, states, clock } = problem;
  const parameters = Float64Array.from(problem.nominal);
  const plan = firstPlan(whole, parameters, nominal);
  const handed = handedOver(whole, plan, 0);
  const [began, ended] = (["initial", "final"] as const).map((at) =>
    plan.times[endOf(handed, phase, at)]
  );
  const planTime = began + (1 - left) * (ended - began);
  const point = pointAtStart(problem, []);
  new PlanCurve(handed, phases.map(({ dynamics }) => compileJs(dynamics)), states.length).at(
    point,
    phase,
    planTime,
  );
  list.forEach((one, i) => {
    if (one.kind !== "mark") return;
    const k = endOf(handed, one.phase, one.at);
    point[first + i] = one.variable === clock.value ? plan.times[k] : handed.nodes[k][one.variable];
  });
  list.forEach((one, i) => {
    if (one.kind === "peak" || one.kind === "trough") {
      [point[first + i]] = evaluate([one.nodes[phase]], parameters, point);
    }
  });
  return remainderCase(whole, plan, parameters, { point, phase, planTime });
}
