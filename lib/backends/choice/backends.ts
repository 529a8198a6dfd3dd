import { type AdapterInfo, findAdapter, requireAdapter } from "../gpu/adapter.ts";
import { chooseGeometry, type Layout } from "../gpu/layout.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { Backend, Job } from "../../methods/scp/backend.ts";
import { Reference } from "../../methods/scp/reference.ts";
import { buildModel, type Model } from "../../transcription/model/model.ts";
import { buildSystem } from "../../transcription/formulation/system.ts";
import { repaysCompiling, type StudySize } from "./break_even.ts";

export const BACKENDS = ["reference", "gpu", "simd"] as const;
export type BackendName = typeof BACKENDS[number];

/** Where cases are solved. */
export interface BackendOptions {
  /** `auto`, the default, is a hardware GPU that works, for a study that is large enough, and else `simd`. */
  backend?: BackendName | "auto";
  /** For `gpu`. By default what suits the problem and the adapter. */
  layout?: Layout;
  workgroupSize?: number;
  /** Threads for `simd` and for the flight check. By default one for each core. */
  workers?: number;
  /** Is told why, when `auto` passes over a GPU. */
  onNote?: (note: string) => void;
}

export interface BackendWish extends BackendOptions {
  /** The adapter of a study that is resumed. Then `auto` keeps to `gpu`, however few runs are left. */
  begunOn?: Pick<AdapterInfo, "name" | "hardware"> | null;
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
export interface Demand extends StudySize {
  trace: boolean;
  sample: Job;
}

/** The back end, as far as the machine decides it. */
export async function chooseBackend(
  { backend = "auto", begunOn }: BackendWish,
): Promise<BackendName> {
  if (backend !== "auto") return backend;
  const adapter = await findAdapter();
  return adapter && (adapter.hardware || begunOn?.hardware === false) ? "gpu" : "simd";
}

/** The back end for a study of this size. */
async function chooseFor(
  model: Model,
  wish: BackendWish,
  size: StudySize,
  cores: number,
): Promise<BackendName> {
  const name = await chooseBackend(wish), { backend = "auto", begunOn, onNote } = wish;
  if (backend !== "auto") return name;
  if (begunOn && name === "simd") {
    onNote?.(`The study's adapter, ${begunOn.name}, is not here. So simd is used in its place.`);
  }
  if (begunOn || name === "simd" || repaysCompiling(model, size, cores)) return name;
  onNote?.(
    "This study is too small to repay compiling for the GPU, so simd is used. --backend gpu uses the GPU all the same.",
  );
  return "simd";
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
  options: BackendWish,
  demand: Demand,
): Promise<{ backend: Backend; platform: Platform }> {
  const cores = options.workers ?? navigator.hardwareConcurrency;
  const name = await chooseFor(model, options, demand, cores);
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
  const { GPU_PRECONDITIONER } = await import("../gpu/program.ts");
  const { Lanes } = await import("../simd/lanes.ts");
  const { buildSimdProgram } = await import("../simd/program.ts");
  const lanes = new Lanes(buildSimdProgram(model, GPU_PRECONDITIONER), false);
  return { solve: (job) => lanes.ask(job) };
}
