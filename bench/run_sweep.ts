import type { Control } from "../lib/study/api/options.ts";
import { builtInBaseline } from "../lib/study/baselines/baseline.ts";
import type { BenchRecord } from "../lib/study/baselines/bench_record.ts";
import type { BackendName, Platform } from "../lib/backends/choice/backends.ts";
import { prepare, type Prepared } from "../lib/study/running/batch.ts";
import type { Cases } from "../lib/study/cases/cases.ts";
import { type AdapterInfo, causeOf, GpuError } from "../lib/backends/gpu/adapter.ts";
import type { Method } from "../lib/problem/language/settings.ts";
import { excessOverOptima, LANDING_OPTIMA } from "./figures.ts";
import { type Measurement, Stopwatch, type TimeBudget } from "./measure.ts";
import {
  batchSizesFor,
  type Configuration,
  gpuConfigurations,
  type SweepOptions,
} from "./sweep.ts";

export interface Findings extends Pick<BenchRecord, "optima" | "stages" | "failures" | "not_run"> {
  measurements: (Measurement & { platform: Platform })[];
}

/** Compiling a kernel takes one core, so this many back ends are opened at once, between timings. */
const OPENED_TOGETHER = 2;

function budgetFor({ full, batchSizes }: SweepOptions, adapter?: AdapterInfo): TimeBudget {
  const serialSeconds = full || batchSizes ? 120 : 8;
  return full || adapter?.hardware
    ? { repeats: 5, seconds: 10, serialSeconds }
    : { repeats: 3, seconds: 1, serialSeconds };
}

function nameOf({ method, backend, layout, workgroupSize }: Configuration): string {
  return `${method} ${backend}${layout ? ` ${layout} ${workgroupSize}` : ""}`;
}

/** Times every configuration of the sweep, with nothing else running. */
export async function runSweep(
  { problem, get }: Cases,
  options: SweepOptions & Control & { methods: Method[]; backends: BackendName[] },
  adapter?: AdapterInfo,
): Promise<Findings> {
  const { signal, onProgress, backends } = options;
  const findings: Findings = {
    measurements: [],
    optima: [],
    stages: [],
    failures: [],
    not_run: [],
  };
  const jobs: [Prepared, Configuration][] = [];
  for (const method of options.methods) {
    const prepared = await prepare(problem, method, signal);
    const batchSizes = batchSizesFor(options, method, adapter);
    await prepared.warmStart();
    const gpu = adapter && backends.includes("gpu")
      ? gpuConfigurations(prepared.model, options, adapter)
      : undefined;
    const onCpu = backends.filter((backend) => backend !== "gpu").map((backend) => ({
      method,
      backend,
      batchSizes,
    }));
    jobs.push(
      ...[...onCpu, ...gpu?.configurations ?? []].map((
        one,
      ): [Prepared, Configuration] => [prepared, one]),
    );
    findings.not_run.push(...gpu?.unfit ?? []);
  }
  const total = jobs.reduce((sum, [, { batchSizes }]) => sum + batchSizes.length, 0);
  const report = (configuration: Configuration, doing: string): void =>
    onProgress?.({
      done: findings.measurements.length,
      total,
      task: `${nameOf(configuration)}: ${doing}`,
    });
  // The optima are solved once for each method, by the quickest back end at hand.
  const solvesOptima = builtInBaseline(problem) === undefined
    ? []
    : options.methods.map((method) => {
      const own = jobs.map(([, configuration]) => configuration).filter((one) =>
        one.method === method
      );
      return own.find(({ backend }) => backend === "simd") ?? own.at(-1);
    });
  // The stages are timed once for each method and layout, at the largest workgroup size.
  const timesStages = [
    ...Map.groupBy(jobs, ([, { method, layout }]) => `${method} ${layout}`).values(),
  ].map((own) => own.at(-1)![1]);
  const measure = async (stopwatch: Stopwatch): Promise<void> => {
    const { configuration, batch: { platform } } = stopwatch;
    const { method, layout = null, workgroupSize = null, batchSizes } = configuration;
    await stopwatch.warmUp();
    for (const size of batchSizes) {
      report(configuration, `batch ${size}`);
      findings.measurements.push({
        ...await stopwatch.measure(size, budgetFor(options, adapter)),
        platform,
      });
    }
    const largest = batchSizes.at(-1)!;
    const seconds = timesStages.includes(configuration) && await stopwatch.timeStages(largest);
    if (seconds) {
      const place = { method, layout, workgroup_size: workgroupSize, batch_size: largest };
      findings.stages.push({ ...place, seconds });
    }
    if (solvesOptima.includes(configuration)) {
      findings.optima.push(excessOverOptima(method, await stopwatch.solveAll(LANDING_OPTIMA)));
    }
  };
  const failed: { name: string; error: GpuError }[] = [];
  for (let first = 0; first < jobs.length; first += OPENED_TOGETHER) {
    const some = jobs.slice(first, first + OPENED_TOGETHER);
    report(some[0][1], "compiling");
    using open = new DisposableStack();
    const opened = await Promise.allSettled(
      some.map(async (job) => open.use(await Stopwatch.open(...job, get, signal))),
    );
    for (const [i, outcome] of opened.entries()) {
      try {
        if (outcome.status === "rejected") throw outcome.reason;
        await measure(outcome.value);
      } catch (error) {
        if (!(error instanceof GpuError)) throw error;
        failed.push({ name: nameOf(some[i][1]), error });
      }
    }
  }
  if (findings.measurements.length === 0 && failed.length > 0) throw failed[0].error;
  findings.failures = [...Map.groupBy(failed, ({ error }) => causeOf(error))].map(([cause, own]) =>
    `${own.map(({ name }) => name).join(", ")}: ${cause}`
  );
  onProgress?.({ done: total, total });
  return findings;
}
