import { checkOptions, oneOf } from "../lib/api/options.ts";
import { chooseBackend } from "../lib/batch/backends.ts";
import { DeviceError } from "../lib/errors.ts";
import { findAdapter, noAdapter } from "../lib/gpu/adapter.ts";
import type { Command } from "./flags.ts";
import { say } from "./terminal.ts";

export const devices: Command = {
  operands: "",
  mostOperands: 0,
  summary: "Shows the WebGPU adapter, whether it is hardware or software, and what auto picks.",
  flags: {
    require: {
      value: "KIND",
      help: "Exit 1 unless there is an adapter of this kind: any or hardware",
    },
  },
  examples: ["devices", "devices --require hardware"],

  async run({ options }): Promise<number> {
    checkOptions(options, { require: oneOf(["any", "hardware"]) });
    const adapter = await findAdapter();
    say(
      `Adapter: ${adapter?.name ?? "none"}`,
      ...(adapter
        ? [
          `Kind: ${adapter.hardware ? "hardware" : "software"}`,
          `Largest workgroup: ${adapter.maxWorkgroupSize}`,
        ]
        : []),
      `Cores: ${navigator.hardwareConcurrency}`,
      `auto picks: ${await chooseBackend("auto")}`,
    );
    if (options.require && adapter === undefined) throw noAdapter();
    if (options.require !== "hardware" || adapter?.hardware) return 0;
    throw new DeviceError(
      "The adapter runs on the CPU. Install the GPU's Vulkan driver, and point VK_DRIVER_FILES at it.",
    );
  },
};
