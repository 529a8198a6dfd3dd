// deno task host [CASES]: how many landings a second the host could take from a back end that costs nothing.
import process from "node:process";
import { setImmediate } from "node:timers/promises";
import { openMachine } from "../lib/backends/choice/backends.ts";
import { Workers } from "../lib/base/threads/workers.ts";
import { FlightCheck } from "../lib/flight/check/check.ts";
import { Propagator } from "../lib/flight/integration/propagator.ts";
import type { Backend, Job, Solution } from "../lib/methods/scp/backend.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import type { Case } from "../lib/problem/sampling/case.ts";
import { designStudy } from "../lib/study/cases/cases.ts";
import { aligned } from "../lib/study/report/aligned.ts";
import { Folder } from "../lib/study/results/folder.ts";
import { RunLog } from "../lib/study/results/run_log.ts";
import { Batch, prepare } from "../lib/study/running/batch.ts";
import { toResult, toRow } from "../lib/study/running/result.ts";
import { plainFlights } from "./plain_flight.ts";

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
  using batch = await Batch.open(prepared, { cases: CASES }, () =>
    Promise.resolve({
      platform: { backend: "gpu", workers: workers.most },
      workers,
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
  }).map(([name, each]) => [name, each.toFixed(1), Math.round(1e6 / each).toLocaleString("en")]);
}

/** Times the generated flight against the plain one, alternating between them, and compares the medians. */
function timeFlights(): string {
  const { system, nominalSolution: { parameters, best } } = prepared;
  const request = new FlightCheck(system, "fast").request(parameters, best.points);
  const propagator = new Propagator(problem);
  const plain = plainFlights(problem);
  const flights = [() => propagator.fly(request), () => plain(request)];
  const times: number[][] = [[], []];
  for (let turn = 0; turn < 400; turn++) {
    const began = performance.now();
    for (let i = 0; i < 20; i++) flights[turn % 2]();
    times[turn % 2].push(1000 * (performance.now() - began) / 20);
  }
  const medians = times.map((all) => all.sort((a, b) => a - b)[all.length / 2]);
  const [own, other] = medians.map((time) => time.toFixed(0));
  const ratio = medians[0] / medians[1];
  return `A flight takes ${own} µs, which is ${
    ratio.toFixed(2)
  } of the ${other} µs of a plain one.`;
}

const path = await Deno.makeTempDir();
try {
  await record();
  console.log(aligned([["", "µs a case", "Cases a second"], ...await replay(path)], 1).join("\n"));
  console.log(timeFlights());
} finally {
  await Deno.remove(path, { recursive: true });
}
