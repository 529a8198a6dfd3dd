// deno task stages: where simd's time on the landing goes, stage by stage. `softland bench` has the GPU's.
import type { Machine } from "../lib/backends/choice/backends.ts";
import { Lanes } from "../lib/backends/simd/lanes.ts";
import { buildSimdProgram } from "../lib/backends/simd/program.ts";
import { Workers } from "../lib/base/threads/workers.ts";
import type { Job, Solution } from "../lib/methods/scp/backend.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { Solver } from "../lib/solver/running/solver.ts";
import { designStudy } from "../lib/study/cases/cases.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { percent } from "../lib/study/report/wording.ts";
import { prepare } from "../lib/study/running/batch.ts";
import type { Model } from "../lib/transcription/model/model.ts";

type Solve = (job: Job) => Promise<Solution>;
type Note = (stage: string, milliseconds: number) => void;

const CASES = 256;
const STAGES = ["advance", "shoot", "review", "linearise", "prepare", "factor", "iterate", "host"];

function onSimd(model: Model, note: Note): Solve {
  const lanes = new Lanes(buildSimdProgram(model), false);
  for (const [name, stage] of Object.entries(lanes.instance.routines)) {
    lanes.instance.routines[name] = (repeats) => {
      const began = performance.now();
      stage(repeats);
      note(name.replace("run_", ""), performance.now() - began);
    };
  }
  return (job) => lanes.ask(job);
}

const { problem, get } = await designStudy(await loadSource("landing"), {});
const prepared = await prepare(problem, "fast");
const { model } = prepared;
await prepared.warmStart();
const spent = new Map<string, number>();
const note: Note = (stage, milliseconds) =>
  spent.set(stage, (spent.get(stage) ?? 0) + milliseconds);
const solve = onSimd(model, note);
const machine: Machine = {
  platform: { backend: "simd", workers: 0 },
  workers: new Workers(0),
  open: () => Promise.resolve({ capacity: CASES, solve, close: () => {} }),
  close: () => {},
};
const demand = { jobs: CASES, plans: 1, trace: false };
using solver = await Solver.open(prepared, {}, demand, () => Promise.resolve(machine));
const { host } = solver;
const ask = host.askAll.bind(host);
host.askAll = (request) => {
  const began = performance.now();
  const reply = ask(request);
  note("host", performance.now() - began);
  return reply;
};
// The first batch compiles and warms up.
for (const count of [CASES, CASES]) {
  spent.clear();
  await Promise.all(Array.from({ length: count }, (_, run) => solver.solve(get(run).parameters)));
}
const total = spent.values().reduce((a, b) => a + b);
const shares = STAGES.map((stage) => percent(Math.round(100 * spent.get(stage)! / total) / 100));
console.log(aligned([STAGES, shares], 0).join("\n"));
