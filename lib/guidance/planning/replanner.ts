import { derived, type Origin } from "../../problem/derived/origin.ts";
import { remainderParameters } from "../../problem/derived/remainder.ts";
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
import { normalisedTime } from "../../transcription/mesh/mesh.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import { placeAt, type Plan, userPlaces } from "./plan.ts";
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

/** Plans the rest of a flight: as posed if possible, and otherwise with a penalty on violations. */
export class Replanner {
  readonly strict: RemainderVariant;
  #origin: Origin;
  #relaxed?: RemainderVariant;

  /** A closed loop takes its outputs from the true flight, so its re-plans need not keep them. */
  constructor(readonly solver: Solver, keepsOutputs: boolean) {
    const { configuration: { origin, isLifted, isUnstable }, system, nominalSolution: { best } } =
      solver.setUp;
    const start = userPlaces(system).slice(0, -1).map((place) => best.points[0][place]);
    this.#origin = derived(origin, { kind: "remainder", start, keepsOutputs });
    this.strict = new RemainderVariant(solver, { origin: this.#origin, isLifted, isUnstable });
  }

  /**
   * `point` is as in `FlightStatus`, at a time within the `last` plan. `known` are the planner's
   * parameters.
   */
  async replan(last: Plan, known: Float64Array, point: Float64Array): Promise<Replanned> {
    const { strict } = this;
    const { states, settings } = strict.system.problem;
    const { first } = last;
    const time = point[this.solver.setUp.system.problem.clock.value];
    const from = normalisedTime(last.result.points.mesh, placeAt(last, time));
    const fractionLeft = last.fractionLeft * (1 - from);
    const timeLeft = last.endTime - time;
    const parameters = remainderParameters({ parameters: known, point, timeLeft, fractionLeft });
    const start = point.subarray(0, states.length);
    const asPosed = {
      parameters,
      start,
      last,
      from,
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
      search: (move, history) => this.#search(asPosed, move, history),
    });
    const { best: result, level } = solved;
    const { system } = this.#variantAt(level);
    const plan: Plan = {
      system,
      result,
      level,
      fallsShort: level > 0 && shortfallOf(result) > settings.check.terminal_tolerance,
      parameters: known,
      startTime: time,
      endTime: time + nodeTimes(result.points).at(-1)!,
      fractionLeft,
      first,
    };
    return { solved, plan, parameters };
  }

  #search(asPosed: RemainderCase, { action, level }: Restart, history: Step[]): Search {
    const remainder = this.#variantAt(level);
    const one = level === 0
      ? asPosed
      : this.#penalised(asPosed, level, bestConverged(history)?.result);
    const tolerances = remainder.tolerancesOf(one.first);
    const scp = remainder.attemptAt(one);
    if (level === 0) scp.maxIterations = STRICT_ITERATIONS;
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

  /** The relaxed case with one level's penalty weight. It starts from a `lower` level's solution, if any. */
  #penalised(asPosed: RemainderCase, level: number, lower?: AttemptResult): RemainderCase {
    const costSize = asPosed.costSize * PENALTY.rise ** (level - 1);
    const one = {
      ...asPosed,
      costSize,
      parameters: Float64Array.of(...asPosed.parameters, PENALTY.first * costSize),
    };
    return lower
      ? { ...one, last: { system: this.#relaxed!.system, result: lower }, from: 0 }
      : one;
  }

  #variantAt(level: number): RemainderVariant {
    if (level === 0) return this.strict;
    const { autoScaling, flight } = this.solver.setUp.nominalSolution.best;
    const sizes = {
      states: autoScaling.magnitudes.variables,
      limits: autoScaling.sizes,
      duration: flight.finalTime,
    };
    return this.#relaxed ??= new RemainderVariant(this.solver, {
      origin: derived(this.#origin, { kind: "relaxation", sizes }),
      isLifted: true,
      isUnstable: this.solver.setUp.configuration.isUnstable,
    });
  }
}
