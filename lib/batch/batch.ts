import type { Case } from "../cases/cases.ts";
import { flightPlan } from "../flight/plan.ts";
import { type Flights, flightsOnWorkers } from "../flight/pool.ts";
import type { Problem } from "../problem/problem.ts";
import type { Method } from "../problem/settings.ts";
import { farFromZero } from "../scaling/auto_scaler.ts";
import type { Backend } from "../solver/backend.ts";
import { AttemptRunner, runnerHere } from "../strategy/attempt_runner.ts";
import { coldAttempt } from "../strategy/attempts.ts";
import { CaseSolver, type Groundwork } from "../strategy/case_solver.ts";
import { solveNominal } from "../strategy/nominal_solution.ts";
import type { Solved } from "../strategy/solve_result.ts";
import { openFinisher } from "../strategy/stubborn_cases.ts";
import { WarmStart } from "../strategy/warm_start.ts";
import { buildModel, type Model } from "../transcription/model.ts";
import type { System } from "../transcription/system.ts";
import { type BackendOptions, openBackend, type Platform } from "./backends.ts";

export type SolvedCase = Case & Solved;

/** What is worked out once for a problem and a method, whatever the back end. */
export interface Prepared extends Groundwork {
  /** Its problem has the nodes that were chosen. */
  system: System;
  model: Model;
}

export async function prepare(
  problem: Problem,
  method: Method,
  signal?: AbortSignal,
): Promise<Prepared> {
  const nominalSolution = await solveNominal(problem, method, signal),
    { system, best } = nominalSolution;
  const model = buildModel(system, method, farFromZero(best.autoScaling));
  const warm = method === "fast" && problem.settings.fast.warm_start && best.status === "converged"
    ? await WarmStart.build(runnerHere(system, model, signal), nominalSolution)
    : undefined;
  return { system, model, nominalSolution, warm };
}

export interface BatchSettings extends BackendOptions {
  /** The most cases that one call of `solve` will be given. */
  cases: number;
  starts?: number;
  /** Whether to record every iteration. */
  trace?: boolean;
}

/** Finished cases wait for slower ones before them, up to this many times the cases under way. */
const REORDERING = 8;

/** An open back end, with all that it takes to turn cases into checked results. */
export class Batch implements Disposable {
  static async open(prepared: Prepared, settings: BatchSettings): Promise<Batch> {
    const { system, model } = prepared, { cases, starts = 1, trace = false } = settings;
    const local = runnerHere(system, model);
    const nominal = Float64Array.from(system.problem.nominal);
    const sample = local.scaler.job(nominal, coldAttempt(local, nominal, 0));
    const jobs = Math.max(1, cases * starts);
    const { backend, platform } = await openBackend(model, settings, {
      jobs,
      trace,
      sample,
    });
    const isSerial = platform.backend === "reference" || jobs < 16;
    const flights = isSerial
      ? local.flights
      : await flightsOnWorkers(flightPlan(system.problem), platform.workers);
    const solver = new CaseSolver(
      new AttemptRunner(system, model, backend, flights),
      openFinisher(prepared.nominalSolution, isSerial ? 0 : platform.workers),
      prepared,
      starts,
    );
    return new Batch(platform, solver, backend, flights);
  }

  private constructor(
    readonly platform: Platform,
    private readonly solver: CaseSolver,
    private readonly backend: Backend,
    private readonly flights: Flights,
  ) {}

  /** Yields the results in the order of the cases, and takes cases only as it has room for them. */
  async *solve(cases: Iterable<Case>, signal?: AbortSignal): AsyncGenerator<SolvedCase> {
    const source = cases[Symbol.iterator](), pending: Promise<SolvedCase>[] = [];
    const room = Math.ceil(this.backend.capacity / this.solver.starts);
    let underWay = 0, isOver = false;
    const topUp = (): void => {
      while (!isOver && underWay < room && pending.length < REORDERING * room) {
        const { done, value } = source.next();
        if (done) return;
        underWay++;
        const result = this.solver.solve(value.parameters).then((solved) => ({
          ...value,
          ...solved,
        }));
        pending.push(result);
        // A failure is thrown below, when its turn comes.
        result.then(() => (underWay--, room > 1 && topUp()), () => {});
      }
    };
    const stop = (): void => this[Symbol.dispose]();
    signal?.addEventListener("abort", stop);
    try {
      signal?.throwIfAborted();
      for (topUp(); pending.length > 0; topUp()) {
        yield await pending.shift()!;
        signal?.throwIfAborted();
      }
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      isOver = true;
      signal?.removeEventListener("abort", stop);
    }
  }

  [Symbol.dispose](): void {
    this.backend.close();
    this.flights.close();
    this.solver.finisher.close();
  }
}
