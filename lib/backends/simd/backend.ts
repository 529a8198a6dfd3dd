import type { Workers } from "../../base/threads/workers.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import type { Model } from "../../transcription/model/model.ts";
import { Lanes } from "./lanes.ts";
import { buildSimdProgram, type SimdProgram } from "./program.ts";
import simdService from "./simd_service.ts";

/** The least jobs in flight for each worker: those in its lanes, and more that wait or are in their flight check. */
const DEPTH = 96;

/** Opens the `simd` kernels on every worker. */
export async function openSimd(
  program: SimdProgram,
  workers: Workers,
  trace: boolean,
): Promise<Backend> {
  const setup = { program, trace };
  const pool = await workers.open(simdService, setup, { least: workers.most, backlog: 1 });
  return {
    capacity: workers.most * DEPTH,
    onWorkers: { module: simdService.module.href, setup },
    kernels: program.code,
    solve: (job) => Promise.resolve(pool.ask(job)),
    close: () => pool.close(),
  };
}

const programs = new WeakMap<Model, SimdProgram>();

/** The `simd` kernels in the calling thread, as WebAssembly. */
export function simdHere(model: Model): Pick<Backend, "solve"> {
  if (!programs.has(model)) programs.set(model, buildSimdProgram(model));
  const lanes = new Lanes(programs.get(model)!, false);
  return { solve: (job) => lanes.ask(job) };
}
