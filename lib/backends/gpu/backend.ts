import { DeviceError } from "../../errors.ts";
import type { Backend, Job, Solution } from "../../methods/scp/backend.ts";
import { SOLVING } from "../../methods/scp/codecs.ts";
import type { Model } from "../../transcription/model/model.ts";
import { moduleBeside, openPool } from "../../base/threads/workers.ts";
import { type AdapterInfo, GpuError } from "./adapter.ts";
import { IsolatedWorker, mayIsolate } from "./isolated_worker.ts";
import { checkKnownAnswer, type KnownProblem } from "./known_answer.ts";
import type { Geometry } from "./layout.ts";
import { buildGpuProgram } from "./program.ts";
import { openWorkspaces, type WorkspacesSetup } from "./workspaces.ts";

/** The workspaces that keep an adapter busy. A CPU gains nothing from more, and loses its caches. */
const WORKSPACES = { hardware: 8192, perCore: 48 };

export interface GpuOptions extends Geometry, KnownProblem {
  adapter: AdapterInfo;
  /** The most jobs that will be under way at once. */
  jobs: number;
  trace: boolean;
}

/** The device is driven from a worker, because waiting for it blocks a thread. */
export async function openGpu(model: Model, options: GpuOptions): Promise<Backend> {
  const { adapter, layout, workgroupSize, jobs, trace } = options;
  const perCore = Math.max(WORKSPACES.perCore, layout === "thread" ? workgroupSize : 0);
  const workspaces = Math.min(
    jobs,
    adapter.hardware ? WORKSPACES.hardware : perCore * navigator.hardwareConcurrency,
  );
  const pool = await openPool<WorkspacesSetup, Job, Solution>({
    module: moduleBeside(import.meta.url, "gpu_worker"),
    service: openWorkspaces,
    codecs: SOLVING,
    setup: { program: buildGpuProgram(model, layout, workgroupSize), workspaces, trace },
    least: 1,
    most: 1,
    busy: 1,
    startWorker: mayIsolate() ? () => new IsolatedWorker() : undefined,
  }).catch(blameGpu);
  const backend: Backend = {
    capacity: 3 * workspaces,
    solve: (job) => Promise.resolve(pool.ask(job)).catch(blameGpu),
    close: () => pool.close(),
  };
  try {
    await checkKnownAnswer(model, backend, options);
  } catch (error) {
    backend.close();
    throw error;
  }
  return backend;
}

/** Of a worker's error only the message arrives. */
function blameGpu(error: unknown): never {
  throw error instanceof DeviceError ? new GpuError(error.message) : error;
}
