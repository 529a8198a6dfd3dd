import {
  type BackendRequest,
  type Machine,
  openMachine,
  type Workload,
} from "../../backends/choice/backends.ts";
import { Overflow } from "../../base/threads/overflow.ts";
import { Workers } from "../../base/threads/workers.ts";
import { type Backend, OUTCOME } from "../../methods/scp/backend.ts";
import type { Configuration } from "../attempts/configuration.ts";
import { type AttemptResult, type Solved, solvedAs } from "../attempts/result.ts";
import { gainOver } from "../nominal/multi_start.ts";
import type { SetUp } from "../nominal/set_up.ts";
import { solveTask } from "../recovery/recovery.ts";
import { coldAttempt } from "../starts/scp_starts.ts";
import { caseTask } from "./case_task.ts";
import type { Host } from "./host.ts";
import { type Resources, Variant } from "./variant.ts";

/** With fewer jobs than this, starting workers for the work in f64 would take longer than that work. */
const FEW_JOBS = 16;
/** With this many, the workers take over the host's work from the start. */
const MANY_JOBS = 4096;
/**
 * When cases are quick, this many milliseconds' worth are kept under way. A worker looks for them only now
 * and then, and the main thread may have to wait for a core.
 */
const AHEAD_MS = 100;
/** Without a back end, each worker has this many cases under way. */
const FALLBACK_DEPTH = 4;

/**
 * The solver of one problem. It holds the set-up, the back end and one set of workers while it is open.
 * Studies, the benchmark, re-plans and the audit all solve their cases here, each with its own policy.
 */
export class Solver implements Disposable {
  /** The whole problem and, if triggers keep its nodes evenly spaced, the same problem without that bound. */
  #variants: Variant[];
  /** Every variant that has been made, for closing them. */
  #made: Variant[] = [];
  #backend?: Backend;
  /** The first attempts that ended in the last `AHEAD_MS`, and the count that is under way. */
  #pace = { ahead: 0, since: performance.now(), ended: 0 };

  static async open(
    setUp: SetUp,
    request: BackendRequest,
    workload: Workload,
    open: typeof openMachine = openMachine,
  ): Promise<Solver> {
    const solver = new Solver(setUp, await open(setUp.model, request, workload), workload.jobs);
    try {
      await solver.#openBackend();
      if (solver.#backend && workload.jobs >= MANY_JOBS) await solver.resources.overflow.move();
      if (setUp.isInteriorPointOnly) {
        request.onNote?.(interiorPointNote(setUp.nominalSolution.best));
      }
      return solver;
    } catch (error) {
      solver[Symbol.dispose]();
      throw error;
    }
  }

  readonly resources: Resources;

  /** Without a `machine` there is no back end, and it only serves the audit. */
  constructor(readonly setUp: SetUp, readonly machine?: Machine, jobs: number = 0) {
    const { configuration } = setUp;
    const helpers = machine && jobs >= FEW_JOBS ? machine.workers : new Workers(0);
    this.resources = { machine, helpers, overflow: new Overflow(helpers) };
    const uneven = configuration.stretches ? [{ ...configuration, stretches: undefined }] : [];
    this.#variants = [
      this.variantOf(configuration, setUp.isInteriorPointOnly ? 0 : jobs),
      ...uneven.map((one) => this.variantOf(one)),
    ];
  }

  /** The number of single-start cases that keeps the back end busy. It may change during a run. */
  get capacity(): number {
    if (this.#backend) return Math.max(this.#backend.capacity, this.#pace.ahead);
    return FALLBACK_DEPTH * Math.max(1, this.resources.helpers.most);
  }

  /** The back end of the whole problem, unless the interior-point solver takes every case. */
  get backend(): Backend | undefined {
    return this.#backend;
  }

  /** The host that builds and verifies the whole problem's jobs in this thread. */
  get host(): Host {
    return this.#variants[0].host!;
  }

  /** Another form of the problem, on the same back end and workers, for about so many `jobs`. */
  variantOf(configuration: Configuration, jobs: number = 0): Variant {
    const variant = new Variant(configuration, this.resources, jobs);
    this.#made.push(variant);
    return variant;
  }

  /** Solves a case as a study does. Of several starts, the cheapest that converges is kept. */
  solve(parameters: Float64Array, starts: number = 1): Promise<Solved> {
    const refused = this.#refusal(parameters);
    if (refused) return Promise.resolve(refused);
    return starts === 1 ? this.#solveFrom(parameters, 0) : this.#cheapest(parameters, starts);
  }

  /** Runs `work`. Aborting the signal closes the solver, and this then throws the signal's reason. */
  async until<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const close = (): void => this[Symbol.dispose]();
    signal?.throwIfAborted();
    signal?.addEventListener("abort", close);
    try {
      return await work();
    } catch (error) {
      throw signal?.aborted ? signal.reason : error;
    } finally {
      signal?.removeEventListener("abort", close);
    }
  }

  /** Closes the workers and the back end. Pending solves are rejected. */
  [Symbol.dispose](): void {
    for (const { host } of this.#made) host?.close();
    this.machine?.close();
    this.resources.helpers.close();
  }

  async #openBackend(): Promise<void> {
    const { system, model, tools, scaler, nominalSolution: { best }, warmStart } = this.setUp;
    const nominal = Float64Array.from(system.problem.nominal);
    const [whole] = this.#variants;
    const solved = best.status === "converged" ? best : undefined;
    if (this.setUp.isInteriorPointOnly) return void whole.equip(model, { solved });
    const opening = whole.open(model, scaler.job(nominal, coldAttempt(tools, nominal, 0)));
    // While a GPU compiles, this thread solves the warm starts.
    const isSimd = this.machine!.platform.backend === "simd";
    const [backend, warm] = await Promise.all([
      opening,
      isSimd ? opening.then(warmStart) : warmStart(),
    ]);
    this.#backend = backend;
    whole.equip(model, { solved, warm });
  }

  #solveFrom(parameters: Float64Array, start: number): Promise<Solved> {
    const { model, nominalSolution } = this.setUp;
    const isNominal = model.method === "fast" && start === 0 &&
      parameters.every((value, i) => value === nominalSolution.parameters[i]);
    if (isNominal) return this.#solveNominal(parameters);
    if (this.setUp.isInteriorPointOnly) {
      return solveTask(caseTask(this.setUp, this.#variants, parameters, start));
    }
    // Most cases converge on their first attempt, so the recovery task is built only if that fails.
    return this.#variants[0].begin(parameters, start).then((first) => {
      if (this.#backend!.onWorkers) this.#countEnded();
      return first.figures.status === "converged"
        ? first
        : solveTask(caseTask(this.setUp, this.#variants, parameters, start), first.best);
    });
  }

  #countEnded(): void {
    const { since, ended } = this.#pace;
    const elapsed = performance.now() - since;
    this.#pace.ended++;
    if (elapsed <= AHEAD_MS) return;
    this.#pace = {
      ahead: Math.round(ended * AHEAD_MS / elapsed),
      since: since + elapsed,
      ended: 0,
    };
  }

  /**
   * Solves the nominal case by SCP. If that fails, the set-up's interior-point solution serves as the
   * fallback, since solving it again would add nothing.
   */
  async #solveNominal(parameters: Float64Array): Promise<Solved> {
    const known = this.setUp.nominalSolution;
    const task = caseTask(this.setUp, this.#variants, parameters, 0);
    const budget = task.policy.budget - known.figures.iterations;
    if (known.best.status !== "converged" || budget <= 0 || this.setUp.isInteriorPointOnly) {
      return known;
    }
    const own = await solveTask({ ...task, policy: { ...task.policy, budget, fallsBack: false } });
    if (own.best.status === "converged") return own;
    return solvedAs(known.best, [...own.history, ...known.history]);
  }

  async #cheapest(parameters: Float64Array, starts: number): Promise<Solved> {
    const { maximize } = this.setUp.system.problem;
    const all = await Promise.all(
      Array.from({ length: starts }, (_, start) => this.#solveFrom(parameters, start)),
    );
    const converged = all.filter(({ figures }) => figures.status === "converged");
    return converged.reduce(
      (a, b) => gainOver(a.best, b.best, maximize) > 0 ? b : a,
      converged[0] ?? all[0],
    );
  }

  /**
   * An `infeasible` result, with no iterations, if the case's boundary values already violate a
   * constraint.
   */
  #refusal(parameters: Float64Array): Solved | undefined {
    const { tools, setup: { solved } } = this.host;
    const { sizes } = solved?.autoScaling ?? coldAttempt(tools, parameters, 0).scaling;
    const worst = tools.verifier.flightCheck.brokenAtEnds(parameters, sizes);
    if (worst === undefined) return undefined;
    const { kind, guess, steps } = coldAttempt(tools, parameters, 0);
    const result = tools.verifier.verify(parameters, {
      kind,
      outcome: OUTCOME.infeasible,
      iterations: 0,
      innerIterations: 0,
      steps,
      points: guess,
      duals: new Float64Array(),
      prices: [],
    });
    return solvedAs({ ...result, status: "infeasible", check: { ...result.check, worst } });
  }
}

function interiorPointNote({ isStiff, points, autoScaling }: AttemptResult): string {
  const solved = "so every case is solved by the interior-point solver, in f64 on the CPU.";
  if (isStiff && autoScaling.stiffnessRatio > points.length) {
    return `The equations are stiff, ${solved} The flight lasts ${
      Number(autoScaling.stiffnessRatio.toPrecision(2))
    } times their shortest time constant. If a lag is that quick, it is much faster to plan without it.`;
  }
  return points.mesh.isAdapted
    ? `The problem needs an adapted mesh, ${solved}`
    : `The problem needs finer steps or tolerances than the back ends have, ${solved}`;
}
