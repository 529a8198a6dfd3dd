import { Workers } from "../../base/threads/workers.ts";
import { DeviceError } from "../../errors.ts";
import type { Backend } from "../../methods/scp/backend.ts";
import type { Model } from "../../transcription/model/model.ts";
import { type AdapterInfo, GpuError } from "./adapter.ts";
import gpuService from "./gpu_service.ts";
import { IsolatedWorker, mayIsolate } from "./isolated_worker.ts";
import { checkKnownAnswer, type KnownProblem } from "./known_answer.ts";
import type { Geometry } from "./layout.ts";
import parcelService, { Dispatcher, type Parcel } from "./parcels.ts";
import { buildGpuProgram } from "./program.ts";

/**
 * The workspaces that keep an adapter busy. A team needs fewer to fill a GPU. A CPU gains nothing from more,
 * and loses its caches.
 */
const WORKSPACES = { thread: 8192, team: 2048, perCore: 48 };

/** The jobs under way for each workspace. It holds two, and the others keep the host busy meanwhile. */
const DEPTH = { hardware: 8, software: 3 };

export interface GpuOptions extends Geometry, KnownProblem {
  adapter: AdapterInfo;
  /** The most jobs that will be under way at once. */
  jobs: number;
  trace: boolean;
}

/** The one worker that drives the device. It does no other work, since waiting for the device blocks it. */
export function gpuDriver(): Workers {
  return new Workers(1, mayIsolate() ? () => new IsolatedWorker() : undefined);
}

export async function openGpu(
  model: Model,
  driver: Workers,
  options: GpuOptions,
): Promise<Backend> {
  const { adapter, layout, workgroupSize, jobs, trace } = options;
  const perCore = Math.max(WORKSPACES.perCore, layout === "thread" ? workgroupSize : 0);
  const workspaces = Math.min(
    jobs,
    adapter.hardware
      ? WORKSPACES[layout === "thread" ? layout : "team"]
      : perCore * navigator.hardwareConcurrency,
  );
  const setup = { program: buildGpuProgram(model, layout, workgroupSize), workspaces, trace };
  const pool = await driver.open(gpuService, setup, { backlog: 1 }).catch(blameGpu);
  const ask = <Reply>(request: Parameters<typeof pool.ask>[0]): Promise<Reply> =>
    (Promise.resolve(pool.ask(request)) as Promise<Reply>).catch(blameGpu);
  const device = { ask: ask<Parcel> };
  const { mail } = setup.program;
  const dispatcher = new Dispatcher(mail, device);
  const backend: Backend = {
    capacity: DEPTH[adapter.hardware ? "hardware" : "software"] * workspaces,
    onWorkers: { module: parcelService.module.href, setup: mail, lent: device },
    solve: (job) => dispatcher.ask(job),
    async timeStages(work): Promise<Record<string, number> | undefined> {
      await ask("start clock");
      await work();
      return await ask("read clock");
    },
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

/** Rethrows a worker's error as a `GpuError`, since its class is lost between threads. */
function blameGpu(error: unknown): never {
  throw error instanceof DeviceError ? new GpuError(error.message) : error;
}
