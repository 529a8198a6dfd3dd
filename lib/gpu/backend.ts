import { DeviceError } from "../errors.ts";
import type { Backend, Job, Solution } from "../solver/backend.ts";
import { Fast } from "../solver/fast.ts";
import { Paper } from "../solver/paper.ts";
import type { Model } from "../transcription/model.ts";
import { moduleBeside, openPool } from "../workers.ts";
import type { AdapterInfo } from "./adapter.ts";
import type { Geometry } from "./layout.ts";
import { buildGpuProgram, PRECONDITIONER } from "./program.ts";
import { openWorkspaces, type WorkspacesSetup } from "./workspaces.ts";

/** The workspaces that keep an adapter busy. A CPU gains nothing from more, and loses its caches. */
const WORKSPACES = { hardware: 8192, perCore: 48 };

export interface GpuOptions extends Geometry {
  adapter: AdapterInfo;
  /** The most jobs that will be under way at once. */
  jobs: number;
  trace: boolean;
  /** Any job of the model, with which the device is tried. */
  sample: Job;
}

/** The device is driven from a worker, because waiting for it blocks a thread. */
export async function openGpu(model: Model, options: GpuOptions): Promise<Backend> {
  const { adapter, layout, workgroupSize, jobs, trace, sample } = options;
  const perCore = Math.max(WORKSPACES.perCore, layout === "thread" ? workgroupSize : 0);
  const workspaces = Math.min(
    jobs,
    adapter.hardware ? WORKSPACES.hardware : perCore * navigator.hardwareConcurrency,
  );
  const pool = await openPool<WorkspacesSetup, Job, Solution>({
    module: moduleBeside(import.meta.url, "gpu_worker"),
    service: openWorkspaces,
    setup: { program: buildGpuProgram(model, layout, workgroupSize), workspaces, trace },
    least: 1,
    most: 1,
    busy: 1,
  });
  const backend: Backend = {
    capacity: 3 * workspaces,
    solve: async (job) => await pool.ask(job),
    close: () => pool.close(),
  };
  try {
    await checkKnownAnswer(model, backend, sample);
  } catch (error) {
    backend.close();
    throw error;
  }
  return backend;
}

/**
 * A driver can miscompile a kernel without a word, so one short solve is held against the
 * reference. It also makes a driver that compiles on first use do so now.
 */
async function checkKnownAnswer(model: Model, backend: Backend, sample: Job): Promise<void> {
  const job = { ...sample, maxIterations: 1, maxInnerIterations: 3 };
  const expected = (model.method === "fast" ? new Fast(model, PRECONDITIONER) : new Paper(model))
    .solve(job);
  const found = await backend.solve(job);
  const distance = (a: Float64Array, b: Float64Array): number =>
    Math.sqrt(a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0));
  // Rounding may choose another slot or halve the step, so this only catches what is plainly wrong.
  const allowed = distance(expected.trajectory, job.guess) + 1e-3;
  if (found.iterations === 1 && !(distance(found.trajectory, expected.trajectory) > allowed)) {
    return;
  }
  throw new DeviceError(
    "The GPU gave a wrong answer to a known problem, so its driver cannot be trusted. Update the " +
      "driver, or use --backend simd.",
  );
}
