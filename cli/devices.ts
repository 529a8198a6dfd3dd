import { checkOptions, oneOf } from "../lib/study/api/options.ts";
import { DeviceError } from "../lib/errors.ts";
import { causeOf, findAdapter, noAdapter, openDevice } from "../lib/backends/gpu/adapter.ts";
import type { Command } from "./flags.ts";
import { NO_HARDWARE } from "./given_gpu.ts";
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
    const failure: DeviceError | undefined = adapter &&
      await openDevice().then((device) => void device.destroy(), (error) => error);
    const picksGpu = adapter?.hardware && !failure;
    say(
      `Adapter: ${adapter?.name ?? "none"}`,
      ...(adapter
        ? [
          `Kind: ${adapter.hardware ? "hardware" : "software"}`,
          `Largest workgroup: ${adapter.maxWorkgroupSize}`,
        ]
        : []),
      ...(failure ? [causeOf(failure)] : []),
      `Cores: ${navigator.hardwareConcurrency}`,
      `auto picks: ${picksGpu ? "gpu, or simd for a small study" : "simd"}`,
    );
    if (options.require && adapter === undefined) throw noAdapter();
    if (options.require && failure) throw failure;
    if (options.require !== "hardware" || adapter?.hardware) return 0;
    throw new DeviceError(
      `The adapter runs on the CPU. ${NO_HARDWARE}`,
    );
  },
};
