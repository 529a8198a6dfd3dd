/** The methods of `softland serve`. Each is one call of the library, with numbers in place of its solvers and plans. */
import { resolve } from "node:path";
import { InputError, suggest } from "../lib/errors.ts";
import { compareStudies } from "../lib/study/api/compare_studies.ts";
import { estimateRisk } from "../lib/study/api/estimate_risk.ts";
import { findWorst } from "../lib/study/api/find_worst.ts";
import { type OpenSolver, openSolver } from "../lib/study/api/open_solver.ts";
import type { Progress } from "../lib/study/api/options.ts";
import { loadProblem, type ProblemInput } from "../lib/study/api/problem.ts";
import type { ReplanOptions } from "../lib/study/api/replan_input.ts";
import { observeStudy } from "../lib/study/api/run_study.ts";
import type { CaseObject } from "../lib/study/cases/given_cases.ts";
import type { CaseResult } from "../lib/study/running/result.ts";

type Params = Record<string, unknown>;

/** How a method reaches its client while it runs. */
export interface Context {
  signal: AbortSignal;
  onFolder(folder: string): void;
  onNote(note: string): void;
  onProgress(progress: Progress): void;
}

interface Opened {
  solver: OpenSolver;
  /** That of the request which the solver is working for. */
  context: Context;
}

export class Methods {
  static readonly NAMES = [
    "check",
    "run",
    "risk",
    "worst",
    "compare",
    "open",
    "solve",
    "replan",
    "at",
    "forget",
    "close",
  ] as const;

  #solvers = new Map<unknown, Opened>();
  #plans = new Map<unknown, { opened: Opened; result: CaseResult }>();
  #count = 0;

  async check(params: Params): Promise<object> {
    const { problem } = only(params, ["problem"]);
    return await loadProblem(required(problem) as string);
  }

  run({ problem, ...others }: Params, context: Context): Promise<object> {
    const input = others.resume ? problem : required(problem);
    const onFolder = (_: string, { notes }: { notes: string[] }): void =>
      notes.forEach(context.onNote);
    return absolute(
      observeStudy(input as ProblemInput | undefined, optionsOf(others, context), {
        onFolder,
        onWait: context.onNote,
      }),
    );
  }

  risk({ problem, ...others }: Params, context: Context): Promise<object> {
    return absolute(estimateRisk(problem as ProblemInput | undefined, optionsOf(others, context)));
  }

  worst({ problem, ...others }: Params, context: Context): Promise<object> {
    return absolute(findWorst(problem as ProblemInput | undefined, optionsOf(others, context)));
  }

  compare({ a, b, ...others }: Params, { signal }: Context): Promise<object> {
    return absolute(compareStudies(a as string, b as string, { ...optionsOf(others), signal }));
  }

  async open({ problem, ...others }: Params, context: Context): Promise<object> {
    const opened = { context } as Opened;
    opened.solver = await openSolver(required(problem) as ProblemInput, {
      ...optionsOf(others),
      signal: context.signal,
      onNote: (note) => opened.context.onNote(note),
      onProgress: (progress) => opened.context.onProgress(progress),
    });
    this.#solvers.set(++this.#count, opened);
    return { solver: this.#count };
  }

  async solve(params: Params, context: Context): Promise<object> {
    const { solver, cases } = only(params, ["solver", "cases"]);
    const opened = this.#opened(solver);
    const results = await this.#cancellable(
      opened,
      context,
      opened.solver.solve(cases as CaseObject[] | undefined),
    );
    return { plans: results.map((result) => this.#kept(opened, result)) };
  }

  async replan({ plan, ...options }: Params, context: Context): Promise<object> {
    const { opened, result } = this.#plan(plan);
    const next = opened.solver.replan(result, options as unknown as ReplanOptions);
    return this.#kept(opened, await this.#cancellable(opened, context, next));
  }

  at(params: Params): object {
    const { plan, time } = only(params, ["plan", "time"]);
    const { opened, result } = this.#plan(plan);
    return opened.solver.at(result, time as number);
  }

  forget(params: Params): object {
    for (const plan of [only(params, ["plans"]).plans].flat()) this.#plans.delete(plan);
    return {};
  }

  close(params: Params): object {
    this.#close(this.#opened(only(params, ["solver"]).solver));
    return {};
  }

  closeAll(): void {
    for (const opened of this.#solvers.values()) this.#close(opened);
  }

  /** A solve cannot be stopped but by closing its solver. */
  async #cancellable<T>(opened: Opened, context: Context, work: Promise<T>): Promise<T> {
    const close = (): void => this.#close(opened);
    opened.context = context;
    context.signal.addEventListener("abort", close);
    try {
      return await work;
    } finally {
      context.signal.removeEventListener("abort", close);
    }
  }

  #close(opened: Opened): void {
    opened.solver.close();
    for (const [number, own] of this.#solvers) if (own === opened) this.#solvers.delete(number);
    for (const [number, own] of this.#plans) if (own.opened === opened) this.#plans.delete(number);
  }

  #kept(opened: Opened, result: CaseResult): object {
    this.#plans.set(++this.#count, { opened, result });
    return { plan: this.#count, ...result };
  }

  #opened(number: unknown): Opened {
    const opened = this.#solvers.get(number);
    if (opened) return opened;
    throw new InputError(
      `"solver" is ${
        JSON.stringify(number)
      }, and no such solver is open. Give the number that open returned.`,
    );
  }

  #plan(number: unknown): { opened: Opened; result: CaseResult } {
    const plan = this.#plans.get(number);
    if (plan) return plan;
    throw new InputError(
      `"plan" is ${
        JSON.stringify(number)
      }, and no such plan is kept. Give the number of one from solve or replan, whose solver is still open.`,
    );
  }
}

function required(problem: unknown): unknown {
  if (problem !== undefined && problem !== null) return problem;
  throw new InputError(
    '"problem" is missing. Give a built-in name, a path, or an object with the keys of a problem file.',
  );
}

function only(params: Params, keys: string[]): Params {
  const unknown = Object.keys(params).find((key) => !keys.includes(key));
  if (unknown === undefined) return params;
  throw new InputError(`Unknown option "${unknown}". ${suggest(unknown, keys)}`);
}

/** The library checks them. A null counts as left out. */
function optionsOf(params: Params, context?: Context): Params {
  if (params.cases === "-") {
    throw new InputError(
      "cases cannot be -, since the standard input carries the requests. Give a path, or a list of objects.",
    );
  }
  const given = Object.fromEntries(Object.entries(params).filter(([, value]) => value !== null));
  return context
    ? { ...given, ...context, onFolder: (folder: string) => context.onFolder(resolve(folder)) }
    : given;
}

/** A client may stand in another folder by the time that it reads the results. */
async function absolute<T extends { folder: string }>(work: Promise<T>): Promise<T> {
  const result = await work;
  return { ...result, folder: resolve(result.folder) };
}
