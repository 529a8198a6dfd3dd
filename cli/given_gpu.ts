import { GPU_VARIABLES } from "../bin/deno_arguments.js";
import type { Summary } from "../lib/study/results/summary.ts";
import { environment } from "./environment.ts";

/** Why WebGPU may not find a machine's GPU. */
export const NO_HARDWARE =
  "A GPU needs its Vulkan driver, which VK_DRIVER_FILES can point at. Most of NVIDIA's MIG slices, and AMD's Instinct cards, have none.";

/** The variable by which a scheduler says that this job was given a GPU, if it does. */
export function gpuVariable(): string | undefined {
  return GPU_VARIABLES.find((name) => /^(?!-1|NoDevFiles)./.test(environment(name) ?? ""));
}

/** Warnings for a job that a scheduler gave a GPU, if it runs on the CPU or may be using another GPU. */
export function givenGpuDoubts({ backend }: Summary, isNamed: boolean): string[] {
  const variable = gpuVariable();
  if (variable === undefined) return [];
  if (backend !== "gpu") {
    return isNamed ? [] : [
      `This job was given a GPU (${variable}), but runs on ${backend}. softland devices shows whether there is a hardware adapter here. ${NO_HARDWARE}`,
    ];
  }
  return environment("SOFTLAND_GPU") ? [] : [
    `Softland cannot tell whether its adapter is the GPU that this job was given (${variable}=${
      environment(variable)
    }), since Vulkan does not heed that. Jobs on one node may share a GPU: that slows them, and changes no result.`,
  ];
}
