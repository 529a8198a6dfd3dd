import { OUTCOME } from "../../methods/scp/backend.ts";
import { nearStart, type NewtonSolver, PATIENCE } from "../attempts/interior_point_solver.ts";
import { type Solved, solvedBy, type SolveResult } from "../attempts/result.ts";

/** Starts are compared at this many times the tolerance, and only the best is finished. */
const ROUGH = 3;
/** A later start must be cheaper by this share of the cost to be preferred, so that the user's guess wins a tie. */
const TIE = 0.001;

export interface Search extends Solved {
  /** The cost, as it was written, at which each start that converged ended. The best is first. */
  costs: number[];
}

/** By what share of the cost `other` is better than `result`. */
export function gainOver(
  { flight, autoScaling }: SolveResult,
  other: SolveResult,
  maximize: boolean,
): number {
  return (maximize ? -1 : 1) * (flight.results[0] - other.flight.results[0]) /
    autoScaling.costMeasure;
}

/** Solves a case from `starts.least` guesses, and from up to `starts.most` until one converges. */
export async function searchStarts(
  solver: NewtonSolver,
  parameters: Float64Array,
  nodes: number,
  starts: { least: number; most: number },
): Promise<Search> {
  const { maximize, settings: { fast } } = solver.system.problem;
  const ended: SolveResult[] = [], found: SolveResult[] = [];
  for (let start = 0; start < (found.length > 0 ? starts.least : starts.most); start++) {
    const from = solver.roughStart(parameters, nodes, start, found[0]?.autoScaling);
    const patience = Math.max(PATIENCE, 1.5 * (found[0]?.iterations ?? Infinity));
    const maxIterations = Math.min(fast.max_iterations, patience);
    const result = await solver.run(parameters, {
      ...from,
      tolerance: ROUGH * fast.tolerance,
      maxIterations,
    });
    ended.push(result);
    if (result.outcome !== OUTCOME.converged || !result.flight.finite) continue;
    const place = found.findIndex((other) => gainOver(other, result, maximize) > TIE);
    found.splice(place < 0 ? found.length : place, 0, result);
  }
  const failures: Solved[] = [];
  for (const [place, rough] of found.entries()) {
    const maxIterations = fast.max_iterations - rough.iterations;
    const finished = await solver.solve(parameters, { ...nearStart(rough), maxIterations });
    const solved = { best: finished.best, history: [rough, ...finished.history] };
    if (solved.best.status !== "converged") failures.push(solved);
    else {
      const others = found.slice(place + 1).filter(({ check }) => check.passed);
      return { ...solved, costs: [rough, ...others].map(({ flight }) => flight.results[0]) };
    }
  }
  const { best } = solvedBy(ended.toReversed());
  return { ...failures[0] ?? { best, history: [best] }, costs: [] };
}
