import type { Workers } from "../../base/threads/workers.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import type { Model } from "../../transcription/model/model.ts";
import { LANES } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { simdProgramOf } from "./program.ts";
import simdService from "./simd_service.ts";

/** The least jobs in flight for each lane: one being solved, and the rest waiting or in their flight check. */
const DEPTH = 24;

/** Opens the `simd` kernels on every worker. */
export async function openSimd(model: Model, workers: Workers, trace: boolean): Promise<Backend> {
  const setup = { program: simdProgramOf(model), trace };
  const pool = await workers.open(simdService, setup, { least: workers.most, backlog: LANES });
  return {
    capacity: workers.most * LANES * DEPTH,
    onWorkers: { module: simdService.module.href, setup },
    solve: (job) => Promise.resolve(pool.ask(job)),
    close: () => pool.close(),
  };
}

/** The `simd` kernels in the calling thread. */
export function simdHere(model: Model): Pick<Backend, "solve"> {
  const lanes = new Lanes(simdProgramOf(model), false);
  return { solve: (job) => lanes.ask(job) };
}
