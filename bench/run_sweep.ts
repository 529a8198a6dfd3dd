import type { BackendName } from "../lib/backends/choice/backends.ts";
import { type AdapterInfo, causeOf, GpuError } from "../lib/backends/gpu/adapter.ts";
import type { Method } from "../lib/problem/language/settings.ts";
import type { Control } from "../lib/study/api/options.ts";
import { resolutionsOf } from "../lib/study/audit/resolutions.ts";
import { builtInBaseline } from "../lib/study/baselines/baseline.ts";
import type { BenchRecord, BenchRow } from "../lib/study/baselines/bench_record.ts";
import type { Cases } from "../lib/study/cases/cases.ts";
import { prepare, type Prepared } from "../lib/study/running/batch.ts";
import { excessOverOptima, LANDING_OPTIMA } from "./figures.ts";
import type { Journal } from "./journal.ts";
import { type Measured, Stopwatch, type TimeBudget } from "./measure.ts";
import {
  batchSizesFor,
  type Configuration,
  gpuConfigurations,
  type SweepOptions,
} from "./sweep.ts";
import { TimePlan } from "./time_plan.ts";

export interface Findings extends Pick<BenchRecord, "optima" | "stages" | "failures" | "not_run"> {
  measurements: Measured[];
}

type Options = SweepOptions & Control & { methods: Method[]; backends: BackendName[] };

function budgetFor({ full, batchSizes }: SweepOptions, adapter?: AdapterInfo): TimeBudget {
  const serialSeconds = full || batchSizes ? 120 : 8;
  return full || adapter?.hardware
    ? { repeats: 5, seconds: 10, serialSeconds }
    : { repeats: 3, seconds: 1, serialSeconds };
}

function nameOf({ method, backend, layout, workgroupSize }: Configuration): string {
  return `${method} ${backend}${layout ? ` ${layout} ${workgroupSize}` : ""}`;
}

function isRowOf(
  configuration: Configuration,
  row: Pick<BenchRow, "method" | "layout" | "workgroup_size"> & { backend?: BackendName },
): boolean {
  const { method, backend = "gpu", layout, workgroup_size } = row;
  return nameOf(configuration) ===
    nameOf({
      method,
      backend,
      layout: layout ?? undefined,
      workgroupSize: workgroup_size ?? undefined,
      batchSizes: [],
    });
}

/** Times the configurations of a sweep, with nothing else running. What the journal has already is not timed again. */
export class Sweeper {
  #plan: TimePlan;
  #notRun: string[] = [];
  /** The configurations in the order of the table, and those that ran out of time or failed. */
  #all: Configuration[] = [];
  #late: string[] = [];
  #failed: { name: string; error: GpuError }[] = [];

  constructor(
    readonly cases: Cases,
    readonly options: Options,
    readonly journal: Journal,
    readonly adapter?: AdapterInfo,
  ) {
    this.#plan = new TimePlan(options);
  }

  async run(): Promise<Findings> {
    const { methods, onProgress } = this.options;
    const others: (() => Promise<void>)[] = [];
    for (const [m, method] of methods.entries()) {
      others.push(await this.#sweep(method, methods.length - m));
    }
    for (const sweep of others) await sweep();
    const place = ({ row }: Measured): number =>
      this.#all.findIndex((one) => isRowOf(one, row) && one.batchSizes.includes(row.batch_size));
    const { entries } = this.journal;
    const measurements = this.journal.measurements.toSorted((a, b) =>
      place(a) - place(b) || a.row.batch_size - b.row.batch_size
    );
    if (measurements.length === 0 && this.#failed.length > 0) throw this.#failed[0].error;
    onProgress?.({ done: measurements.length, total: measurements.length });
    return {
      measurements,
      optima: entries.flatMap((entry) => "optima" in entry ? entry.optima : []),
      stages: entries.flatMap((entry) => "stages" in entry ? entry.stages : []),
      failures: [...Map.groupBy(this.#failed, ({ error }) => causeOf(error))].map(([cause, own]) =>
        `${own.map(({ name }) => name).join(", ")}: ${cause}`
      ),
      not_run: [
        ...this.#notRun,
        ...this.#late.length === 0 ? [] : [
          `Left out to keep to ${this.#plan.seconds} s: ${
            this.#late.join("; ")
          }. --resume times more of them, and --time gives them longer.`,
        ],
      ],
    };
  }

  /**
   * Times a method's CPU back ends, the quickest first for the gate, and each layout's largest workgroup. Returns what
   * times its other workgroup sizes. `methodsLeft` counts this one too.
   */
  async #sweep(method: Method, methodsLeft: number): Promise<() => Promise<void>> {
    const { options, adapter, journal } = this;
    const { backends, signal } = options;
    if (journal.measurements.length > 0 && this.#plan.left() <= 0) {
      this.#late.push(`the ${method} method`);
      return () => Promise.resolve();
    }
    const prepared = await prepare(this.cases.problem, method, signal);
    await prepared.warmStart();
    const batchSizes = batchSizesFor(options, method, adapter);
    const gpu = adapter && backends.includes("gpu")
      ? gpuConfigurations(prepared.model, options, adapter)
      : undefined;
    const onCpu = backends.filter((backend) => backend !== "gpu").map((backend) => ({
      method,
      backend,
      vectors: options.vectors,
      batchSizes,
    }));
    const own: Configuration[] = [...onCpu, ...gpu?.configurations ?? []];
    this.#all.push(...own);
    this.#notRun.push(...gpu?.unfit ?? []);
    const leading = [
      ...onCpu.toSorted((a, b) => +(b.backend === "simd") - +(a.backend === "simd")),
      ...own.filter((one) =>
        one.layout && own.findLast(({ layout }) => layout === one.layout) === one
      ),
    ] as Configuration[];
    for (const [i, configuration] of leading.entries()) {
      const waiting = (leading.length - i) + leading.length * (methodsLeft - 1);
      const share = journal.measurements.length === 0 ? Math.max(1 / 2, 1 / waiting) : 1 / waiting;
      await this.#time(prepared, configuration, share, {
        stages: configuration.backend === "gpu",
        optima: i === 0 && builtInBaseline(this.cases.problem) !== undefined,
      });
    }
    return async () => {
      const others = own.filter((one) => !leading.includes(one));
      for (const [i, configuration] of others.entries()) {
        await this.#time(prepared, configuration, 1 / (others.length - i), {
          stages: false,
          optima: false,
        });
      }
    };
  }

  #missing(configuration: Configuration): number[] {
    const { measurements } = this.journal;
    return configuration.batchSizes.filter((size) =>
      !measurements.some(({ row }) => isRowOf(configuration, row) && row.batch_size === size)
    );
  }

  /** `share` is the fraction of the time that is left which this configuration's batches may take. */
  async #time(
    prepared: Prepared,
    configuration: Configuration,
    share: number,
    extras: { stages: boolean; optima: boolean },
  ): Promise<void> {
    const { journal, options: { signal } } = this;
    const { method, backend, layout = null, workgroupSize = null } = configuration;
    if (this.#missing(configuration).length === 0) return;
    // The very first row is never cut short, so that there is a result.
    const isFirst = journal.measurements.length === 0;
    const limit = this.#plan.limit(signal);
    try {
      if (!isFirst && !this.#plan.hasRoomToOpen(backend)) return;
      this.#report(configuration, "compiling");
      using stopwatch = await this.#plan.opened(
        backend,
        Stopwatch.open(prepared, configuration, this.cases.get, isFirst ? signal : limit),
        isFirst ? signal : limit,
      );
      const done = await this.#timeBatches(stopwatch, share);
      const seconds = done && extras.stages && await stopwatch.timeStages(done);
      if (seconds) {
        journal.add({
          stages: { method, layout, workgroup_size: workgroupSize, batch_size: done, seconds },
        });
      }
      if (
        extras.optima &&
        !journal.entries.some((entry) => "optima" in entry && entry.optima.method === method)
      ) {
        journal.add({ optima: excessOverOptima(method, await stopwatch.solveAll(LANDING_OPTIMA)) });
      }
    } catch (error) {
      signal?.throwIfAborted();
      if (error instanceof GpuError && !limit.aborted) {
        this.#failed.push({ name: nameOf(configuration), error });
      } else if (isFirst || !limit.aborted) throw error;
    } finally {
      const missing = this.#missing(configuration);
      if (missing.length > 0 && this.#failed.at(-1)?.name !== nameOf(configuration)) {
        this.#late.push(`${nameOf(configuration)} at batch ${missing.join(", ")}`);
      }
    }
  }

  /** Returns the largest batch size that it timed, or 0. */
  async #timeBatches(stopwatch: Stopwatch, share: number): Promise<number> {
    const { configuration, prepared, batch: { platform } } = stopwatch;
    const { journal } = this;
    const usual = budgetFor(this.options, this.adapter);
    const end = this.#plan.left() * (1 - share);
    const room = (): number => this.#plan.seconds < Infinity ? this.#plan.left() - end : Infinity;
    let last: BenchRow | undefined;
    await stopwatch.warmUp();
    for (const size of this.#missing(configuration)) {
      const predicted = last ? last.solve_seconds * size / last.batch_size : 0;
      const isExtrapolated = configuration.backend === "reference" && stopwatch.canExtrapolate;
      // A batch of one says little of the next, which keeps all lanes busy.
      if (
        last && predicted > (last.batch_size === 1 ? this.#plan.left() : room()) && !isExtrapolated
      ) {
        break;
      }
      this.#report(configuration, `batch ${size}`);
      const measurement = await stopwatch.measure(size, {
        ...usual,
        seconds: Math.min(usual.seconds, room() / 8),
        serialSeconds: Math.min(usual.serialSeconds, room()),
      });
      const sound = measurement.results.find(({ status }) => status === "converged");
      const resolutions = sound ? resolutionsOf(prepared, sound) : [];
      journal.add({ measured: { ...measurement, platform, resolutions } });
      last = measurement.row;
    }
    return last?.batch_size ?? 0;
  }

  #report(configuration: Configuration, doing: string): void {
    this.options.onProgress?.({
      done: this.journal.measurements.length,
      total: this.#all.reduce((sum, { batchSizes }) => sum + batchSizes.length, 0),
      task: `${nameOf(configuration)}: ${doing}`,
    });
  }
}
