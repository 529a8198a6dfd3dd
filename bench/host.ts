// deno task host [CASES]: how many landings a second the host could take from a back end that costs nothing.
import process from "node:process";
import { setImmediate } from "node:timers/promises";
import { openMachine } from "../lib/backends/choice/backends.ts";
import { Workers } from "../lib/base/threads/workers.ts";
import { hasNativeVectors, VectorCompiler } from "../lib/base/vectors/vector_compiler.ts";
import { FlightCheck } from "../lib/flight/check/check.ts";
import { Propagator } from "../lib/flight/integration/propagator.ts";
import { LaneFlights } from "../lib/flight/lanes/lane_flights.ts";
import { flightSource } from "../lib/flight/lanes/program.ts";
import type { Backend, Job, Solution } from "../lib/methods/scp/backend.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import type { Case } from "../lib/problem/sampling/case.ts";
import { designStudy } from "../lib/study/cases/cases.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { Folder } from "../lib/study/results/folder.ts";
import { RunLog } from "../lib/study/results/run_log.ts";
import { Batch, prepare } from "../lib/study/running/batch.ts";
import { toResult, toRow } from "../lib/study/running/result.ts";

const CASES = Number(Deno.args[0] ?? 131_072);
/** The cases that are really solved. The others repeat them. */
const STORED = 2048;
/** The jobs under way, as for a GPU of a thousand workspaces. */
const CAPACITY = 3072;

const { problem, design, get } = await designStudy(await loadSource("landing"), { runs: CASES });
const prepared = await prepare(problem, "fast");
const stored = new Map<number, Solution>();
await prepared.warmStart();

/** A key for a job's stored solution, taken from its guess. It is unique among the landing's jobs. */
function keyOf({ guess }: Job): number {
  return guess[guess.length >> 1] + guess[guess.length - 1];
}

function* cases(count: number): Generator<Case> {
  for (let run = 0; run < count; run++) {
    const one = get(run % STORED);
    one.run = run;
    yield one;
  }
}

async function record(): Promise<void> {
  const recording = (backend: Backend): Backend => ({
    ...backend,
    async solve(job): Promise<Solution> {
      const solution = await backend.solve(job);
      stored.set(keyOf(job), solution);
      return solution;
    },
  });
  const open: typeof openMachine = async (...demand) => {
    const machine = await openMachine(...demand);
    return { ...machine, open: (...model) => machine.open(...model).then(recording) };
  };
  using batch = await Batch.open(prepared, { backend: "simd", cases: STORED }, open);
  await Array.fromAsync(batch.solve(cases(STORED)), () => {});
}

/** Samples the cases, makes their jobs, verifies the stored solutions and writes runs.csv, as a study does. */
async function replay(path: string): Promise<string[][]> {
  // As from any back end, the solutions come in a later turn of the event loop.
  let turn: Promise<void> | undefined;
  const solve = (job: Job): Promise<Solution> =>
    (turn ??= setImmediate().then(() => turn = undefined)).then(() => stored.get(keyOf(job))!);
  const workers = new Workers(navigator.hardwareConcurrency);
  using compiler = new VectorCompiler({ vectors: hasNativeVectors() ? "native" : "wasm" });
  using batch = await Batch.open(prepared, { cases: CASES }, () =>
    Promise.resolve({
      platform: { backend: "gpu", workers: workers.most },
      workers,
      compiler,
      open: () => Promise.resolve({ capacity: CAPACITY, solve, close: () => {} }),
      close: () => workers.close(),
    }));
  using folder = await Folder.open(path, {});
  using log = new RunLog(folder, problem, design);
  const time = async (count: number): Promise<number[]> => {
    const clocks = (): number[] => [
      ...[process.threadCpuUsage(), process.cpuUsage()].map(({ user, system }) => user + system),
      1000 * performance.now(),
    ];
    const before = clocks();
    for await (const one of batch.solve(cases(count))) {
      if (one.solved.figures.status !== "converged") throw new Error(`Run ${one.run} failed.`);
      log.add(toRow(prepared, one), () => toResult(prepared, one));
    }
    log.sync();
    return clocks().map((now, i) => (now - before[i]) / count);
  };
  // An untimed pass lets the work move to the workers, and the JIT compiler warm up.
  await time(16 * STORED);
  const [main, all, wall] = await time(CASES);
  return Object.entries({
    "The main thread, by its processor time": main,
    "The other threads, by theirs": all - main,
    [`All on ${navigator.hardwareConcurrency} cores, by the clock`]: wall,
  }).map(([name, each]) => rowOf(name, each));
}

/** Times the same flights one at a time and in lanes, alternating between them, and gives the medians. */
function timeFlights(): string[][] {
  const { system, model, nominalSolution: { parameters, best } } = prepared;
  const requests = Array(32).fill(new FlightCheck(system, "fast").request(parameters, best.points));
  const propagator = new Propagator(system.problem);
  using stack = new DisposableStack();
  const kinds = hasNativeVectors() ? ["wasm", "native"] as const : ["wasm"] as const;
  const ways = [
    undefined,
    ...kinds.map((vectors) => {
      const compiler = stack.use(new VectorCompiler({ vectors }));
      const code = compiler.compile(flightSource(system.problem, model.shape.nodes), true);
      return new LaneFlights(system.problem, model.shape.nodes, code);
    }),
  ];
  const times = ways.map((): number[] => []);
  for (let turn = 0; turn < 200; turn++) {
    ways.forEach((lanes, i) => {
      const began = performance.now();
      propagator.flyAll(requests, lanes);
      times[i].push(1000 * (performance.now() - began) / requests.length);
    });
  }
  return ["one at a time", ...kinds.map((kind) => `in lanes, ${kind}`)].map((name, i) =>
    rowOf(`The flight alone, ${name}`, times[i].sort((a, b) => a - b)[times[i].length / 2])
  );
}

function rowOf(name: string, microseconds: number): string[] {
  return [name, microseconds.toFixed(1), Math.round(1e6 / microseconds).toLocaleString("en")];
}

const path = await Deno.makeTempDir();
try {
  await record();
  console.log(
    aligned([["", "µs a case", "Cases a second"], ...await replay(path), ...timeFlights()], 1).join(
      "\n",
    ),
  );
} finally {
  await Deno.remove(path, { recursive: true });
}
