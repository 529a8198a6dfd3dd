import { type AdapterInfo, findAdapter, requireAdapter } from "../gpu/adapter.ts";
import { chooseGeometry, type Layout } from "../gpu/layout.ts";
import type { Problem } from "../problem/problem.ts";
import type { Method } from "../problem/settings.ts";
import type { Backend, Job } from "../solver/backend.ts";
import { Reference } from "../solver/reference.ts";
import { buildModel, type Model } from "../transcription/model.ts";
import { buildSystem } from "../transcription/system.ts";

export const BACKENDS = ["reference", "gpu", "simd"] as const;
export type BackendName = typeof BACKENDS[number];

/** Where cases are solved. */
export interface BackendOptions {
  /** `auto`, the default, is a hardware GPU if there is one, and else `simd`. */
  backend?: BackendName | "auto";
  /** For `gpu`. By default what suits the problem and the adapter. */
  layout?: Layout;
  workgroupSize?: number;
  /** Threads for `simd` and for the flight check. By default one for each core. */
  workers?: number;
}

/** What ran, as it is recorded with the results. */
export interface Platform {
  backend: BackendName;
  adapter?: AdapterInfo;
  layout?: Layout;
  workgroupSize?: number;
  workers: number;
}

/** What a back end is about to be asked for. */
export interface Demand {
  jobs: number;
  trace: boolean;
  sample: Job;
}

export async function chooseBackend(
  wish: BackendOptions["backend"] = "auto",
): Promise<BackendName> {
  if (wish !== "auto") return wish;
  return (await findAdapter())?.hardware ? "gpu" : "simd";
}

/** Throws now what opening the back end would throw later, when a folder has been written to. */
export async function checkBackend(
  problem: Problem,
  method: Method,
  options: BackendOptions,
): Promise<void> {
  const system = buildSystem(problem), model = buildModel(system, method, []);
  if (options.backend !== "gpu") return;
  chooseGeometry(model, await requireAdapter(), options);
}

/** Only the code of the chosen back end is loaded. */
export async function openBackend(
  model: Model,
  options: BackendOptions,
  demand: Demand,
): Promise<{ backend: Backend; platform: Platform }> {
  const name = await chooseBackend(options.backend);
  const cores = options.workers ?? navigator.hardwareConcurrency;
  if (name === "reference") {
    return { backend: new Reference(model, demand), platform: { backend: name, workers: 1 } };
  }
  if (name === "simd") {
    const { openSimd } = await import("../simd/backend.ts");
    const workers = Math.max(1, Math.min(cores, Math.ceil(demand.jobs / 4)));
    return {
      backend: await openSimd(model, workers, demand.trace),
      platform: { backend: name, workers },
    };
  }
  const adapter = await requireAdapter();
  const { openGpu } = await import("../gpu/backend.ts");
  const geometry = chooseGeometry(model, adapter, options);
  const openPeer = () => openPeerOfGpu(model);
  const backend = await openGpu(model, { ...demand, ...geometry, adapter, openPeer });
  return { backend, platform: { backend: name, adapter, ...geometry, workers: cores } };
}

/** The GPU's kernels as `simd` compiles them, in this thread. */
async function openPeerOfGpu(model: Model): Promise<Pick<Backend, "solve">> {
  const { PRECONDITIONER } = await import("../gpu/program.ts");
  const { Lanes } = await import("../simd/lanes.ts");
  const { buildSimdProgram } = await import("../simd/program.ts");
  const lanes = new Lanes(buildSimdProgram(model, PRECONDITIONER), false);
  return { solve: (job) => lanes.ask(job) };
}
