/** The loop that runs a case's attempts, for studies, re-plans, the audit and the nominal solution. */
import type { Settings } from "../../problem/language/settings.ts";
import type { Attempt, InteriorPointAttempt } from "../attempts/attempt.ts";
import {
  type AttemptResult,
  isFlyableButUnconverged,
  mostInformative,
  type Solved,
  solvedAs,
} from "../attempts/result.ts";
import {
  bestConverged,
  isInteriorPoint,
  isRepair,
  type Move,
  type Restart,
  searchesOf,
  type Step,
  violationOf,
} from "./history.ts";
import { nextMove } from "./next_move.ts";
import { type Policy, singleSearch } from "./policy.ts";
import { repaired } from "./repairs.ts";

/** A search is an attempt from a new start, followed by its repairs. `run` executes each of them. */
export interface Search {
  attempt: Attempt;
  run(attempt: Attempt): Promise<AttemptResult>;
}

/** A case to solve: its recovery policy, and how to start each search. */
export interface Task {
  policy: Policy;
  settings: Settings;
  /** The level of relaxation to begin on. By default 0. */
  level?: number;
  search(move: Restart, history: Step[]): Search | Promise<Search>;
}

/** A solved case, with the level of relaxation that its best result has. */
export type Recovered = Solved & { level: number };

/** Makes attempts until the policy says to stop. `first` is the first attempt's result, if known. */
export async function solveTask(task: Task, first?: AttemptResult): Promise<Recovered> {
  const { policy, settings } = task;
  const history: Step[] = [];
  let search!: Search;
  let level = task.level ?? 0;
  let left = policy.budget;
  let move: Move = { action: "begin", level };
  for (; move.action !== "stop"; move = nextMove(policy, history)) {
    let wanted: Attempt;
    if (isRepair(move)) wanted = repaired(move, history.at(-1)!, settings);
    else {
      search = await task.search(move, history);
      wanted = search.attempt;
      level = move.level;
    }
    const attempt = { ...wanted, maxIterations: Math.min(wanted.maxIterations ?? left, left) };
    const result = first && history.length === 0 ? first : await search.run(attempt);
    left -= result.iterations;
    history.push({ action: move.action, level, attempt, result });
  }
  const converged = bestConverged(history);
  const best = converged?.result ?? bestFailure(policy, history);
  return {
    ...solvedAs(best, history.map(({ result }) => result)),
    level: converged?.level ?? level,
  };
}

/** The result to report for a case that did not converge. */
function bestFailure({ relaxation }: Policy, history: Step[]): AttemptResult {
  const { level, result: last } = history.at(-1)!;
  if (relaxation?.kind === "penalties") return last;
  const byScp = history.filter((step) => !isInteriorPoint(step)).map(({ result }) => result);
  const searches = searchesOf(history, level);
  if (searches.length === 0) return mostInformative(byScp);
  const nearestOf = (results: AttemptResult[]): AttemptResult | undefined =>
    results.filter(({ status }) => status === "infeasible")
      .sort((a, b) => violationOf(a) - violationOf(b))[0];
  let best = mostInformative(searches);
  if (best.status === "infeasible") {
    best = nearestOf(searches)!;
    // The iterations ran out before the bound on node spacing could be ruled out as the cause.
    if (relaxation && level === 0) best = { ...best, status: "iteration_limit" };
  } else if (best.status === "iteration_limit") {
    // A search that ran out of iterations cannot name the blocking constraint, but an infeasible one can.
    best.check.worst = (nearestOf(searchesOf(history)) ?? best).check.worst;
  }
  const isUndecided = best.status === "iteration_limit" || best.status === "numerical_error";
  return isUndecided ? mostInformative([...byScp.filter(isFlyableButUnconverged), best]) : best;
}

/** A task of one interior-point search, within the attempt's own iteration limit. */
export function searchTask(
  settings: Settings,
  attempt: InteriorPointAttempt,
  run: (attempt: InteriorPointAttempt) => Promise<AttemptResult>,
): Task {
  return {
    policy: singleSearch(attempt.maxIterations ?? settings.fast.max_iterations),
    settings,
    search: () => ({ attempt, run: (next) => run(next as InteriorPointAttempt) }),
  };
}
