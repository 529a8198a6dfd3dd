import { OUTCOME } from "../../methods/scp/backend.ts";
import type { Mesh } from "../../transcription/mesh/mesh.ts";
import { type InteriorPointAttempt, SPECULATIVE_ITERATIONS } from "../attempts/attempt.ts";
import { DURATION_FACTORS, type InteriorPointSolver } from "../attempts/interior_point_solver.ts";
import { type AttemptResult, mostInformative, type Solved, solvedAs } from "../attempts/result.ts";
import { searchTask, solveTask } from "../recovery/recovery.ts";
import { nearStart, roughStart } from "../starts/interior_point_starts.ts";

/** Starts are solved to this many times the tolerance, and only the best is then solved fully. */
const SCREENING_FACTOR = 3;
/** A later start must be cheaper by this fraction of the cost, so that the user's guess wins a tie. */
const TIE = 0.001;
/** Beside a cost that is below this fraction of its automatic size, the solver's own error would count as a gain. */
const RESOLVED = 0.05;

/** The guesses that the nominal case is solved from, and the most if none of those converges. */
export const STARTS = { least: 4, most: DURATION_FACTORS.length };

export interface MultiStart extends Solved {
  /** The cost of each start that converged, with the user's sign. The best is first. */
  costs: number[];
}

/** The improvement in cost from `result` to `other`, relative to the cost's magnitude. */
export function gainOver(result: AttemptResult, other: AttemptResult, maximize: boolean): number {
  return (maximize ? -1 : 1) * (result.flight.results[0] - other.flight.results[0]) /
    costMeasure(result);
}

/** What a difference of costs is relative to: the flight check's size of the cost, as far as the solver can resolve that. */
export function costMeasure(
  { tolerances: { costSize = Infinity }, autoScaling: { magnitudes }, negligibleCost = 0 }:
    AttemptResult,
): number {
  return Math.max(
    Math.min(costSize, magnitudes.cost),
    RESOLVED * magnitudes.cost,
    negligibleCost,
  );
}

/** A search for the case that a study starts from. */
export type CaseSearch = MultiStart & { parameters: Float64Array };

/** One interior-point search in this thread, for the set-up. */
export async function searchFrom(
  solver: InteriorPointSolver,
  parameters: Float64Array,
  attempt: InteriorPointAttempt,
): Promise<Solved> {
  const { settings } = solver.system.problem;
  return await solveTask(searchTask(settings, attempt, (next) => solver.run(parameters, next)));
}

/** Solves a case from `starts.least` guesses, and from up to `starts.most` until one converges. */
export async function searchStarts(
  solver: InteriorPointSolver,
  parameters: Float64Array,
  mesh: Mesh,
  starts: { least: number; most: number },
  isOnEdges: boolean = false,
): Promise<MultiStart> {
  const { maximize, settings: { fast } } = solver.system.problem;
  const ended: AttemptResult[] = [];
  const found: AttemptResult[] = [];
  for (let start = 0; start < (found.length > 0 ? starts.least : starts.most); start++) {
    const patience = Math.max(SPECULATIVE_ITERATIONS, 1.5 * (found[0]?.iterations ?? Infinity));
    const result = await solver.run(parameters, {
      ...roughStart(start, mesh, found[0]),
      movesNodes: mesh.isAdapted,
      isOnEdges,
      tolerance: SCREENING_FACTOR * fast.tolerance,
      maxIterations: Math.min(fast.max_iterations, patience),
    });
    if (result.isUnbounded) return { ...solvedAs(result), costs: [] };
    ended.push(result);
    if (result.outcome !== OUTCOME.converged || !result.flight.finite) continue;
    const place = found.findIndex((other) => gainOver(other, result, maximize) > TIE);
    found.splice(place < 0 ? found.length : place, 0, result);
  }
  const failures: Solved[] = [];
  for (const [place, rough] of found.entries()) {
    const maxIterations = fast.max_iterations - rough.iterations;
    const finished = await searchFrom(solver, parameters, { ...nearStart(rough), maxIterations });
    const solved = solvedAs(finished.best, [rough, ...finished.history]);
    if (solved.best.status !== "converged") failures.push(solved);
    else {
      const others = found.slice(place + 1).filter(({ check }) => check.passed);
      return { ...solved, costs: [rough, ...others].map(({ flight }) => flight.results[0]) };
    }
  }
  return { ...failures[0] ?? solvedAs(mostInformative(ended.toReversed())), costs: [] };
}
