/** `deno task peers`: the same cases through Softland and its peers, and one flight check. */
import { InputError, messageOf } from "../../lib/errors.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import { designStudy } from "../../lib/study/cases/cases.ts";
import { prepare, type Prepared } from "../../lib/study/running/batch.ts";
import { Stopwatch } from "../measure.ts";
import { locate, SUITE, YARDSTICK } from "../suite/problems.ts";
import { generated, refusal } from "./generated.ts";
import { judge, type PeerSolution } from "./judge.ts";
import { askPeer, installBlasfeo, installPeers, landingNumbers, type Task } from "./python.ts";
import { startsOf } from "./starts.ts";
import { type Comparison, report } from "./table.ts";

interface Answer {
  setup_seconds: number;
  batches: Record<string, { seconds: number; solutions: (PeerSolution | null)[] }>;
}

interface Peer {
  name: string;
  script: string;
  holdsControls?: boolean;
  env?: Record<string, string>;
}

/** A comparison, with the inputs that the peers need. */
interface ComparisonWithInputs extends Comparison {
  prepared: Prepared;
  cases: Float64Array[];
  guesses: number[][][];
  solutions: number[][][];
}

const USAGE = "deno task peers [landing | suite | PROBLEM...] [CASES]";
/** Softland is timed over this many cases, and twice as many until that takes so long. The peers solve the first of them. */
const OWN = { cases: 1024, seconds: 2 };

async function runSoftland(
  name: string,
  start: "warm" | "cold",
  count: number,
): Promise<ComparisonWithInputs | string> {
  console.error(`Timing Softland on ${name}, ${start}.`);
  const set = { "solver.fast.warm_start": start === "warm" };
  const { problem, get } = await designStudy(await loadSource(locate(name)), { set });
  if (problem.phases.length > 1) return "it has phases";
  const began = performance.now();
  const prepared = await prepare(problem, "fast");
  const reason = refusal(prepared);
  if (reason) return reason;
  const fit = await prepared.warmStart();
  const nominalSeconds = (performance.now() - began) / 1000;
  let size = Math.max(count, OWN.cases);
  using stopwatch = await Stopwatch.open(prepared, {
    method: "fast",
    backend: "simd",
    batchSizes: [size],
  }, get);
  await stopwatch.warmUp();
  let timed = await stopwatch.time(size);
  while (timed.seconds < OWN.seconds) timed = await stopwatch.time(size *= 2);
  const first = Array.from({ length: count }, (_, run) => get(run));
  const solved = (await Array.fromAsync(stopwatch.batch.solve(first))).map((one) =>
    one.solved.best
  );
  const cases = first.map(({ parameters }) => parameters);
  return {
    problem: name,
    maximize: problem.maximize,
    start,
    own: {
      name: "Softland",
      setupSeconds: nominalSeconds + stopwatch.setupSeconds,
      throughput: timed.results.filter(({ status }) => status === "converged").length /
        timed.seconds,
      verdicts: solved.map(({ status, flight }) => ({
        cost: flight.results[0],
        fault: status === "converged" ? undefined : `ended as ${status}`,
      })),
    },
    peers: [],
    prepared,
    cases,
    guesses: startsOf(prepared.system, fit, cases),
    solutions: solved.map(({ points }) => points.map((node) => [...node])),
  };
}

/** The landing is written out by hand for the peers, and any other problem is generated. */
function taskOf(comparisons: ComparisonWithInputs[]): Task {
  const [{ problem, prepared, cases, solutions }] = comparisons;
  const { parameters, best } = prepared.nominalSolution;
  const starts = Object.fromEntries(comparisons.map(({ start, guesses }) => [start, guesses]));
  if (problem === YARDSTICK) {
    return {
      landing: landingNumbers(prepared.problem),
      cases: cases.map((one) => [...one]),
      starts,
      nominal: [[...parameters], startsOf(prepared.system, undefined, [parameters])[0]],
    };
  }
  const { cases: [nominal, ...others], ...rest } = generated(prepared, [parameters, ...cases]);
  return {
    ...rest,
    cases: others,
    starts,
    solutions,
    nominal: [nominal, best.points.map((node) => [...node])],
  };
}

/** Runs a peer from every kind of start. Neither the flight check's time nor its verdict counts against its speed. */
async function runPeer(peer: Peer, comparisons: ComparisonWithInputs[]): Promise<void> {
  const { name, script, holdsControls = false, env } = peer;
  const [{ problem, prepared, cases }] = comparisons;
  console.error(`Timing ${name} on ${problem}.`);
  const answer = await askPeer<Answer>(script, taskOf(comparisons), env);
  for (const { start, peers } of comparisons) {
    const { seconds, solutions } = answer.batches[start];
    peers.push({
      name,
      setupSeconds: answer.setup_seconds,
      throughput: solutions.filter((one) => one?.solved).length / seconds,
      verdicts: judge(prepared.system, cases, solutions, holdsControls),
    });
  }
}

async function main(): Promise<number> {
  const isCount = (arg: string): boolean => /^[\d.-]/.test(arg);
  const count = Number(Deno.args.find(isCount) ?? 256);
  if (!Number.isInteger(count) || count < 1 || count > 16_384) {
    throw new InputError(
      `The number of cases cannot be "${Deno.args.find(isCount)}". Give one from 1 to 16384.`,
    );
  }
  const given = Deno.args.filter((arg) => !isCount(arg));
  const names = given.length === 0
    ? [YARDSTICK]
    : given.flatMap((name) => name === "suite" ? SUITE : name);
  names.forEach(locate);
  await installPeers();
  const blasfeo = await installBlasfeo().catch((error): undefined => {
    console.error(`warning: Fatrop is slower with no BLASFEO from micromamba: ${messageOf(error)}`);
  });
  const all: Comparison[] = [];
  const failures: string[] = [];
  for (const name of names) {
    const warm = await runSoftland(name, "warm", count);
    if (typeof warm === "string") {
      const words = `The peers do not take ${name}, since ${warm}.`;
      if (given.includes(name)) failures.push(words);
      else console.error(words);
      continue;
    }
    const comparisons = [warm];
    const peers: Peer[] = [
      {
        name: blasfeo ? "Fatrop" : "Fatrop, plain BLASFEO",
        script: "with_fatrop.py",
        env: blasfeo,
      },
      { name: "IPOPT", script: "with_ipopt.py" },
    ];
    if (name === YARDSTICK) {
      comparisons.push(await runSoftland(name, "cold", count) as ComparisonWithInputs);
      peers.push({ name: "OpenSCvx", script: "with_openscvx.py", holdsControls: true });
    }
    for (const peer of peers) {
      await runPeer(peer, comparisons).catch((error) => {
        failures.push(`${peer.name} did not run on ${name}: ${messageOf(error)}`);
      });
    }
    all.push(...comparisons);
  }
  if (all.length > 0) console.log(report(all));
  for (const failure of failures) console.error(`error: ${failure}`);
  return failures.length > 0 ? 1 : 0;
}

Deno.exit(
  await main().catch((error) => {
    if (!(error instanceof InputError)) throw error;
    console.error(`error: ${error.message}\nUsage: ${USAGE}`);
    return 2;
  }),
);
