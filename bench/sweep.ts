import type { BackendName } from "../lib/backends/choice/backends.ts";
import type { AdapterInfo } from "../lib/backends/gpu/adapter.ts";
import { type Layout, LAYOUTS, teamsOf } from "../lib/backends/gpu/layout.ts";
import type { VectorChoice } from "../lib/base/vectors/vector_compiler.ts";
import type { Method } from "../lib/problem/language/settings.ts";
import type { Model } from "../lib/transcription/model/model.ts";

export interface SweepOptions {
  batchSizes?: number[];
  /** 64, 128 and 256 by default, as in the paper. */
  workgroupSizes?: number[];
  layouts?: Layout[];
  backends?: BackendName[];
  methods?: Method[];
  /** For `simd`. With `auto`, the default, it is timed with native vectors if they can be had. */
  vectors?: VectorChoice;
  /** The paper's sweep, from 1 to 8,192. */
  full?: boolean;
  /** The seconds to which the sweep is planned. By default 150, or no limit with `full` or `batchSizes`. */
  time?: number;
}

/** One back end as it is opened, and the batch sizes that it is timed on. */
export interface Configuration {
  method: Method;
  backend: BackendName;
  layout?: Layout;
  workgroupSize?: number;
  vectors?: VectorChoice;
  batchSizes: number[];
}

const BATCH_SIZES = {
  full: [1, 4, 16, 64, 256, 512, 1024, 2048, 4096, 8192],
  hardware: [1, 16, 256, 2048],
  fast: [1, 16, 64, 256],
  /** The paper's method takes twenty times as long, which a software adapter cannot afford. */
  paper: [1, 16],
};

/** The largest default batch for the rowwise layout, whose barriers slow a software adapter twentyfold. */
const ROWWISE_ON_SOFTWARE = { fast: 16, paper: 1 };

export function batchSizesFor(
  options: SweepOptions,
  method: Method,
  adapter?: AdapterInfo,
): number[] {
  const sizes = options.batchSizes ??
    BATCH_SIZES[options.full ? "full" : adapter?.hardware ? "hardware" : method];
  return [...new Set(sizes)].sort((a, b) => a - b);
}

/** The GPU's configurations, and a sentence for each that the problem does not fit. */
export function gpuConfigurations(
  { method, shape }: Model,
  options: SweepOptions,
  adapter: AdapterInfo,
): { configurations: Configuration[]; unfit: string[] } {
  const batchSizes = batchSizesFor(options, method, adapter);
  const unfit: string[] = [];
  const sizes = [
    ...new Set(
      options.workgroupSizes ?? [64, 128, 256].filter((size) => size <= adapter.maxWorkgroupSize),
    ),
  ].sort((a, b) => a - b);
  const configurations = LAYOUTS.filter((layout) => options.layouts?.includes(layout) ?? true)
    .flatMap((layout): Configuration[] => {
      const common = { method, backend: "gpu", layout } as const;
      if (layout !== "thread") {
        const tooSmall = sizes.filter((size) => teamsOf(layout, shape, size, adapter) === 0);
        if (tooSmall.length > 0) {
          unfit.push(
            `The ${layout} layout was not run for ${method} at workgroup size ${
              tooSmall.join(", ")
            }: a trajectory does not fit.`,
          );
        }
        const isCut = layout === "rowwise" && !adapter.hardware && !options.full &&
          !options.batchSizes;
        const largest = isCut ? ROWWISE_ON_SOFTWARE[method] : Infinity;
        return sizes.filter((size) => !tooSmall.includes(size)).map((workgroupSize) => ({
          ...common,
          workgroupSize,
          batchSizes: batchSizes.filter((size) => size <= largest),
        }));
      }
      // As in the paper, a workgroup is no larger than the batch.
      const capped = batchSizes.flatMap((batch) =>
        [...new Set(sizes.map((size) => Math.min(size, batch)))].map((size) => ({ size, batch }))
      );
      return [...Map.groupBy(capped, ({ size }) => size)].map(([workgroupSize, pairs]) => ({
        ...common,
        workgroupSize,
        batchSizes: pairs.map(({ batch }) => batch),
      }));
    });
  return { configurations, unfit };
}
