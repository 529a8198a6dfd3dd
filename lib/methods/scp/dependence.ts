/**
 * Finds the defect rows that are linearly dependent on the others. There is one for each conserved quantity
 * that is fixed at both ends, such as the length of a quaternion.
 */
import type { Model } from "../../transcription/model/model.ts";
import type { Job } from "./backend.ts";
import { Cholesky } from "./cholesky.ts";
import { Linearise } from "./linearise.ts";
import { Shoot } from "./shoot.ts";
import { TUNING } from "./tuning.ts";
import { Work } from "./work.ts";

/** Far below any pivot that counts, and above the rounding of f64. */
const REGULARISATION = 1e-13;

/**
 * Fills the model's `dependentRows`, so it must run before kernels are built from that model. A row counts as
 * dependent if the regularisation that f32 needs would swamp its pivot. `solved` is a job whose guess obeys
 * the dynamics.
 */
export function markDependentRows(model: Model, solved: Job): void {
  const { dependentRows } = model;
  const work = new Work(model);
  const factor = new Cholesky(work, REGULARISATION);
  work.begin(solved);
  new Shoot(work).run();
  new Linearise(work).run();
  // The pivots after a zero pivot mean nothing, so each dependent row needs a new factorisation.
  for (;;) {
    factor.prepare({ prox: 0, momentum: 0, penalty: Infinity, tolerance: 0 });
    const row = factor.pivots.findIndex((pivot, at) =>
      pivot < TUNING.regularisation && !dependentRows.includes(at)
    );
    if (row < 0) return;
    dependentRows.push(row);
  }
}
