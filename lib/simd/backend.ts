import type { Backend, Job, Solution } from "../solver/backend.ts";
import type { Model } from "../transcription/model.ts";
import { moduleBeside, openPool } from "../workers.ts";
import { LANES } from "./encoding.ts";
import { type LanesSetup, openLanes } from "./lanes.ts";
import { buildSimdProgram } from "./program.ts";

/** Jobs for each lane: one in it, and the rest waiting or in their flight check. */
const DEPTH = 24;

export async function openSimd(model: Model, workers: number, trace: boolean): Promise<Backend> {
  const pool = await openPool<LanesSetup, Job, Solution>({
    module: moduleBeside(import.meta.url, "simd_worker"),
    service: openLanes,
    setup: { program: buildSimdProgram(model), trace },
    least: workers,
    most: workers,
    busy: LANES,
  });
  return {
    capacity: workers * LANES * DEPTH,
    solve: async (job) => await pool.ask(job),
    close: () => pool.close(),
  };
}
