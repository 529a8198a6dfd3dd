// deno task kernels DIR [PROBLEM [LAYOUT]]: writes the kernels that a hardware adapter gets, as
// METHOD_STAGE.wgsl. By default they are the landing's, in the layout that such an adapter is given.
import { join } from "node:path";
import { prepare } from "../lib/study/running/batch.ts";
import { designStudy } from "../lib/study/cases/cases.ts";
import { chooseGeometry, LAYOUTS } from "../lib/backends/gpu/layout.ts";
import { PORTABLE } from "../lib/backends/gpu/portable.ts";
import { buildGpuProgram } from "../lib/backends/gpu/program.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { METHODS } from "../lib/problem/language/settings.ts";
import { beyondPaper } from "../lib/transcription/model/paper_limits.ts";

const HARDWARE = { name: "any GPU", hardware: true, maxWorkgroupSize: PORTABLE.invocations };

const [folder, name = "landing", named, ...rest] = Deno.args;
const wish = { layout: LAYOUTS.find((layout) => layout === named) };
if (folder === undefined || folder.startsWith("-") || wish.layout !== named || rest.length > 0) {
  console.error(`Usage: deno task kernels DIR [PROBLEM [${LAYOUTS.join("|")}]]`);
  Deno.exit(2);
}
const { problem } = await designStudy(await loadSource(name), {});
await Deno.mkdir(folder, { recursive: true });
for (const method of METHODS) {
  if (method === "paper" && beyondPaper(problem)) continue;
  const { model } = await prepare(problem, method);
  const { layout, workgroupSize } = chooseGeometry(model, HARDWARE, wish);
  const kernels = new Set(buildGpuProgram(model, layout, workgroupSize).kernels);
  for (const { name, source } of kernels) {
    await Deno.writeTextFile(join(folder, `${method}_${name}.wgsl`), source);
  }
  console.log(
    `${method}: ${kernels.size} kernels, ${layout} layout, workgroup size ${workgroupSize}`,
  );
}
