import { derived, type Origin } from "../../problem/derived/origin.ts";
import { type Outset, pointAtStart, remainderParameters } from "../../problem/derived/remainder.ts";
import { evaluate } from "../../problem/graph/walk.ts";
import type { Place } from "../../problem/language/functionals.ts";
import { SPECULATIVE_ITERATIONS } from "../../solver/attempts/attempt.ts";
import type { AttemptResult, Solved } from "../../solver/attempts/result.ts";
import {
  bestConverged,
  type Restart,
  shortfallOf,
  type Step,
} from "../../solver/recovery/history.ts";
import { replanPolicy } from "../../solver/recovery/policy.ts";
import { type Search, solveTask } from "../../solver/recovery/recovery.ts";
import type { Solver } from "../../solver/running/solver.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import { endOf, fractionAt, intervalAt } from "../vehicle/plan.ts";
import { firstPlan, handedOver, type Plan } from "./plan.ts";
import { type RemainderCase, RemainderVariant } from "./remainder_variant.ts";

/** A re-plan is relaxed if it takes more SCP iterations than this. From a good guess it takes about four. */
const STRICT_ITERATIONS = 8;
/**
 * The penalty weight on relaxation level n is first × riseⁿ⁻¹ × the cost's scale. `first` is above the
 * multipliers of a usual plan, and low enough for the back ends to converge quickly.
 */
const PENALTY = { first: 5, rise: 10 };

export interface Replanned {
  solved: Solved;
  /** The best attempt as a plan. It must be flown only if `solved` has converged. */
  plan: Plan;
  /** The remainder's parameters. */
  parameters: Float64Array;
}

/** Where a re-plan begins. */
export interface Whereabouts {
  /** As in `FlightStatus`. */
  point: Float64Array;
  /** The phase, and the last plan's own time there, which is not the flight's if a phase has ended early or late. */
  phase: number;
  planTime: number;
}

/** The forms of what is left of a flight from one phase on. */
interface Remainders {
  origin: Origin;
  strict: RemainderVariant;
  relaxed?: RemainderVariant;
}

/** Plans the rest of a flight: as posed if possible, and otherwise with a penalty on violations. */
export class Replanner {
  #remainders: Remainders[] = [];

  /** A closed loop takes its outputs from the true flight, so its re-plans need not keep them. */
  constructor(readonly solver: Solver, readonly keepsOutputs: boolean) {}

  /** The remainder from a phase on, as it is posed or relaxed. It is set up when it is first asked for. */
  variantAt(phase: number, level: number): RemainderVariant {
    const { solver, keepsOutputs } = this;
    const {
      configuration: { origin: whole, isLifted, isUnstable },
      system,
      nominalSolution: { best },
    } = solver.setUp;
    if (!this.#remainders[phase]) {
      const origin = derived(whole, {
        kind: "remainder",
        outset: outsetOf(system, best, phase),
        keepsOutputs,
      });
      this.#remainders[phase] = {
        origin,
        strict: new RemainderVariant(solver, { origin, isLifted, isUnstable }, phase),
      };
    }
    const own = this.#remainders[phase];
    if (level === 0) return own.strict;
    const sizes = {
      states: best.autoScaling.magnitudes.variables,
      limits: best.autoScaling.sizes,
      duration: best.flight.finalTime,
    };
    return own.relaxed ??= new RemainderVariant(solver, {
      origin: derived(own.origin, { kind: "relaxation", sizes }),
      isLifted: true,
      isUnstable,
    }, phase);
  }

  /** `known` are the planner's parameters. */
  async replan(
    before: Plan,
    known: Float64Array,
    { point, phase, planTime }: Whereabouts,
  ): Promise<Replanned> {
    // Changed parameters may have made the targets reachable again, so the relaxation is reset.
    const isChanged = known.some((value, i) => value !== before.parameters[i]);
    const last = isChanged || phase > before.phase
      ? { ...before, level: 0, fallsShort: false }
      : before;
    const { system: whole } = this.solver.setUp;
    const strict = this.variantAt(phase, 0);
    const { states, settings } = strict.system.problem;
    const { first } = last;
    const time = point[whole.problem.clock.value];
    const handed = handedOver(whole, last, 0);
    const k = intervalAt(handed, phase, planTime);
    const from = handed.mesh.places[k] + fractionAt(handed, k, planTime) / handed.mesh.densities[k];
    const fractionLeft = (phase === last.phase ? last.fractionLeft : 1) * (1 - from);
    const parameters = remainderParameters({
      parameters: known,
      point,
      timeLeft: last.times.at(-1)! - planTime,
      phaseLeft: last.times[endOf(handed, phase, "final")] - planTime,
      fractionLeft,
    });
    const asPosed = {
      parameters,
      start: point.subarray(0, states.length),
      last: { system: last.system, result: last.result, phase: phase - last.phase, from },
      first,
      fractionLeft,
      costSize: first.autoScaling.cost,
    };
    const { limitSizes } = strict.tolerancesOf(first);
    const mayBeFeasible = !last.fallsShort &&
      strict.tools.verifier.flightCheck.brokenAtEnds(parameters, limitSizes) === undefined;
    const solved = await solveTask({
      policy: replanPolicy(settings, mayBeFeasible),
      settings,
      // Keep the last level: margins only shrink in flight, and an exact penalty still meets all that it
      // can.
      level: Math.max(last.level, mayBeFeasible ? 0 : 1),
      search: (move, history) => this.#search(asPosed, phase, isChanged, move, history),
    });
    const { best: result, level } = solved;
    const { system } = this.variantAt(phase, level);
    const plan: Plan = {
      system,
      result,
      level,
      fallsShort: level > 0 && shortfallOf(result) > settings.check.terminal_tolerance,
      parameters: known,
      phase,
      times: nodeTimes(result.points).map((elapsed) => time + elapsed),
      fractionLeft,
      first,
    };
    return { solved, plan, parameters };
  }

  #search(
    asPosed: RemainderCase,
    phase: number,
    isChanged: boolean,
    { action, level }: Restart,
    history: Step[],
  ): Search {
    const remainder = this.variantAt(phase, level);
    const one = level === 0
      ? asPosed
      : penalised(asPosed, level, remainder.system, bestConverged(history)?.result);
    const tolerances = remainder.tolerancesOf(one.first);
    const scp = remainder.attemptAt(one);
    if (level === 0 && !isChanged) scp.maxIterations = STRICT_ITERATIONS;
    return {
      attempt: action === "begin" ? scp : {
        kind: "interior_point",
        guess: scp.guess,
        steps: scp.steps,
        start: "least_violation",
        // The relaxed problem is the last resort, and gets what is left of the budget.
        maxIterations: level === 0 ? SPECULATIVE_ITERATIONS : undefined,
      },
      run: (attempt) => remainder.variant.run(one.parameters, attempt, tolerances),
    };
  }
}

/** The relaxed case with one level's penalty weight. It starts from a `lower` level's solution of that `system`, if any. */
function penalised(
  asPosed: RemainderCase,
  level: number,
  system: System,
  lower?: AttemptResult,
): RemainderCase {
  const costSize = asPosed.costSize * PENALTY.rise ** (level - 1);
  const one = {
    ...asPosed,
    costSize,
    parameters: Float64Array.of(...asPosed.parameters, PENALTY.first * costSize),
  };
  return lower ? { ...one, last: { system, result: lower, phase: 0, from: 0 } } : one;
}

/** A remainder's nominal case: the nominal flight from the start of a phase on. */
function outsetOf(whole: System, nominal: AttemptResult, phase: number): Outset {
  const { problem } = whole;
  const { functionals: { list, first } } = problem;
  const parameters = Float64Array.from(problem.nominal);
  const plan = handedOver(whole, firstPlan(whole, parameters, nominal), 0);
  const pointAt = ({ phase, at }: Place): Float64Array => {
    const k = endOf(plan, phase, at);
    return plan.nodes[k].with(-1, plan.times[k]);
  };
  const point = pointAtStart(problem, pointAt({ phase, at: "initial" }));
  list.forEach((one, i) => {
    if (one.kind === "mark") point[first + i] = pointAt(one)[one.variable];
  });
  list.forEach((one, i) => {
    if (one.kind === "peak" || one.kind === "trough") {
      [point[first + i]] = evaluate([one.nodes[phase]], parameters, point);
    }
  });
  const [timeLeft, phaseLeft] = [plan.times.at(-1)!, plan.times[endOf(plan, phase, "final")]].map((
    end,
  ) => end - point[first - 1]);
  return {
    phase,
    counts: plan.mesh.counts,
    nominal: [...remainderParameters({ parameters, point, timeLeft, phaseLeft, fractionLeft: 1 })],
  };
}
