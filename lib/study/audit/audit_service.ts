/** The audit's solves of one run. They run on a worker, while the main thread draws the report. */
import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import { DeviceError } from "../../errors.ts";
import { DEFAULT_TOLERANCE } from "../../problem/language/settings.ts";
import {
  type InteriorPointAttempt,
  SPECULATIVE_ITERATIONS,
} from "../../solver/attempts/attempt.ts";
import { type Configuration, systemOf } from "../../solver/attempts/configuration.ts";
import { InteriorPointSolver } from "../../solver/attempts/interior_point_solver.ts";
import { type AttemptResult, isFlyableButUnconverged } from "../../solver/attempts/result.ts";
import { coarsestMesh, doubled } from "../../solver/nominal/mesh_refinement.ts";
import { gainOver, STARTS } from "../../solver/nominal/multi_start.ts";
import { searchTask, solveTask } from "../../solver/recovery/recovery.ts";
import { nearStart, roughStart } from "../../solver/starts/interior_point_starts.ts";
import { regridded } from "../../transcription/mesh/times.ts";

/** The number of additional initial guesses that an audited run is solved from. */
const MORE_STARTS = 2;
/** An audited run is solved to the study's tolerance, or the default if that is tighter, divided by this factor. */
const TIGHTER = 3;

/** The refinements that the audit applies, in order. */
export const CAUSES = ["tolerance", "starts", "nodes"] as const;
export type Cause = typeof CAUSES[number];

export interface AuditSetup {
  configuration: Configuration;
  nominal: { best: AttemptResult; parameters: Float64Array };
}

export interface AuditRequest {
  parameters: Float64Array;
  /** How many runs have been audited before this one. */
  turn: number;
}

export interface Searches {
  /** Each result that improved on the earlier ones, with the refinement that produced it. */
  improvements: [cause: Cause, result: AttemptResult][];
  /** Σ iterations × nodes × (steps + 2) over all attempts: a machine-independent measure of time. */
  work: number;
  taken: Set<Cause>;
}

/** Searches with a tighter tolerance, from more guesses, and on a finer mesh. */
async function solveAgain(
  solver: InteriorPointSolver,
  nominal: AuditSetup["nominal"],
  { parameters, turn }: AuditRequest,
): Promise<Searches> {
  const { system: { problem }, guesser } = solver;
  const { maximize, time, settings: { fast } } = problem;
  const tolerance = Math.min(fast.tolerance, DEFAULT_TOLERANCE);
  const found: Searches = { improvements: [], work: 0, taken: new Set() };
  let best: AttemptResult | undefined;
  const consider = async (cause: Cause, attempt: InteriorPointAttempt): Promise<void> => {
    const { best: result, history } = await solveTask(searchTask(problem.settings, {
      maxIterations: SPECULATIVE_ITERATIONS,
      tolerance,
      ...attempt,
    }, (next) => solver.run(parameters, next)));
    for (const { iterations, points, steps } of history) {
      found.work += iterations * points.length * (steps + 2);
    }
    if (result.status !== "converged" && !isFlyableButUnconverged(result)) return;
    found.taken.add(cause);
    if (best && !(gainOver(best, result, maximize) > 0)) return;
    best = result;
    found.improvements.push([cause, result]);
  };
  const guess = guesser.shifted(nominal.best.points, nominal.parameters, parameters);
  const near = nominal.best.status === "converged"
    ? {
      ...nearStart(nominal.best, guess),
      scaling: undefined,
      movesNodes: nominal.best.points.mesh.isAdapted,
    }
    : roughStart(0, nominal.best.points.mesh);
  await consider("tolerance", {
    ...near,
    tolerance: tolerance / TIGHTER,
    maxIterations: 2 * SPECULATIVE_ITERATIONS,
  });
  const { mesh } = nominal.best.points;
  const coarsest = mesh.isAdapted ? mesh : coarsestMesh(problem, false);
  for (let more = 0; more < MORE_STARTS; more++) {
    await consider("starts", {
      ...roughStart(STARTS.least + MORE_STARTS * turn + more, coarsest, best),
      movesNodes: mesh.isAdapted,
      isOnEdges: nominal.best.isOnEdges,
    });
  }
  if (best && !time.step) {
    const finer = regridded(best.points, doubled(problem, mesh));
    await consider("nodes", {
      ...nearStart(best, finer),
      maxIterations: 2 * SPECULATIVE_ITERATIONS,
    });
  }
  return found;
}

const service: Service<AuditSetup, AuditRequest, Searches> = {
  module: moduleBeside(import.meta.url, "audit_service"),
  open({ configuration, nominal }): Server<AuditRequest, Searches> {
    const closing = new AbortController();
    const solver = new InteriorPointSolver(
      systemOf(configuration),
      closing.signal,
      configuration.isUnstable,
    );
    let last: Promise<Searches> | undefined;
    return {
      ask: (request) =>
        last = Promise.resolve(last).then(() => solveAgain(solver, nominal, request)),
      close: () => closing.abort(new DeviceError("The back end was closed.")),
    };
  },
};

export default service;
