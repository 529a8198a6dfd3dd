import { Cache } from "../../base/files/cache.ts";
import { Workers } from "../../base/threads/workers.ts";
import { isNative, type VectorCode } from "../../base/vectors/instance.ts";
import {
  checkNativeVectors,
  type VectorChoice,
  VectorCompiler,
  type Vectors,
} from "../../base/vectors/vector_compiler.ts";
import { DeviceError } from "../../errors.ts";
import type { Backend, Job } from "../../methods/scp/backend.ts";
import { Reference } from "../../methods/scp/reference.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { Method } from "../../problem/language/settings.ts";
import { buildSystem } from "../../transcription/formulation/system.ts";
import { buildModel, type Model } from "../../transcription/model/model.ts";
import { refuseForPaper } from "../../transcription/model/paper_limits.ts";
import { type AdapterInfo, findAdapter, requireAdapter } from "../gpu/adapter.ts";
import { chooseGeometry, type Layout } from "../gpu/layout.ts";
import { jobsForNative, repaysCompiling, type StudySize } from "./break_even.ts";
import { codeBytes, refuseTooLong } from "../kernels/code_size.ts";

export const BACKENDS = ["reference", "gpu", "simd"] as const;
export type BackendName = typeof BACKENDS[number];

/** Where cases are solved. */
export interface BackendOptions {
  /** `auto`, the default, is a hardware GPU that works, for a study that is large enough, and else `simd`. */
  backend?: BackendName | "auto";
  /** The layout of the `gpu` kernels. By default it is the one that suits the problem and the adapter. */
  layout?: Layout;
  workgroupSize?: number;
  /** Threads for `simd` and for the flight check. By default one for each core. */
  workers?: number;
  /** How `simd` and the flight check run. `auto`, the default, is native code where that repays compiling it. */
  vectors?: VectorChoice;
  /** Receives the reason when `auto` passes over a GPU, or over native vectors. */
  onNote?: (note: string) => void;
}

export interface BackendRequest extends BackendOptions {
  /** The adapter of a study that is resumed. Then `auto` keeps to `gpu`, however few runs are left. */
  begunOn?: Pick<AdapterInfo, "name" | "hardware"> | null;
  /** Whether a scheduler has set a GPU aside for this work. Then `auto` takes it, however small the work is. */
  isGpuBooked?: boolean;
}

/** What ran, as it is recorded with the results. */
export interface Platform {
  backend: BackendName;
  adapter?: AdapterInfo;
  layout?: Layout;
  workgroupSize?: number;
  workers: number;
  /** For `simd`. It turns to `native` once that code is ready, which may be during a study. */
  vectors?: Vectors;
}

/** The work that a back end is opened for. */
export interface Workload extends StudySize {
  /** Whether to record every iteration. */
  trace: boolean;
}

/** The chosen back end and its threads. Every model of a solver is solved on it. */
export interface Machine {
  platform: Platform;
  /** The threads for `simd`, and for the work in f64 beside any back end. */
  workers: Workers;
  /** Compiles the flight check's vector code. The reference has none. */
  compiler?: VectorCompiler;
  /** Opens the back end for a model with about so many `jobs`. A GPU is first checked against the reference on the `sample`. */
  open(model: Model, sample: Job, jobs: number): Promise<Backend>;
  /** Closes all that was opened. */
  close(): void;
}

/** Resolves `auto` by the available adapter alone, whatever the study's size. */
export async function chooseBackend(
  { backend = "auto", begunOn }: BackendRequest,
): Promise<BackendName> {
  if (backend !== "auto") return backend;
  const adapter = await findAdapter();
  return adapter && (adapter.hardware || begunOn?.hardware === false) ? "gpu" : "simd";
}

/** The back end for a study of this size. */
async function chooseFor(
  model: Model,
  requested: BackendRequest,
  size: StudySize,
  cores: number,
): Promise<BackendName> {
  const name = await chooseBackend(requested);
  const { backend = "auto", begunOn, onNote } = requested;
  if (backend !== "auto") return name;
  if (begunOn && name === "simd") {
    onNote?.(`The study's adapter, ${begunOn.name}, is not here. So simd is used in its place.`);
  }
  if (begunOn || requested.isGpuBooked || name === "simd" || repaysCompiling(model, size, cores)) {
    return name;
  }
  onNote?.(
    "This study is too small to repay compiling for the GPU, so simd is used. --backend gpu uses the GPU all the same.",
  );
  return "simd";
}

/** The problem's model as it is written. Throws if the method or the kernels cannot take it. */
export function checkedModel(problem: Problem, method: Method): Model {
  if (method === "paper") refuseForPaper(problem);
  const model = buildModel(buildSystem(problem), method, []);
  refuseTooLong(codeBytes(model));
  return model;
}

/** Throws what opening the back end would throw, so that it happens before any results are written. */
export async function checkBackend(
  problem: Problem,
  method: Method,
  options: BackendOptions,
): Promise<void> {
  const model = checkedModel(problem, method);
  if (options.vectors === "native" && options.backend !== "reference") checkNativeVectors();
  if (options.backend !== "gpu") return;
  chooseGeometry(model, await requireAdapter(), options);
}

/** Chooses the back end by a solver's `first` model. Only the code of the chosen one is loaded. */
export async function openMachine(
  first: Model,
  requested: BackendRequest,
  workload: Workload,
): Promise<Machine> {
  const cores = requested.workers ?? navigator.hardwareConcurrency;
  const name = await chooseFor(first, requested, workload, cores);
  if (name === "reference") {
    const workers = new Workers(0);
    const closing = new AbortController();
    const options = { trace: workload.trace, signal: closing.signal };
    return {
      platform: { backend: name, workers: 1 },
      workers,
      open: (model) => Promise.resolve(new Reference(model, options)),
      close(): void {
        closing.abort(new DeviceError("The back end was closed."));
        workers.close();
      },
    };
  }
  const { vectors, onNote } = requested;
  const compiler = new VectorCompiler({ vectors, onNote, cache: Cache.ofUser(onNote) });
  if (name === "simd") {
    const { openSimd } = await import("../simd/backend.ts");
    const { buildSimdProgram, kernelsOf } = await import("../simd/program.ts");
    const workers = new Workers(Math.max(1, Math.min(cores, Math.ceil(workload.jobs / 4))));
    const opened: VectorCode[] = [];
    return {
      get platform(): Platform {
        return {
          backend: name,
          workers: workers.most,
          vectors: opened.some(isNative) ? "native" : "wasm",
        };
      },
      workers,
      compiler,
      open(model, _sample, jobs): Promise<Backend> {
        const code = compiler.compile(kernelsOf(model), jobs >= jobsForNative(model));
        opened.push(code);
        return openSimd(buildSimdProgram(model, code), workers, workload.trace);
      },
      close(): void {
        workers.close();
        compiler[Symbol.dispose]();
      },
    };
  }
  const adapter = await requireAdapter();
  const { gpuDriver, openGpu } = await import("../gpu/backend.ts");
  const workers = new Workers(cores);
  const driver = gpuDriver();
  return {
    platform: {
      backend: name,
      adapter,
      ...chooseGeometry(first, adapter, requested),
      workers: cores,
    },
    workers,
    compiler,
    open: (model, sample) =>
      openGpu(model, driver, {
        ...workload,
        ...chooseGeometry(model, adapter, requested),
        adapter,
        sample,
        openPeer: async () => (await import("../simd/backend.ts")).simdHere(model),
      }),
    close(): void {
      driver.close();
      workers.close();
      compiler[Symbol.dispose]();
    },
  };
}
