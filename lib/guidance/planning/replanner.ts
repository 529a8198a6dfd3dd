import { derived, type Origin } from "../../problem/derived/origin.ts";
import { remainderParameters } from "../../problem/derived/remainder.ts";
import { PATIENCE } from "../../solver/attempts/attempt.ts";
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
import { meshOf, normalisedTime } from "../../transcription/mesh/mesh.ts";
import { nodeTimes } from "../../transcription/mesh/times.ts";
import { placeAt, type Plan, userPlaces } from "./plan.ts";
import { type RemainderCase, RemainderVariant } from "./remainder_variant.ts";

/** From the rest of a good plan a solve takes about four iterations. One that needs more than this is relaxed. */
const STRICT_ITERATIONS = 8;
/**
 * On the first level of relaxation, a shortfall of one costs `first` times the cost's size. That is above the
 * multipliers of a usual plan, and low enough for the back ends to converge soon. Each level multiplies it by `rise`.
 */
const PRICE = { first: 5, rise: 10 };

export interface Replanned {
  solved: Solved;
  /** The best attempt as a plan. It is to be flown only if that has converged. */
  plan: Plan;
  /** The remainder's parameters. */
  parameters: Float64Array;
}

/** Plans the rest of a flight: as the problem is written if it can, and else as nearly so as it can. */
export class Replanner {
  readonly strict: RemainderVariant;
  #origin: Origin;
  #relaxed?: RemainderVariant;

  /** A closed loop takes its outputs from the true flight, so its re-plans need not keep them. */
  constructor(readonly solver: Solver, keepsOutputs: boolean) {
    const { configuration: { origin, isLifted }, system, nominalSolution: { best } } = solver.setUp;
    const start = userPlaces(system).slice(0, -1).map((place) => best.points[0][place]);
    this.#origin = derived(origin, { kind: "remainder", start, keepsOutputs });
    this.strict = new RemainderVariant(solver, { origin: this.#origin, isLifted });
  }

  /** `point` is the whole problem's, as `FlightStatus` describes it. Its time must lie within the `last` plan. */
  async replan(last: Plan, known: Float64Array, point: Float64Array): Promise<Replanned> {
    const { strict } = this;
    const { states, settings } = strict.system.problem;
    const { first } = last;
    const time = point[this.solver.setUp.system.problem.clock.value];
    const from = normalisedTime(meshOf(last.system.problem, settings.nodes), placeAt(last, time));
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
      // Room only shrinks as a flight goes on, and a relaxed plan still meets all that can be met.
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
      endTime: time + nodeTimes(system.problem, result.points).at(-1)!,
      fractionLeft,
      first,
    };
    return { solved, plan, parameters };
  }

  #search(asPosed: RemainderCase, { action, level }: Restart, history: Step[]): Search {
    const remainder = this.#variantAt(level);
    const one = level === 0
      ? asPosed
      : this.#priced(asPosed, level, bestConverged(history)?.result);
    const tolerances = remainder.tolerancesOf(one.first);
    const scp = remainder.attemptAt(one);
    if (level === 0) scp.maxIterations = STRICT_ITERATIONS;
    return {
      attempt: action === "begin" ? scp : {
        kind: "interior_point",
        guess: scp.guess,
        steps: scp.steps,
        start: "stuck",
        maxIterations: PATIENCE,
      },
      run: (attempt) => remainder.variant.run(one.parameters, attempt, tolerances),
    };
  }

  /** The relaxed case on one level. It starts from the solution of a `lower` level, if there is one. */
  #priced(asPosed: RemainderCase, level: number, lower?: AttemptResult): RemainderCase {
    const costSize = asPosed.costSize * PRICE.rise ** (level - 1);
    const one = {
      ...asPosed,
      costSize,
      parameters: Float64Array.of(...asPosed.parameters, PRICE.first * costSize),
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
    });
  }
}
