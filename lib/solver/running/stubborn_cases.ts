import { DeviceError } from "../../errors.ts";
import type { DeadEnd } from "../../methods/interior_point/violation_minimum.ts";
import { moduleBeside, openPool, type Server } from "../../base/threads/workers.ts";
import {
  NewtonSolver,
  type NewtonStart,
  PATIENCE,
  STRETCHES,
} from "../attempts/interior_point_solver.ts";
import type { NominalSolution } from "../nominal/nominal_solution.ts";
import { rebuiltSystem, type Recipe, recipeOf } from "../attempts/configuration.ts";
import { iterationsOf, type Solved, solvedBy, type SolveResult } from "../attempts/result.ts";
import type { Status } from "../attempts/status.ts";

/** A violation below this many times `feasibility` may go away with other places for the nodes. */
const EDGE = 10;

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

/** That of the last iteration of Newton's method. Bounds that cross leave it none. */
function violationOf({ history }: SolveResult): number {
  return history?.at(-1)?.defect ?? 0;
}

/** A case on the edge has none, since a second search is then worth finishing even on the same trajectory. */
function deadEndOf(finding: SolveResult, feasibility: number): DeadEnd | undefined {
  const { points, autoScaling: { natural: scales } } = finding, violation = violationOf(finding);
  return violation > EDGE * feasibility ? { points, scales, violation } : undefined;
}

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
    const ended = (status: Status): SolveResult[] =>
      tries.map(({ best }) => best).filter((best) => best.status === status);
    for (const start of triesGuess ? starts : []) {
      const left = maxIterations - iterationsOf(tries.flatMap(({ history }) => history));
      const [finding, ...others] = ended("infeasible");
      if (ended("converged").length > 0 || others.length > 0 || left <= 0) break;
      tries.push(
        await solver.solve(parameters, {
          ...solver.roughStart(parameters, problem.settings.nodes, start),
          maxIterations: finding ? Math.min(left, PATIENCE) : left,
          deadEnd: finding && deadEndOf(finding, problem.settings.fast.feasibility),
        }),
      );
    }
    const { best } = solvedBy(tries.map(({ best }) => best));
    // Even nodes also bound the time, and that must not make a case infeasible.
    if (recipe.stretches && best.status === "infeasible") {
      unbound ??= finisherHere({ ...recipe, stretches: undefined });
      return await unbound.ask({ parameters, from, triesGuess, maxIterations });
    }
    const [nearest] = ended("infeasible").sort((a, b) => violationOf(a) - violationOf(b));
    // A try that ran out of iterations does not know what stood in its way, but a finished search does.
    if (nearest && best.status === "iteration_limit") best.check.worst = nearest.check.worst;
    const history = tries.flatMap(({ history }) => history);
    return { best: best.status === "infeasible" ? nearest : best, history };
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
    workers === 0 ? finisherHere(setup) : await openPool({
      module,
      service: finisherHere,
      setup,
      least: 1,
      most: workers,
      busy: 2,
      holdsBack: true,
    });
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
