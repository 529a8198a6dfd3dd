import assert from "node:assert/strict";
import { join } from "node:path";
import { LAYOUTS, teamsOf } from "../../lib/gpu/layout.ts";
import { buildGpuProgram } from "../../lib/gpu/program.ts";
import { loadSource } from "../../lib/problem/load.ts";
import { compileProblem } from "../../lib/problem/problem.ts";
import { buildModel } from "../../lib/transcription/model.ts";
import { buildSystem } from "../../lib/transcription/system.ts";
import { gainProblem } from "../support/lookups.js";
import { STAGING } from "../support/missions.js";
import { chain, TIMED_LANDING } from "../support/models.js";
import { ended } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

// Unlike Deno's compiler, Dawn rejects a barrier in control flow that is not uniform.
testWithFiles(
  "every kernel compiles under Dawn, which does catch a misplaced barrier",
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
    const misplaced = [...sources].find((source) => source.includes("workgroupBarrier")).replace(
      "if anyone(is_looping())",
      "if is_looping()",
    );
    const paths = [...sources, misplaced].map((source, i) => {
      Deno.writeTextFileSync(join(folder, `${i}.wgsl`), source);
      return join(folder, `${i}.wgsl`);
    });
    const args = [inRepo("tests/system/compile_with_dawn.js"), ...paths];
    const { code, out, err } = await ended(
      new Deno.Command("node", { args, stdout: "piped", stderr: "piped" }).spawn(),
    );
    assert.equal(code, 0, err);
    const faults = Object.values(JSON.parse(out));
    assert.match(faults.pop(), /uniform control flow/);
    assert.deepEqual([faults.length, faults.filter(Boolean)], [sources.size, []]);
  },
);
