import type { Case } from "../cases/cases.ts";
import { compileJs } from "../../problem/graph/emit_js.ts";
import { Guidance } from "../../guidance/loop/guidance.ts";
import { Planner } from "../../guidance/planning/planner.ts";
import { Replanner } from "../../guidance/planning/replanner.ts";
import type { TrueFlight } from "../../guidance/loop/true_flight.ts";
import { LIMITS } from "../../limits.ts";
import { type Problem, withNodes } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { Queue } from "../../base/threads/queue.ts";
import { farFromZero } from "../../transcription/scaling/auto_scaler.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import { markDependentRows } from "../../methods/scp/dependence.ts";
import { fitWarmStart } from "../../solver/nominal/library_fit.ts";
import { type AttemptRunner, runnerHere } from "../../solver/attempts/scp_tools.ts";
import { attemptFrom, coldAttempt } from "../../solver/starts/scp_starts.ts";
import { CaseSolver } from "../../solver/running/solver.ts";
import { FirstAttempts } from "../../solver/running/host.ts";
import { type NominalSolution, solveNominal } from "../../solver/nominal/nominal_solution.ts";
import type { Brief, Deferred } from "../../solver/attempts/result.ts";
import { openFinisher } from "../../solver/running/stubborn_cases.ts";
import type { WarmStartFit } from "../../solver/starts/warm_start.ts";
import { buildModel, type Model } from "../../transcription/model/model.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { vehicleEquations } from "../../guidance/vehicle/equations.ts";
import { vehiclesHere, vehiclesOnWorkers } from "../../guidance/vehicle/pool.ts";
import { type BackendWish, openBackend, type Platform } from "../../backends/choice/backends.ts";
import { Runners } from "./runners.ts";

/** Under `simulate`, what was solved is the first plan, for the parameters that the planner had. */
export type SolvedCase = Case & Pick<Deferred, "whole"> & {
  brief: Brief;
  flown?: TrueFlight;
  known: Float64Array;
};

/** What is worked out once for a problem and a method, whatever the back end. */
export interface Prepared {
  /** The study's, with the nodes that were chosen. */
  problem: Problem;
  /** Under `simulate`. The system is then of the planner's problem. */
  planner?: Planner;
  system: System;
  model: Model;
  nominalSolution: NominalSolution;
  /** Solves and flies in this thread. */
  local: AttemptRunner;
  /** Nothing if the cases start cold. The first call fits it, on the `simd` back end if that is given. */
  warmStart(simd?: Backend): Promise<WarmStartFit | undefined>;
}

/** The entries that are `pinned` keep their nominal values in every case. */
export async function prepare(
  problem: Problem,
  method: Method,
  signal?: AbortSignal,
  pinned: string[] = [],
): Promise<Prepared> {
  const planner = Planner.of(problem);
  const nominalSolution = await solveNominal(planner?.problem ?? problem, method, signal),
    { system, best, parameters } = nominalSolution;
  const model = buildModel(system, method, farFromZero(best.autoScaling));
  const isSolved = method === "fast" && best.status === "converged";
  const isWarm = isSolved && problem.settings.fast.warm_start;
  const local = runnerHere(system, model, signal);
  if (isSolved) {
    markDependentRows(model, local.scaler.job(parameters, attemptFrom(model, "warm", best)));
  }
  let fit: WarmStartFit | undefined;
  const warmStart: Prepared["warmStart"] = async (simd) => {
    if (!isWarm) return undefined;
    return fit ??= await fitWarmStart(local, nominalSolution, { pinned, simd, signal });
  };
  const gridded = planner ? withNodes(problem, system.problem.settings.nodes) : system.problem;
  return { problem: gridded, planner, system, model, nominalSolution, local, warmStart };
}

export interface BatchSettings extends BackendWish {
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
  static async open(
    prepared: Prepared,
    settings: BatchSettings,
    open: typeof openBackend = openBackend,
  ): Promise<Batch> {
    const { system, model, local } = prepared, { cases, starts = 1, trace = false } = settings;
    const nominal = Float64Array.from(system.problem.nominal);
    const sample = local.scaler.job(nominal, coldAttempt(local, nominal, 0));
    const jobs = Math.max(1, cases * starts), plans = nominalPlans(prepared);
    const runners = new Runners(settings, { jobs, plans, trace }, open);
    try {
      const { runner, platform, helpers } = await runners.open(system, model, sample);
      const warm = await prepared.warmStart(
        platform.backend === "simd" ? runner.backend : undefined,
      );
      const finisher = openFinisher(prepared.nominalSolution, helpers), { planner } = prepared;
      const guidance = planner && await openGuidance(planner, prepared, runners, helpers);
      const first = new FirstAttempts(runner.backend, { ...prepared, warm }, helpers);
      const solver = new CaseSolver(first, runner, finisher, prepared.nominalSolution, starts);
      return new Batch(platform, solver, runners, guidance);
    } catch (error) {
      runners.close();
      throw error;
    }
  }

  private constructor(
    readonly platform: Platform,
    private readonly solver: CaseSolver,
    private readonly runners: Runners,
    private readonly guidance?: Guidance,
  ) {}

  /** Yields the results in the order of the cases, and takes cases only as it has room for them. */
  async *solve(cases: Iterable<Case>, signal?: AbortSignal): AsyncGenerator<SolvedCase> {
    const source = cases[Symbol.iterator](), pending = new Queue<Promise<() => SolvedCase>>();
    const { runner: { backend }, starts } = this.solver;
    const room = (): number => Math.ceil(backend.capacity / starts);
    let underWay = 0, isOver = false;
    const topUp = (): void => {
      while (!isOver && underWay < room() && pending.length < REORDERING * room()) {
        const { done, value } = source.next();
        if (done) return;
        underWay++;
        const result = this.#solveOne(value);
        pending.push(result);
        // A failure is thrown below, when its turn comes.
        result.then(() => (underWay--, room() > 1 && topUp()), () => {});
      }
    };
    const stop = (): void => this[Symbol.dispose]();
    signal?.addEventListener("abort", stop);
    try {
      signal?.throwIfAborted();
      for (topUp(); pending.length > 0; topUp()) {
        yield (await pending.shift()!)();
        signal?.throwIfAborted();
      }
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      isOver = true;
      signal?.removeEventListener("abort", stop);
    }
  }

  async #solveOne(one: Case): Promise<() => SolvedCase> {
    const { solver, guidance } = this;
    const known = guidance?.planner.parametersOf(one) ?? one.parameters;
    const solved = await solver.solve(known);
    const flown = guidance && await guidance.fly(one, known, solved.whole().best);
    return () => {
      const { run, parameters, seed, sample, label } = one, { whole } = solved;
      return { run, parameters, seed, sample, label, brief: solved.brief(), whole, known, flown };
    };
  }

  [Symbol.dispose](): void {
    this.runners.close();
    this.solver.first.close();
    this.solver.finisher.close();
    this.guidance?.close();
  }
}

/** About how many times the nominal case is planned. */
function nominalPlans({ problem, planner, nominalSolution }: Prepared): number {
  const period = new Float64Array(1), expression = planner?.simulation.period;
  if (expression) compileJs([expression])(period, Float64Array.from(problem.nominal));
  const plans = period[0] > 0 ? Math.floor(nominalSolution.best.flight.finalTime / period[0]) : 1;
  return Math.min(plans || 1, LIMITS.plans);
}

/** With no `workers` the vehicle flies in this thread. */
async function openGuidance(
  planner: Planner,
  { system, nominalSolution }: Prepared,
  runners: Runners,
  workers: number,
): Promise<Guidance> {
  const { simulation } = planner;
  const replanner = simulation.period && new Replanner(nominalSolution, simulation.vehicle, {
    open: async (...demand) => (await runners.open(...demand, true)).runner,
    workers,
  });
  // After the replanner, which may have asked the vehicle to keep more marks and integrals.
  const equations = vehicleEquations(simulation, system.problem);
  const vehicles = workers === 0
    ? vehiclesHere(equations)
    : await vehiclesOnWorkers(equations, workers);
  return new Guidance(planner, system, vehicles, replanner, runners.demand.trace);
}
