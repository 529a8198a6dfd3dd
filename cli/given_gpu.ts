import { GPU_VARIABLES } from "../bin/deno_arguments.js";
import type { Summary } from "../lib/study/results/summary.ts";
import { environment } from "./environment.ts";

/** Warnings for a job that a scheduler gave a GPU, if it runs on the CPU or may be using another GPU. */
export function givenGpuDoubts({ backend }: Summary, isNamed: boolean): string[] {
  const variable = GPU_VARIABLES.find((name) =>
    /^(?!-1|NoDevFiles)./.test(environment(name) ?? "")
  );
  if (variable === undefined) return [];
  if (backend !== "gpu") {
    return isNamed ? [] : [
      `This job was given a GPU (${variable}), but runs on ${backend}. If softland devices shows no hardware adapter here, the GPU's Vulkan driver is missing.`,
    ];
  }
  return environment("SOFTLAND_GPU") ? [] : [
    `Softland cannot tell whether its adapter is the GPU that this job was given (${variable}=${
      environment(variable)
    }), since Vulkan does not heed that. Jobs on one node may share a GPU: that slows them, and changes no result.`,
  ];
}
