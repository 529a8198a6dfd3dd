import type { Model } from "../../transcription/model/model.ts";
import { TUNING } from "./tuning.ts";

/** One subproblem of the fast method, besides the linearisation. conjugate.ts states it. */
export interface Subproblem {
  /** The proximal weight w of one node. */
  prox: number;
  /** The proximal centre c is this fraction of the last step. */
  momentum: number;
  /** The exact penalty ν, which bounds the duals. */
  penalty: number;
  /** The error allowed in the step, relative to the step's norm. */
  tolerance: number;
}

/** A matrix M that approximates the inverse of the dual's curvature. */
export interface Preconditioner {
  /** Builds M from the blocks of K. */
  prepare(subproblem: Subproblem): void;
  /** out = M gradient */
  apply(gradient: Float64Array[], out: Float64Array[]): void;
}

/**
 * - `diagonal`: cheap, and each interval works alone. Its iterations grow in proportion to the nodes.
 * - `cholesky`: its iterations do not grow, but each visits the intervals in turn.
 */
export type PreconditionerKind = "diagonal" | "cholesky";

/** An iteration with the Cholesky factor costs about twice as much, but pays even on a grid of six nodes. */
export const CPU_PRECONDITIONER: PreconditionerKind = "cholesky";

/**
 * The fraction of a job's inner iterations that a subproblem gets. A job's limit suits the diagonal
 * preconditioner, and so grows with the nodes. A limit that the user has set is kept as it is.
 */
export function innerLimitFraction({ shape, settings }: Model, kind: PreconditionerKind): number {
  const isKept = kind === "diagonal" || settings.fast.max_inner_iterations !== undefined;
  return isKept ? 1 : Math.min(1, TUNING.factoredNodes / shape.nodes);
}
