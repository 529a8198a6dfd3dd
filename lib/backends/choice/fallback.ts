import { causeOf, GpuError } from "../gpu/adapter.ts";
import type { BackendOptions } from "./backends.ts";

/**
 * Under `auto`, solves again on `simd` if the GPU fails before the first result. That period covers the GPU's
 * first full submits, and the programs that a closed loop compiles for its later plans.
 */
export async function withFallback<Options extends BackendOptions, Result>(
  options: Options,
  solve: (options: Options, onResult: () => void) => Promise<Result>,
): Promise<Result> {
  let hasResult = false;
  try {
    return await solve(options, () => hasResult = true);
  } catch (error) {
    const isNamed = (options.backend ?? "auto") !== "auto";
    if (isNamed || hasResult || !(error instanceof GpuError)) throw error;
    options.onNote?.(`${causeOf(error)} So simd is used in its place.`);
    return await solve({ ...options, backend: "simd" }, () => {});
  }
}
