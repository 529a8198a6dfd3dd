import type { Workers } from "../../base/threads/workers.ts";
import type { Backend, Solution } from "../../methods/scp/backend.ts";
import type { Model } from "../../transcription/model/model.ts";
import { LANES } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { simdProgramOf } from "./program.ts";
import simdService from "./simd_service.ts";

/** The least jobs in flight for each lane: one being solved, and the rest waiting or in their flight check. */
const DEPTH = 24;
/**
 * When jobs are quick, this many milliseconds' worth are queued. A worker looks for jobs only now and then,
 * and the main thread may have to wait for a core.
 */
const AHEAD_MS = 300;

/** Opens the `simd` kernels on every worker. */
export async function openSimd(model: Model, workers: Workers, trace: boolean): Promise<Backend> {
  const setup = { program: simdProgramOf(model), trace };
  const pool = await workers.open(simdService, setup, { least: workers.most, backlog: LANES });
  let since = performance.now();
  let solved = 0;
  let ahead = 0;
  return {
    get capacity(): number {
      return Math.max(workers.most * LANES * DEPTH, ahead);
    },
    async solve(job): Promise<Solution> {
      const solution = await pool.ask(job);
      const elapsed = performance.now() - since;
      solved++;
      if (elapsed > AHEAD_MS) {
        [ahead, since, solved] = [Math.round(solved * AHEAD_MS / elapsed), since + elapsed, 0];
      }
      return solution;
    },
    close: () => pool.close(),
  };
}

/** The `simd` kernels in the calling thread. */
export function simdHere(model: Model): Pick<Backend, "solve"> {
  const lanes = new Lanes(simdProgramOf(model), false);
  return { solve: (job) => lanes.ask(job) };
}
