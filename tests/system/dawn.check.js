import assert from "node:assert/strict";
import { join } from "node:path";
import { LAYOUTS, teamsOf } from "../../lib/backends/gpu/layout.ts";
import { buildGpuProgram } from "../../lib/backends/gpu/program.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import { compileProblem } from "../../lib/problem/language/problem.ts";
import { buildModel } from "../../lib/transcription/model/model.ts";
import { buildSystem } from "../../lib/transcription/formulation/system.ts";
import { gainProblem } from "../support/lookups.js";
import { STAGING } from "../support/missions.js";
import { chain, TIMED_LANDING } from "../support/models.js";
import { ended } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

async function faultsOf(sources, backend, folder) {
  const paths = sources.map((source, i) => {
    Deno.writeTextFileSync(join(folder, `${i}.wgsl`), source);
    return join(folder, `${i}.wgsl`);
  });
  const args = [inRepo("tests/system/compile_with_dawn.js"), backend, ...paths];
  const { code, out, err } = await ended(
    new Deno.Command("node", { args, stdout: "piped", stderr: "piped" }).spawn(),
  );
  assert.equal(code, 0, err);
  const faults = Object.values(JSON.parse(out));
  assert.equal(faults.length, sources.length);
  return faults.filter(Boolean);
}

async function landingKernels(layout) {
  const system = buildSystem(compileProblem(await loadSource("landing")));
  const sources = ["fast", "paper"].flatMap((method) =>
    buildGpuProgram(buildModel(system, method, []), layout, 256).kernels.map(({ source }) => source)
  );
  return [...new Set(sources)];
}

testWithFiles(
  "every kernel compiles under Dawn",
  async (folder) => {
    const stopping = {
      extends: "goddard",
      solver: { nodes: 100, paper: { inner_relative_tolerance: 1e-4 } },
    };
    const sources = new Set();
    for (
      const problem of [
        TIMED_LANDING,
        "brachistochrone",
        {
          ...stopping,
          extends: inRepo("tests/problems/goddard.yaml"),
        },
        chain(15, 12, 8),
        gainProblem(200, 50),
        { ...STAGING, constraints: { idle: { when: "t > 50", holds: "v >= 0" } } },
      ]
    ) {
      const system = buildSystem(compileProblem(await loadSource(problem)));
      for (const method of problem.phases ? ["fast"] : ["fast", "paper"]) {
        const model = buildModel(system, method, []);
        for (const layout of LAYOUTS) {
          if (layout === "rowwise" && teamsOf(layout, model.shape, 256) === 0) continue;
          for (const { name, kind, source } of buildGpuProgram(model, layout, 256).kernels) {
            // Its other kernels are those of the other layouts, in another workgroup size.
            const isOwn = layout !== "rowwise" || kind === "loop" || name === "linearise";
            if (isOwn) sources.add(source);
          }
        }
      }
    }
    // These fill the workgroup memory to the last quads, and stage what has no room.
    for (const [method, nodes] of [["fast", 32], ["paper", 42]]) {
      const problem = { ...stopping, extends: "landing", solver: { ...stopping.solver, nodes } };
      const model = buildModel(buildSystem(compileProblem(await loadSource(problem))), method, []);
      sources.add(buildGpuProgram(model, "rowwise", 256).kernels.at(-1).source);
    }
    assert.deepEqual(await faultsOf([...sources], "null", folder), []);
  },
);

// Unlike Deno's compiler, Dawn rejects a barrier in control flow that is not uniform.
testWithFiles("Dawn catches a misplaced barrier, and too much workgroup memory", async (folder) => {
  const source = (await landingKernels("cooperative")).find((one) =>
    one.includes("if anyone(is_looping())")
  );
  const misplaced = source.replace("if anyone(is_looping())", "if is_looping()");
  const large = `var<workgroup> a: array<f32, 4100>;
    @compute @workgroup_size(1) fn main() { a[0] = 1.0; }`;
  const faults = await faultsOf([misplaced, large], "null", folder);
  assert.match(faults[0], /uniform control flow/);
  assert.match(faults[1], /workgroup storage/);
});

testWithFiles("the driver takes what Dawn makes of the kernels for hardware", async (folder) => {
  assert.deepEqual(await faultsOf(await landingKernels("rowwise"), "vulkan", folder), []);
});
