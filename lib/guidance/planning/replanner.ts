import type { Problem } from "../../problem/language/problem.ts";
import type { NominalSolution } from "../../solver/nominal/nominal_solution.ts";
import type { SolveResult } from "../../solver/attempts/result.ts";
import { compileDerived } from "./planner.ts";
import { relaxed, shortfallOf } from "./relaxation.ts";
import { type Remainder, remainderOf, type Situation } from "./remainder.ts";
import { type Machinery, RemainderSolver, type Task } from "./remainder_solver.ts";
import type { Planned } from "./rest_of_plan.ts";

/** From the rest of a good plan a solve takes about four. One that needs more than this is relaxed. */
const STRICT_ITERATIONS = 8;
/**
 * A shortfall of one first costs this many times the cost's size. That is above the multipliers of a usual
 * plan, and low enough for the back ends to converge soon. It rises while that buys a tenth of the shortfall.
 */
const PRICE = { first: 5, rise: 10, rises: 3, gain: 0.1 };

export interface Replan extends Planned {
  /** How many times the price had risen, if it is a solution of the relaxed problem. */
  rises?: number;
  /** Whether it misses a final value or exceeds a limit on the states, by more than the tolerance. */
  fallsShort?: boolean;
}

/** Plans the rest of a flight: as the problem is written if it can, and else as nearly so as it can. */
export class Replanner {
  #remainder: Remainder;
  #strict: RemainderSolver;
  #relaxed?: RemainderSolver;

  constructor(readonly nominal: NominalSolution, vehicle: Problem, readonly machinery: Machinery) {
    this.#remainder = remainderOf(nominal.system.problem, vehicle, nominal.best.points[0]);
    this.#strict = this.#solverOf(this.#remainder, nominal.isLifted);
  }

  /** Gives nothing if no plan was found that can be flown. Every attempt is added to `history`. */
  async plan(
    situation: Situation,
    { last, place, first }: Pick<Task, "place" | "first"> & { last: Replan },
    history: SolveResult[],
  ): Promise<Replan | undefined> {
    const solver = this.#strict, { point, shareLeft } = situation;
    const task: Task = {
      ...{ last, place, first, shareLeft },
      parameters: this.#remainder.parametersOf(situation),
      start: point.subarray(0, solver.system.problem.states.length),
      costSize: first.autoScaling.cost,
    };
    const found = (results: SolveResult[]): Replan | undefined => {
      const result = results.at(-1)!;
      history.push(...results);
      return solver.canBeFlown(task, result) ? { system: solver.system, result } : undefined;
    };
    const attempt = { ...solver.attemptAt(task), maxIterations: STRICT_ITERATIONS };
    const mayBeFeasible = !last.fallsShort && !solver.isBrokenAtEnds(task, attempt);
    // Room only shrinks as a flight goes on, and a relaxed plan still meets all that can be met.
    if (mayBeFeasible && last.rises === undefined) {
      const plan = found(await solver.onBackend(task, attempt));
      if (plan) return plan;
    }
    const byNewton = async (): Promise<Replan | undefined> =>
      found(await solver.byNewton(task, attempt));
    return await this.#nearest(
      task,
      history,
      last.rises ?? 0,
      mayBeFeasible ? byNewton : undefined,
    );
  }

  close(): void {
    this.#strict.close();
    this.#relaxed?.close();
  }

  /** Where the back end first fails, `exactly` is tried, since Newton's method is surer without the penalties. */
  async #nearest(
    strict: Task,
    history: SolveResult[],
    risen: number,
    exactly?: () => Promise<Replan | undefined>,
  ): Promise<Replan | undefined> {
    const { problem } = this.#strict.system;
    const solver = this.#relaxed ??= this.#solverOf(
      relaxed(problem, this.nominal),
      true,
    );
    const tolerance = problem.settings.check.terminal_tolerance;
    let best: Replan | undefined, least = Infinity;
    for (let rises = risen; rises <= PRICE.rises; rises++) {
      const costSize = strict.costSize * PRICE.rise ** rises, price = PRICE.first * costSize;
      const task: Task = {
        ...{ ...strict, costSize, ...best && { last: best, place: 0 } },
        parameters: Float64Array.of(...strict.parameters, price),
      };
      const attempt = solver.attemptAt(task);
      history.push(...await solver.onBackend(task, attempt));
      if (!solver.canBeFlown(task, history.at(-1)!)) {
        const exact = await exactly?.();
        if (exact) return exact;
        exactly = undefined;
        history.push(...await solver.byNewton(task, attempt));
      }
      const result = history.at(-1)!, shortfall = shortfallOf(result, price);
      if (!solver.canBeFlown(task, result) || shortfall > (1 - PRICE.gain) * least) break;
      best = { system: solver.system, result, rises, fallsShort: shortfall > tolerance };
      least = shortfall;
      if (!best.fallsShort) break;
    }
    return best;
  }

  #solverOf(
    { definition, varied }: Pick<Remainder, "definition" | "varied">,
    mayLift: boolean,
  ): RemainderSolver {
    const problem = compileDerived(definition, varied);
    return new RemainderSolver(problem, mayLift, this.nominal, this.machinery);
  }
}
