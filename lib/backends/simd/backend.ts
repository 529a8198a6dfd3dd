import type { Backend, Job, Solution } from "../../methods/scp/backend.ts";
import { SOLVING } from "../../methods/scp/codecs.ts";
import type { Model } from "../../transcription/model/model.ts";
import { moduleBeside, openPool } from "../../base/threads/workers.ts";
import { LANES } from "./encoding.ts";
import { Lanes, type LanesSetup, openLanes } from "./lanes.ts";
import { simdProgramOf } from "./program.ts";

/** The least jobs for each lane: one in it, and the rest waiting or in their flight check. */
const DEPTH = 24;
/**
 * Quick jobs are taken for this many milliseconds ahead. A worker looks for jobs only now and then, and the
 * main thread may have to wait for a core.
 */
const AHEAD_MS = 300;

export async function openSimd(model: Model, workers: number, trace: boolean): Promise<Backend> {
  const pool = await openPool<LanesSetup, Job, Solution>({
    module: moduleBeside(import.meta.url, "simd_worker"),
    service: openLanes,
    codecs: SOLVING,
    setup: { program: simdProgramOf(model), trace },
    least: workers,
    most: workers,
    busy: LANES,
  });
  let since = performance.now(), solved = 0, ahead = 0;
  return {
    get capacity(): number {
      return Math.max(workers * LANES * DEPTH, ahead);
    },
    async solve(job): Promise<Solution> {
      const solution = await pool.ask(job), elapsed = performance.now() - since;
      solved++;
      if (elapsed > AHEAD_MS) {
        [ahead, since, solved] = [Math.round(solved * AHEAD_MS / elapsed), since + elapsed, 0];
      }
      return solution;
    },
    close: () => pool.close(),
  };
}

/** The same kernels in this thread. */
export function simdHere(model: Model): Pick<Backend, "solve"> {
  const lanes = new Lanes(simdProgramOf(model), false);
  return { solve: (job) => lanes.ask(job) };
}
