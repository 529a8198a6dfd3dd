import type { BackendRequest, openMachine, Platform } from "../../backends/choice/backends.ts";
import { Queue } from "../../base/threads/queue.ts";
import { Guidance } from "../../guidance/loop/guidance.ts";
import type { TrueFlight } from "../../guidance/loop/true_flight.ts";
import { Planner } from "../../guidance/planning/planner.ts";
import { LIMITS } from "../../limits.ts";
import { evaluate } from "../../problem/graph/walk.ts";
import { type Problem, withNodes } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import type { Case } from "../../problem/sampling/case.ts";
import type { Solved } from "../../solver/attempts/result.ts";
import { type SetUp, setUp } from "../../solver/nominal/set_up.ts";
import { Solver } from "../../solver/running/solver.ts";

/** A case with its solution. Under `simulate`, `solved` is the first plan. */
export interface SolvedCase extends Case {
  solved: Solved;
  /** The parameters that the solver was given. Under `simulate` they are the planner's. */
  known: Float64Array;
  flown?: TrueFlight;
}

/** A study's problem and its solver's set-up. Under `simulate` the set-up is for the planner's problem. */
export interface Prepared extends SetUp {
  /** The study's problem, with the number of nodes that the set-up chose. */
  problem: Problem;
  planner?: Planner;
}

/** The entries that are `pinned` keep their nominal values in every case. */
export async function prepare(
  problem: Problem,
  method: Method,
  signal?: AbortSignal,
  pinned: string[] = [],
): Promise<Prepared> {
  const planner = Planner.of(problem);
  const found = await setUp(planner?.problem ?? problem, method, {
    origin: planner?.origin,
    pinned,
    signal,
  });
  const gridded = isSimulation(problem.definition)
    ? problem
    : withNodes(problem, found.model.settings.nodes);
  return { ...found, planner, problem: gridded };
}

export interface BatchSettings extends BackendRequest {
  /** About the most cases that one call of `solve` will be given. */
  cases: number;
  starts?: number;
  /** Whether to record every iteration. */
  trace?: boolean;
}

/** Results are yielded in order. Up to this many times the solver's capacity may queue behind a slow case. */
const REORDERING = 8;

/** Streams cases through an open solver, and under `simulate` through the closed loop. */
export class Batch implements Disposable {
  static async open(
    prepared: Prepared,
    settings: BatchSettings,
    open?: typeof openMachine,
  ): Promise<Batch> {
    const { cases, starts = 1, trace = false } = settings;
    const workload = { jobs: Math.max(1, cases * starts), plans: nominalPlans(prepared), trace };
    using opened = new DisposableStack();
    const solver = opened.use(await Solver.open(prepared, settings, workload, open));
    const guidance = prepared.planner && await Guidance.open(prepared.planner, solver, workload);
    opened.move();
    return new Batch(solver, starts, guidance);
  }

  private constructor(
    readonly solver: Solver,
    private readonly starts: number,
    private readonly guidance?: Guidance,
  ) {}

  get platform(): Platform {
    return this.solver.machine!.platform;
  }

  /**
   * Yields the results in the order of the cases, and takes cases only as it has room for them. The signal
   * closes the solver.
   */
  async *solve(cases: Iterable<Case>, signal?: AbortSignal): AsyncGenerator<SolvedCase> {
    const source = cases[Symbol.iterator]();
    const pending = new Queue<Promise<SolvedCase>>();
    const room = (): number => Math.ceil(this.solver.capacity / this.starts);
    let underWay = 0;
    let isOver = false;
    const onSolved = (): void => {
      underWay--;
      if (room() > 1) topUp();
    };
    const topUp = (): void => {
      while (!isOver && underWay < room() && pending.length < REORDERING * room()) {
        const { done, value } = source.next();
        if (done) return;
        underWay++;
        const result = this.solveOne(value);
        pending.push(result);
        // A failure is thrown below, when its turn comes.
        result.then(onSolved, () => {});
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

  /** `optimise` replaces the solver's own way to the first plan. */
  async solveOne(
    one: Case,
    optimise?: (known: Float64Array) => Promise<Solved>,
  ): Promise<SolvedCase> {
    const { run, parameters, seed, sample, label } = one;
    const known = this.guidance?.planner.parametersOf(one) ?? parameters;
    const solved = await (optimise?.(known) ?? this.solver.solve(known, this.starts));
    const flown = this.guidance && await this.guidance.fly(one, known, solved.best);
    return { run, parameters, seed, sample, label, solved, known, flown };
  }

  [Symbol.dispose](): void {
    this.solver[Symbol.dispose]();
  }
}

/** An estimate of the number of plans in the nominal flight: final time / re-planning period. */
function nominalPlans({ planner, nominalSolution }: Prepared): number {
  const expression = planner?.simulation.times.replan;
  const [period = 0] = expression ? evaluate([expression], planner!.problem.nominal) : [];
  const plans = period > 0 ? Math.floor(nominalSolution.best.flight.finalTime / period) : 1;
  return Math.min(plans || 1, LIMITS.plans);
}
