import { derived, type Origin } from "../../problem/derived/origin.ts";
import { SMALL_SHORTFALL } from "../../problem/derived/relaxation.ts";
import { SPECULATIVE_ITERATIONS } from "../../solver/attempts/attempt.ts";
import type { Solved } from "../../solver/attempts/result.ts";
import {
  bestConverged,
  EXACT_LEVEL,
  type Restart,
  shortfallOf,
  type Step,
} from "../../solver/recovery/history.ts";
import { replanPolicy } from "../../solver/recovery/policy.ts";
import { type Search, solveTask } from "../../solver/recovery/recovery.ts";
import type { Solver } from "../../solver/running/solver.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import type { Plan } from "./plan.ts";
import {
  nominalCase,
  type RemainderCase,
  remainderCase,
  type Whereabouts,
} from "./remainder_case.ts";
import { RemainderVariant } from "./remainder_variant.ts";

/**
 * The weight of exact penalties is first × riseⁿ × the cost's scale, for n = 0, 1, ... `first` is above the
 * multipliers of a usual plan, and low enough for the back ends to converge. Quadratic ones have the cost's scale.
 */
const PENALTY = { first: 5, rise: 10 };

export interface Replanned {
  solved: Solved;
  /** The best attempt as a plan. It must be flown only if `solved` has converged. */
  plan: Plan;
  /** The remainder's parameters. */
  parameters: Float64Array;
}

/** Plans the rest of a flight: as posed if possible, and otherwise with a penalty on violations. */
export class Replanner {
  /** By the phase that they begin in: the remainder as posed, with quadratic penalties, and with exact ones. */
  #variants: RemainderVariant[][] = [];

  /** A closed loop takes its outputs from the true flight, so its re-plans need not keep them. It expects about `replans`. */
  constructor(
    readonly solver: Solver,
    readonly keepsOutputs: boolean,
    readonly replans: number = 0,
  ) {}

  /** The remainder from a phase on, at a level of relaxation. It is set up when it is first asked for. */
  variantAt(phase: number, level: number): RemainderVariant {
    const form = Math.min(level, EXACT_LEVEL);
    return (this.#variants[phase] ??= [])[form] ??= this.#setUp(phase, form);
  }

  /** `known` are the planner's parameters. */
  async replan(last: Plan, known: Float64Array, whereabouts: Whereabouts): Promise<Replanned> {
    const { phase, point } = whereabouts;
    const { system: whole } = this.solver.setUp;
    const strict = this.variantAt(phase, 0);
    const { settings } = strict.system.problem;
    const { first } = last;
    const asPosed = remainderCase(whole, last, known, whereabouts);
    const { parameters, fractionLeft } = asPosed;
    // What was far out of reach stays so, unless a parameter has changed or its phase is over.
    const isOutOfReach = last.shortfall > SMALL_SHORTFALL && phase === last.phase &&
      known.every((value, i) => value === last.parameters[i]);
    const mayBeFeasible = !isOutOfReach &&
      strict.tools.verifier.flightCheck.brokenAtEnds(
          parameters,
          strict.tolerancesOf(first).limitSizes,
        ) === undefined;
    const solved = await solveTask({
      policy: replanPolicy(settings, mayBeFeasible),
      settings,
      level: isOutOfReach ? last.level : mayBeFeasible ? 0 : 1,
      search: (move, history) => this.#search(asPosed, phase, move, history),
    });
    const { best: result, level } = solved;
    const plan: Plan = {
      system: this.variantAt(phase, level).system,
      result,
      level,
      shortfall: level > 0 ? shortfallOf(result) : 0,
      parameters: known,
      phase,
      times: nodeTimes(result.points).map((elapsed) => point[whole.problem.clock.value] + elapsed),
      fractionLeft,
      first,
    };
    return { solved, plan, parameters };
  }

  async #search(
    asPosed: RemainderCase,
    phase: number,
    { action, level }: Restart,
    history: Step[],
  ): Promise<Search> {
    const remainder = this.variantAt(phase, level);
    const lower = bestConverged(history);
    const last = lower
      ? {
        system: this.variantAt(phase, lower.level).system,
        result: lower.result,
        phase: 0,
        from: 0,
      }
      : asPosed.last;
    const one = penalised({ ...asPosed, last }, level);
    const tolerances = remainder.tolerancesOf(one.first);
    const scp = await remainder.attemptAt(one);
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

  #setUp(phase: number, level: number): RemainderVariant {
    const { solver, keepsOutputs } = this;
    const {
      configuration: { origin: whole, isLifted, isUnstable },
      system,
      nominalSolution: { best },
    } = solver.setUp;
    const outset = {
      phase,
      counts: best.points.mesh.counts,
      nominal: [...nominalCase(system, best, phase, 1).parameters],
    };
    const sizes = {
      states: best.autoScaling.magnitudes.variables,
      limits: best.autoScaling.sizes,
      duration: best.flight.finalTime,
    };
    const isExact = level === EXACT_LEVEL;
    const strict: Origin = derived(whole, { kind: "remainder", outset, keepsOutputs });
    const origin = level === 0 ? strict : derived(strict, { kind: "relaxation", sizes, isExact });
    return new RemainderVariant(
      solver,
      { origin, isLifted: isLifted || isExact, isUnstable },
      (left) => penalised(nominalCase(system, best, phase, left), level),
      level === 0 ? this.replans / system.problem.phases.length : 0,
    );
  }
}

/** A case with the penalty weight of a level of relaxation, if that has any. */
function penalised(one: RemainderCase, level: number): RemainderCase {
  if (level === 0) return one;
  const costSize = one.costSize * PENALTY.rise ** Math.max(0, level - EXACT_LEVEL);
  const weight = level < EXACT_LEVEL ? costSize : PENALTY.first * costSize;
  return { ...one, costSize, parameters: Float64Array.of(...one.parameters, weight) };
}
