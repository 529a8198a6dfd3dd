// Builds a pipeline from each WGSL file with Dawn, within the portable limits, and prints what it objects to.
import { readFileSync } from "node:fs";
import process from "node:process";
import { create } from "webgpu";

// With "null" Dawn validates all as ever, but leaves out the driver, whose compiler takes most of the time.
const [backend, ...paths] = process.argv.slice(2);
const gpu = create([`backend=${backend}`]);
const device = await (await gpu.requestAdapter()).requestDevice();
const faults = {};
for (const path of paths) {
  device.pushErrorScope("validation");
  const module = device.createShaderModule({ code: readFileSync(path, "utf8") });
  device.createComputePipeline({ layout: "auto", compute: { module } });
  faults[path] = (await device.popErrorScope())?.message ?? null;
}
console.log(JSON.stringify(faults));
device.destroy();
process.exit(0);
