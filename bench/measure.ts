import type { Platform } from "../lib/backends/choice/backends.ts";
import { hasNativeVectors, type VectorChoice } from "../lib/base/vectors/vector_compiler.ts";
import type { Case } from "../lib/problem/sampling/case.ts";
import type { BenchRow } from "../lib/study/baselines/bench_record.ts";
import { Batch, type Prepared } from "../lib/study/running/batch.ts";
import { type CaseResult, toResult } from "../lib/study/running/result.ts";
import { figuresOf } from "./figures.ts";
import type { Configuration } from "./sweep.ts";

/** The time budget for measuring one row of the benchmark. */
export interface TimeBudget {
  repeats: number;
  /** No further repeat starts once the repeats have taken this many seconds. */
  seconds: number;
  /** The reference's time is extrapolated where it would be longer than this. */
  serialSeconds: number;
}

export interface Measurement {
  row: BenchRow;
  /** Empty if the row is extrapolated. */
  results: CaseResult[];
}

/** A measurement with where it ran, and what the solver's tolerance is worth in each of the problem's results. */
export interface Measured extends Measurement {
  platform: Platform;
  resolutions: number[];
}

/** Time enough for the JavaScript and WebAssembly compilers to have optimised the hot code. */
const WARM_UP_SECONDS = 0.7;

/** The fewest cases from which a serial time is extrapolated. */
export const SERIAL_SAMPLE = 16;

/** Vectors must not change while a row is timed, nor depend on what the cache holds. */
function settledVectors({ backend, vectors = "auto" }: Configuration): VectorChoice {
  if (backend !== "simd") return "wasm";
  return vectors !== "auto" ? vectors : hasNativeVectors() ? "native" : "wasm";
}

/** Times one open back end. */
export class Stopwatch implements Disposable {
  #last?: BenchRow;

  static async open(
    prepared: Prepared,
    configuration: Configuration,
    get: (run: number) => Case,
    signal?: AbortSignal,
  ): Promise<Stopwatch> {
    const began = performance.now();
    const batch = await Batch.open(prepared, {
      ...configuration,
      vectors: settledVectors(configuration),
      cases: Math.max(...configuration.batchSizes),
    });
    return new Stopwatch(
      prepared,
      configuration,
      batch,
      get,
      (performance.now() - began) / 1000,
      signal,
    );
  }

  private constructor(
    readonly prepared: Prepared,
    readonly configuration: Configuration,
    readonly batch: Batch,
    readonly get: (run: number) => Case,
    readonly setupSeconds: number,
    readonly signal?: AbortSignal,
  ) {}

  get canExtrapolate(): boolean {
    return (this.#last?.batch_size ?? 0) >= SERIAL_SAMPLE;
  }

  /** Solves untimed cases. The paper's method on a GPU needs none, since opening a GPU already solves once. */
  async warmUp(): Promise<void> {
    const { backend, method } = this.configuration;
    if (backend === "gpu" && method === "paper") return;
    const size = backend === "simd" ? 16 * this.batch.platform.workers : 1;
    for (let spent = 0; spent < WARM_UP_SECONDS;) spent += (await this.time(size)).seconds;
  }

  /**
   * Times one batch size. Call it with rising sizes, since serial times are extrapolated from the last row.
   */
  async measure(size: number, budget: TimeBudget): Promise<Measurement> {
    const { backend, method, layout = null, workgroupSize = null } = this.configuration;
    const last = this.#last;
    const row = (times: number[], measured: boolean): BenchRow => ({
      backend,
      method,
      layout,
      workgroup_size: workgroupSize,
      batch_size: size,
      solve_seconds: (times[(times.length - 1) >> 1] + times[times.length >> 1]) / 2,
      solve_seconds_min: times[0],
      solve_seconds_max: times.at(-1)!,
      solve_seconds_spread: times.at(-1)! - times[0],
      repeats: measured ? times.length : 0,
      measured,
      setup_seconds: this.setupSeconds,
      speedup: null,
      vectors: this.batch.platform.vectors ?? null,
    });
    if (backend === "reference" && size > SERIAL_SAMPLE) {
      const sample = last && last.batch_size >= SERIAL_SAMPLE
        ? last
        : (await this.measure(SERIAL_SAMPLE, { ...budget, repeats: 1 })).row;
      const predicted = sample.solve_seconds * size / sample.batch_size;
      if (predicted > budget.serialSeconds) return { row: row([predicted], false), results: [] };
    }
    const { seconds, results } = await this.time(size);
    const times = [seconds];
    while (times.length < budget.repeats && times.reduce((a, b) => a + b) < budget.seconds) {
      times.push((await this.time(size)).seconds);
    }
    this.#last = {
      ...row(times.sort((a, b) => a - b), true),
      ...figuresOf(this.prepared.problem, results),
    };
    return { row: this.#last, results };
  }

  /** Solves `size` cases once more, and gives the device's own seconds in each stage, if it can tell them. */
  async timeStages(size: number): Promise<Record<string, number> | undefined> {
    return await this.batch.solver.backend?.timeStages?.(() => this.time(size));
  }

  async solveAll(cases: Iterable<Case>): Promise<CaseResult[]> {
    return await Array.fromAsync(
      this.batch.solve(cases, this.signal),
      (solved) => toResult(this.prepared, solved),
    );
  }

  [Symbol.dispose](): void {
    this.batch[Symbol.dispose]();
  }

  /** Solves the first `size` cases once. */
  async time(size: number): Promise<{ seconds: number; results: CaseResult[] }> {
    const cases = Array.from({ length: size }, (_, run) => this.get(run));
    const began = performance.now();
    const results = await this.solveAll(cases);
    return { seconds: (performance.now() - began) / 1000, results };
  }
}
