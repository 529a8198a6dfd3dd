import type { StudyDesign } from "../cases/design.ts";
import type { SolveOptions } from "./options.ts";

/** A note for each option that was given and has no effect. With `auto`, the back end is not known. */
export function idleOptions(
  { layout, workgroupSize, sampler, vectors }: SolveOptions,
  { cases, inputs, sweep }: StudyDesign,
  backend: SolveOptions["backend"] = "auto",
): string[] {
  const isCpu = backend !== "gpu" && backend !== "auto";
  return [
    isCpu && layout && `--layout has no effect on ${backend}. It is for gpu.`,
    isCpu && workgroupSize && `--workgroup-size has no effect on ${backend}. It is for gpu.`,
    backend === "reference" && vectors && "--vectors has no effect on reference. It is for simd.",
    sampler && (cases !== null || inputs.length === sweep.length) &&
    `--sampler has no effect ${
      cases ? "with --cases" : "without dispersions"
    }: nothing is sampled.`,
  ].filter((note) => typeof note === "string");
}
