import { DeviceError } from "../errors.ts";
import { moduleBeside, openPool, type Server } from "../workers.ts";
import { NewtonSolver, type NewtonStart, PATIENCE, STRETCHES } from "./newton_solver.ts";
import type { NominalSolution } from "./nominal_solution.ts";
import { rebuiltSystem, type Recipe, recipeOf } from "./recipe.ts";
import { iterationsOf, type Solved, solvedBy } from "./solve_result.ts";
import type { Status } from "./status.ts";

/** A case that the back end did not converge. */
export interface StubbornCase {
  parameters: Float64Array;
  from: NewtonStart;
  /** Whether to try the problem's own guess too, if that fails. */
  triesGuess: boolean;
  maxIterations: number;
}

/** Where stubborn cases are finished, by Newton's method. The result is the same anywhere. */
export type Finisher = Server<StubbornCase, Solved>;

export function finisherHere(recipe: Recipe): Finisher {
  const closing = new AbortController();
  const solver = new NewtonSolver(rebuiltSystem(recipe), closing.signal),
    { problem } = solver.system;
  // A free time is also tried at its longest, where a trajectory is easiest to find.
  const starts = problem.phases.every(({ duration }) => duration.fixed)
    ? [0]
    : [STRETCHES.indexOf(Math.max(...STRETCHES)), 0];
  let unbound: Finisher | undefined;
  const finish = async (
    { parameters, from, triesGuess, maxIterations }: StubbornCase,
  ): Promise<Solved> => {
    const tries = [await solver.solve(parameters, { ...from, maxIterations })];
    const count = (status: Status): number =>
      tries.filter(({ best }) => best.status === status).length;
    for (const start of triesGuess ? starts : []) {
      const left = maxIterations - iterationsOf(tries.flatMap(({ history }) => history));
      if (count("converged") > 0 || count("infeasible") > 1 || left <= 0) break;
      const rough = solver.roughStart(parameters, problem.settings.nodes, start);
      const limit = count("infeasible") > 0 ? Math.min(left, PATIENCE) : left;
      tries.push(await solver.solve(parameters, { ...rough, maxIterations: limit }));
    }
    // Even nodes also bound the time, and that must not make a case infeasible.
    if (recipe.stretches && solvedBy(tries.map(({ best }) => best)).best.status === "infeasible") {
      unbound ??= finisherHere({ ...recipe, stretches: undefined });
      return await unbound.ask({ parameters, from, triesGuess, maxIterations });
    }
    const { best } = solvedBy(tries.map(({ best }) => best));
    return { best, history: tries.flatMap(({ history }) => history) };
  };
  // One at a time, so that the first results come soon and few are held in memory.
  let last: Promise<unknown> = Promise.resolve();
  return {
    ask(request): Promise<Solved> {
      const solved = last.then(() => finish(request));
      last = solved;
      return solved;
    },
    close(): void {
      closing.abort(new DeviceError("The back end was closed."));
      unbound?.close();
    },
  };
}

/** With no `workers` it works in this thread. Nothing is started until a case needs it. */
export function openFinisher(
  nominalSolution: NominalSolution,
  workers: number,
): Finisher {
  const setup = recipeOf(nominalSolution);
  const module = moduleBeside(import.meta.url, "newton_worker");
  let opened: Promise<Finisher> | undefined, isClosed = false;
  const open = async (): Promise<Finisher> =>
    workers === 0
      ? finisherHere(setup)
      : await openPool({ module, service: finisherHere, setup, least: 1, most: workers, busy: 2 });
  return {
    async ask(request): Promise<Solved> {
      if (isClosed) throw new DeviceError("The back end was closed.");
      return await (await (opened ??= open())).ask(request);
    },
    close(): void {
      isClosed = true;
      opened?.then((finisher) => finisher.close(), () => {});
    },
  };
}
