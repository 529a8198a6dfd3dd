import { withFallback } from "../../backends/choice/fallback.ts";
import { InputError } from "../../errors.ts";
import { ExternalLoop, type Underway } from "../../guidance/loop/external_loop.ts";
import { firstPlan, userPlaces } from "../../guidance/planning/plan.ts";
import { pointAtStart } from "../../problem/derived/remainder.ts";
import { compileProblem, type Problem } from "../../problem/language/problem.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import { isTree } from "../../problem/language/source.ts";
import type { Case } from "../../problem/sampling/case.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { areInformative } from "../case_tables/labels.ts";
import { type Cases, designStudy } from "../cases/cases.ts";
import { countRuns, selectedRuns } from "../cases/design.ts";
import { type CaseObject, valuesOfObjects } from "../cases/given_cases.ts";
import { OpenParameters } from "../cases/open_parameters.ts";
import { Batch, prepare, type Prepared, type SolvedCase } from "../running/batch.ts";
import { type CaseResult, replanResult, toResult } from "../running/result.ts";
import { checkOptions, SOLVE_OPTIONS, type SolveOptions } from "./options.ts";
import { planAt } from "./plan_at.ts";
import { type ProblemInput, sourceFor } from "./problem.ts";
import { readReplanOptions, refuseNotFinite, type ReplanOptions } from "./replan_input.ts";

/** A solver that stays open. Close it, or its workers keep the program alive. */
export interface OpenSolver extends AsyncDisposable, Disposable {
  /**
   * Solves cases such as `{ distance: 100 }`, and returns their results in order. What a case does not give is
   * nominal. With no argument it solves the cases that `solveBatch` would, with the solver's options.
   */
  solve(cases?: CaseObject[]): Promise<CaseResult[]>;
  /**
   * Solves what is left of a flight from a time and a state. `plan` is a result of this solver's `solve` or
   * `replan`. The new trajectory begins at that time. Its cost, final time and outputs are of the whole flight.
   */
  replan(plan: CaseResult, options: ReplanOptions): Promise<CaseResult>;
  /** A plan's controls at a time, by entry such as `T[0]`; and its states, by straight lines between the nodes. */
  at(plan: CaseResult, time: number): Record<string, number>;
  /** Ends the workers and frees the device. What is under way is rejected. */
  close(): void;
}

/**
 * Sets a solver up once for a problem, to solve and re-plan any number of cases. It takes the options of
 * `solveBatch`.
 *
 * ```ts
 * import { openSolver } from "softland";
 *
 * await using solver = await openSolver("lunar_landing", { backend: "simd" });
 * const [plan] = await solver.solve([{}]);
 * const next = await solver.replan(plan, { time: 0.5, state: { h: 0.55, v: -0.95, m: 0.85 } });
 * console.log(next.status, next.finalTime);
 * ```
 */
export async function openSolver(
  input: ProblemInput,
  options: SolveOptions = {},
): Promise<OpenSolver> {
  checkOptions(options, SOLVE_OPTIONS);
  const study = await designStudy(await sourceFor(input), options);
  const solver = new PersistentSolver(study, options);
  await solver.instanceFor([]);
  return solver;
}

/**
 * One compiled problem with its open back end. A further instance is opened only for cases that set a
 * parameter which the first has compiled in as a constant.
 */
interface Instance {
  prepared: Prepared;
  batch: Batch;
  loop?: ExternalLoop;
}

/** The instance that solved a result, and the state of its flight, from which `replan` continues. */
interface Origin {
  instance: Instance;
  underway(): Underway;
}

/** The smallest batch that the back end is sized for, since the number of cases is not known in advance. */
const LEAST_CASES = 256;

class PersistentSolver implements OpenSolver {
  #parameters: OpenParameters;
  #instances = new Map<string, Promise<Instance>>();
  /** Keyed by a result's `trajectory` object, so that a shallow copy of the result is recognised too. */
  #origins = new WeakMap<object, Origin>();
  #closing = new AbortController();
  #signal: AbortSignal;

  constructor(readonly study: Cases, readonly options: SolveOptions) {
    this.#parameters = new OpenParameters(compileProblem(study.problem.source));
    this.#signal = AbortSignal.any([
      this.#closing.signal,
      ...options.signal ? [options.signal] : [],
    ]);
    this.#signal.addEventListener("abort", () => this.#closeInstances());
  }

  /** The instance in which the `given` parameter entries can vary, opened on first use. */
  instanceFor(given: readonly string[]): Promise<Instance> {
    const extra = given.filter((entry) => !this.#parameters.free.includes(entry)).sort();
    const key = extra.join();
    if (!this.#instances.has(key)) {
      const opening = this.#open(extra);
      this.#instances.set(key, opening);
      opening.catch(() => this.#instances.delete(key));
    }
    return this.#instances.get(key)!;
  }

  async solve(objects?: CaseObject[]): Promise<CaseResult[]> {
    this.#signal.throwIfAborted();
    const { given, cases } = this.#casesOf(objects);
    const instance = await this.instanceFor(given);
    const { prepared, batch } = instance;
    const { varied, nominal } = prepared.problem;
    const places = given.map((entry) => varied.indexOf(entry));
    const complete = cases.values().map((one): Case => {
      const parameters = Float64Array.from(nominal);
      places.forEach((place, i) => parameters[place] = one.parameters[i]);
      return { ...one, parameters };
    });
    const results: CaseResult[] = [];
    for await (const one of batch.solve(complete, this.#signal)) {
      const result = toResult(prepared, one);
      result.parameters = Object.fromEntries(
        given.map((entry) => [entry, result.parameters[entry]]),
      );
      this.#origins.set(result.trajectory, {
        instance,
        underway: () => firstUnderway(prepared.system, one),
      });
      results.push(result);
      this.options.onProgress?.({ done: results.length, total: cases.length });
    }
    return results;
  }

  async replan(plan: CaseResult, options: ReplanOptions): Promise<CaseResult> {
    this.#signal.throwIfAborted();
    const origin = this.#origins.get(plan?.trajectory);
    if (origin === undefined) {
      throw new InputError(
        "replan: this plan is not from this solver. Give one result of its solve or replan, and not a deep copy.",
      );
    }
    const { instance } = origin;
    const { prepared, batch: { solver } } = instance;
    const { problem } = prepared;
    if (isSimulation(problem.definition)) {
      throw new InputError("replan: this problem has no controls, so there is nothing to plan.");
    }
    const last = origin.underway();
    const { elapsed, states, changes } = readReplanOptions(options, problem, last.plan);
    const known = withChanges(prepared.planner?.problem ?? problem, last.plan.parameters, changes);
    const loop = instance.loop ??= new ExternalLoop(solver);
    const next = await solver.until(
      this.#signal,
      () => loop.replan(last, elapsed, states, known),
    );
    const parameters = { ...plan.parameters, ...Object.fromEntries(changes) };
    const result = replanResult(prepared, { run: plan.run, label: plan.label, parameters }, next);
    // After a failure the vehicle keeps to its last plan, so the next re-plan goes on from that.
    const kept = next.isFound ? next : { ...last, plan: { ...last.plan, parameters: known } };
    const underway = { plan: kept.plan, point: kept.point };
    this.#origins.set(result.trajectory, { instance, underway: () => underway });
    return result;
  }

  at(plan: CaseResult, time: number): Record<string, number> {
    return planAt(plan, time);
  }

  close(): void {
    this.#closing.abort(
      new InputError("This solver has been closed. Open another with openSolver."),
    );
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return Promise.resolve(this.close());
  }

  async #open(extra: string[]): Promise<Instance> {
    const { design, set } = this.study;
    const problem = this.#parameters.problemWith(extra);
    const prepared = await prepare(problem, design.method, this.#signal, set);
    const cases = Math.max(LEAST_CASES, countRuns(design));
    const batch = await withFallback(
      this.options,
      (options) => Batch.open(prepared, { ...options, cases }),
    );
    if (this.#signal.aborted) batch[Symbol.dispose]();
    this.#signal.throwIfAborted();
    return { prepared, batch };
  }

  #closeInstances(): void {
    for (const instance of this.#instances.values()) {
      instance.then(({ batch }) => batch[Symbol.dispose](), () => {});
    }
  }

  /** The cases to solve. Their `parameters` hold only the `given` entries, in that order. */
  #casesOf(objects?: CaseObject[]): { given: readonly string[]; cases: Case[] } {
    const { problem, design, get } = this.study;
    if (objects === undefined) {
      return { given: problem.varied, cases: [...selectedRuns(design).map(get)] };
    }
    if (!Array.isArray(objects) || !objects.every(isTree)) {
      throw new InputError(
        "solve: give a list of cases, such as [{ distance: 100 }], or [{}] for the nominal one.",
      );
    }
    const { columns, values, labels } = valuesOfObjects(objects, problem);
    const hasLabels = areInformative(labels!);
    const cases = objects.map((_, run): Case => {
      const parameters = values.subarray(run * columns.length, (run + 1) * columns.length);
      refuseNotFinite(columns.map((entry, i) => [entry, parameters[i]]), `cases[${run}]`);
      return {
        run,
        seed: design.seed,
        sample: run,
        parameters,
        label: hasLabels ? labels![run] : undefined,
      };
    });
    return { given: columns, cases };
  }
}

function firstUnderway(system: System, { known, solved: { best } }: SolvedCase): Underway {
  const start = userPlaces(system).slice(0, -1).map((place) => best.points[0][place]);
  return { plan: firstPlan(system, known, best), point: pointAtStart(system.problem, start) };
}

function withChanges(
  { varied }: Problem,
  known: Float64Array,
  changes: Map<string, number>,
): Float64Array {
  const changed = known.slice();
  for (const [entry, value] of changes) {
    if (!varied.includes(entry)) {
      throw new InputError(
        `replan: parameters: ${entry} follows from other parameters or decides the problem's form, so it was compiled in. Give it in the flight's case for solve too; then it can change.`,
      );
    }
    changed[varied.indexOf(entry)] = value;
  }
  return changed;
}
