// deno task peers [CASES]: the same landings through Softland and its peers, cold and warm, and one
// flight check. It prints the table of docs/performance.md.
import { messageOf } from "../../lib/errors.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import type { Problem } from "../../lib/problem/language/problem.ts";
import { designStudy } from "../../lib/study/cases/cases.ts";
import { prepare } from "../../lib/study/running/batch.ts";
import type { System } from "../../lib/transcription/formulation/system.ts";
import { Stopwatch } from "../measure.ts";
import { judge, type PeerSolution } from "./judge.ts";
import { askPeer, installBlasfeo, installPeers } from "./python.ts";
import { startsOf } from "./starts.ts";
import { type Comparison, report, type SolverResult } from "./table.ts";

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
  problem: Problem;
  system: System;
  cases: Float64Array[];
  guesses: number[][][];
}

/** Enough cases that Softland too is timed over seconds. The peers solve the first of them. */
const OWN_CASES = { cold: 2048, warm: 16_384 };

const count = Number(Deno.args[0] ?? 256);
if (!Number.isInteger(count) || count < 1 || count > OWN_CASES.warm) {
  console.error(
    `error: the number of cases cannot be "${Deno.args[0]}". Give one from 1 to ${OWN_CASES.warm}.`,
  );
  Deno.exit(2);
}

async function runSoftland(start: keyof typeof OWN_CASES): Promise<ComparisonWithInputs> {
  console.error(`Timing Softland, ${start}.`);
  const set = { "solver.fast.warm_start": start === "warm" };
  const { problem, get } = await designStudy(await loadSource("landing"), { set });
  const began = performance.now();
  const prepared = await prepare(problem, "fast");
  const fit = await prepared.warmStart();
  const nominalSeconds = (performance.now() - began) / 1000;
  const size = Math.max(count, OWN_CASES[start]);
  using stopwatch = await Stopwatch.open(prepared, {
    method: "fast",
    backend: "simd",
    batchSizes: [size],
  }, get);
  await stopwatch.warmUp();
  const { seconds, results } = await stopwatch.time(size);
  const own: SolverResult = {
    name: "Softland, `simd`",
    setupSeconds: nominalSeconds + stopwatch.setupSeconds,
    throughput: results.filter(({ status }) => status === "converged").length / seconds,
    verdicts: results.slice(0, count).map(({ status, outputs }) =>
      status === "converged" ? outputs.fuel : `ended as ${status}`
    ),
  };
  const cases = Array.from({ length: count }, (_, run) => get(run).parameters);
  const { system } = prepared;
  return {
    start,
    own,
    peers: [],
    problem: prepared.problem,
    system,
    cases,
    guesses: startsOf(system, fit, cases),
  };
}

/** Runs a peer from every kind of start. The time of the flight check is not counted against it. */
async function runPeer(peer: Peer, comparisons: ComparisonWithInputs[]): Promise<void> {
  const { name, script, holdsControls = false, env } = peer;
  const [{ problem, system, cases }] = comparisons;
  console.error(`Timing ${name}.`);
  const answer = await askPeer<Answer>(script, problem, {
    cases: cases.map((parameters) => [...parameters]),
    starts: Object.fromEntries(comparisons.map(({ start, guesses }) => [start, guesses])),
  }, env);
  for (const { start, peers } of comparisons) {
    const { seconds, solutions } = answer.batches[start];
    const verdicts = judge(system, cases, solutions, holdsControls);
    const throughput = verdicts.filter((fuel) => typeof fuel === "number").length / seconds;
    peers.push({ name, setupSeconds: answer.setup_seconds, throughput, verdicts });
  }
}

await installPeers();
const blasfeo = await installBlasfeo().catch((error): undefined => {
  console.error(`warning: Fatrop is slower with no BLASFEO from micromamba: ${messageOf(error)}`);
});
const peers: Peer[] = [
  { name: blasfeo ? "Fatrop" : "Fatrop, plain BLASFEO", script: "with_fatrop.py", env: blasfeo },
  { name: "IPOPT", script: "with_ipopt.py" },
  { name: "OpenSCvx", script: "with_openscvx.py", holdsControls: true },
];
const comparisons = [await runSoftland("warm"), await runSoftland("cold")];
const failures: string[] = [];
for (const peer of peers) {
  await runPeer(peer, comparisons).catch((error) => {
    failures.push(`error: ${peer.name} did not run: ${messageOf(error)}`);
  });
}
console.log(report(comparisons));
for (const failure of failures) console.error(failure);
Deno.exit(failures.length > 0 ? 1 : 0);
