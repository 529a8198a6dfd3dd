// What AMD's compiler makes of the kernels for a Radeon RX 6800. It needs no GPU.
import assert from "node:assert/strict";
import { join } from "node:path";
import { buildGpuProgram } from "../../lib/backends/gpu/program.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import { compileProblem } from "../../lib/problem/language/problem.ts";
import { buildModel } from "../../lib/transcription/model/model.ts";
import { buildSystem } from "../../lib/transcription/formulation/system.ts";
import { ended } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

const LOOP_REGISTERS = 128;

/** The most registers that each kernel of the landing may take. */
const MOST_REGISTERS = {
  fast_advance: 128,
  fast_shoot: 192,
  fast_review: 128,
  fast_linearise: 256,
  fast_prepare: 128,
  fast_factor: 128,
  fast_iterate: LOOP_REGISTERS,
  paper_advance: 128,
  paper_shoot: 192,
  paper_review: 128,
  paper_linearise: 256,
  paper_power: LOOP_REGISTERS,
  paper_iterate: LOOP_REGISTERS,
};

async function output(program, ...args) {
  const options = { args, cwd: inRepo("."), stdout: "piped", stderr: "piped" };
  const { code, out, err } = await ended(new Deno.Command(program, options).spawn());
  assert.equal(code, 0, err);
  return out;
}

/** By the name of each kernel in the folder: its registers, and its bytes of scratch memory. */
async function countsIn(folder) {
  const paths = [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name));
  const text = await output(inRepo("scripts/registers/registers"), ...paths);
  return Object.fromEntries(
    text.matchAll(/^(\w+)\.wgsl: VGPRs: (\d+),.* Scratch size: (\d+)/gm).map((
      [, name, registers, scratch],
    ) => [name, { registers: +registers, scratch: +scratch }]),
  );
}

function assertFits(counts, name, most) {
  const { registers, scratch } = counts[name];
  assert.equal(scratch, 0, `${name} spills`);
  assert.ok(registers <= most, `${name} takes ${registers} registers, and may take ${most}`);
}

testWithFiles("on hardware, the landing's kernels keep to their registers", async (folder) => {
  await output("node", "scripts/deno.js", "task", "kernels", folder);
  const counts = await countsIn(folder);
  assert.deepEqual(Object.keys(counts).sort(), Object.keys(MOST_REGISTERS).sort());
  for (const [name, most] of Object.entries(MOST_REGISTERS)) assertFits(counts, name, most);
});

testWithFiles(
  "larger rowwise loops fit too, and a cooperative one is seen to spill",
  async (folder) => {
    const loops = {
      fine: [{ extends: "landing", solver: { nodes: 40 } }, "rowwise"],
      phases: [{ extends: "delta3", solver: { nodes: 40 } }, "rowwise"],
      cooperative: ["landing", "cooperative"],
    };
    for (const [name, [problem, layout]] of Object.entries(loops)) {
      const model = buildModel(buildSystem(compileProblem(await loadSource(problem))), "fast", []);
      const { source } = buildGpuProgram(model, layout, 256).kernels.at(-1);
      Deno.writeTextFileSync(join(folder, `${name}.wgsl`), source);
    }
    const counts = await countsIn(folder);
    assertFits(counts, "fine", LOOP_REGISTERS);
    assertFits(counts, "phases", 200);
    assert.ok(counts.cooperative.scratch > 0);
  },
);
