// deno task stages: where the time of the landing goes, stage by stage.
import { prepare } from "../lib/study/running/batch.ts";
import { planCases } from "../lib/study/cases/cases.ts";
import { flightPlan } from "../lib/flight/integration/compiled_flight.ts";
import { flightsHere } from "../lib/flight/integration/pool.ts";
import { LAYOUTS } from "../lib/backends/gpu/layout.ts";
import { buildGpuProgram } from "../lib/backends/gpu/program.ts";
import { openWorkspaces } from "../lib/backends/gpu/workspaces.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { percent } from "../lib/study/report/wording.ts";
import { Lanes } from "../lib/backends/simd/lanes.ts";
import { buildSimdProgram } from "../lib/backends/simd/program.ts";
import type { Job, Solution } from "../lib/methods/scp/backend.ts";
import { AttemptRunner } from "../lib/solver/attempts/scp_tools.ts";
import { CaseSolver } from "../lib/solver/running/solver.ts";
import { FirstAttempts } from "../lib/solver/running/host.ts";
import { openFinisher } from "../lib/solver/running/stubborn_cases.ts";
import type { Model } from "../lib/transcription/model/model.ts";

type Solve = (job: Job) => Promise<Solution>;
type Note = (stage: string, milliseconds: number) => void;

const CASES = 256;
const WORKGROUP_SIZES = { thread: 64, cooperative: 80, rowwise: 256 };
const STAGES = ["advance", "shoot", "review", "linearise", "prepare", "iterate", "host"];

function onSimd(model: Model, note: Note): Solve {
  const lanes = new Lanes(buildSimdProgram(model), false);
  for (const [name, stage] of Object.entries(lanes.stages)) {
    lanes.stages[name] = (repeats) => {
      const began = performance.now();
      stage(repeats);
      note(name.replace("run_", ""), performance.now() - began);
    };
  }
  return (job) => lanes.ask(job);
}

/** Each dispatch is waited for by itself, and the wait for an empty one is taken off. */
async function onGpu(model: Model, layout: typeof LAYOUTS[number], note: Note): Promise<Solve> {
  const program = buildGpuProgram(model, layout, WORKGROUP_SIZES[layout]);
  const workspaces = await openWorkspaces({ program, workspaces: CASES, trace: false }),
    run = workspaces.runner.run.bind(workspaces.runner);
  workspaces.runner.run = async (dispatches, used, steps) => {
    const began = performance.now();
    let mail = await run([], used);
    const wait = performance.now() - began;
    for (const dispatch of dispatches) {
      const started = performance.now();
      mail = await run([dispatch], used, steps);
      // A software adapter uses every core.
      note(
        dispatch.kernel.name,
        (performance.now() - started - wait) * navigator.hardwareConcurrency,
      );
    }
    return mail;
  };
  return (job) => workspaces.ask(job);
}

const { problem, get } = await planCases(await loadSource("landing"), {});
const prepared = await prepare(problem, "fast"), { system, model, nominalSolution } = prepared;
const warm = await prepared.warmStart();
const rows = [["", ...STAGES]];
for (const where of ["simd", ...LAYOUTS] as const) {
  const spent = new Map<string, number>(), flights = flightsHere(flightPlan(problem));
  const note: Note = (stage, milliseconds) =>
    spent.set(stage, (spent.get(stage) ?? 0) + milliseconds);
  const solve = where === "simd" ? onSimd(model, note) : await onGpu(model, where, note);
  const backend = { capacity: CASES, solve, close: () => {} };
  const first = new FirstAttempts(backend, { ...prepared, warm }, 0),
    ask = first.host.ask.bind(first.host);
  first.host.ask = (errand) => {
    const began = performance.now(), reply = ask(errand);
    note("host", performance.now() - began);
    return reply;
  };
  const runner = new AttemptRunner(system, model, backend, flights);
  const solver = new CaseSolver(
    first,
    runner,
    openFinisher(nominalSolution, 0),
    nominalSolution,
    1,
  );
  // The first batch compiles and warms up.
  for (const count of [where === "simd" ? CASES : 1, CASES]) {
    spent.clear();
    await Promise.all(Array.from({ length: count }, (_, run) => solver.solve(get(run).parameters)));
  }
  const total = spent.values().reduce((a, b) => a + b);
  rows.push([
    where,
    ...STAGES.map((stage) =>
      percent(Math.round(100 * Math.max(0, spent.get(stage)!) / total) / 100)
    ),
  ]);
}
console.log(aligned(rows, 1).join("\n"));
