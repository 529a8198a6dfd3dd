// deno task peers [CASES]: the same landings through Softland and its peers, and one flight check.
import { prepare } from "../../lib/batch/batch.ts";
import { planCases } from "../../lib/cases/cases.ts";
import { messageOf } from "../../lib/errors.ts";
import { FlightCheck } from "../../lib/flight/check.ts";
import { flightPlan } from "../../lib/flight/plan.ts";
import type { Flight, FlightRequest } from "../../lib/flight/flight.ts";
import { Propagator } from "../../lib/flight/propagator.ts";
import { loadSource } from "../../lib/problem/load.ts";
import { aligned } from "../../lib/report/aligned.ts";
import { figure, percent } from "../../lib/report/wording.ts";
import { AutoScaler } from "../../lib/scaling/auto_scaler.ts";
import { describe } from "../../lib/statistics/describe.ts";
import { Stopwatch } from "../measure.ts";
import { askPeer, installPeers } from "./python.ts";

interface Answer {
  setup_seconds: number;
  solve_seconds: number;
  solutions: { solved: boolean; nodes: number[][] }[];
}

interface Entrant {
  name: string;
  setupSeconds: number;
  /** Converged cases a second. */
  throughput: number;
  /** For each case, its fuel if it converged. */
  fuels: (number | undefined)[];
  remark: string;
}

const PEERS = [{ name: "CasADi + IPOPT", script: "with_ipopt.py", holdsControls: false }, {
  name: "OpenSCvx",
  script: "with_openscvx.py",
  holdsControls: true,
}];
/** Enough that Softland too is timed over several seconds. The peers' cases are the first of these. */
const OWN_CASES = 8192;

const count = Number(Deno.args[0] ?? 256);
if (!Number.isInteger(count) || count < 1 || count > OWN_CASES) {
  console.error(
    `error: the number of cases cannot be "${Deno.args[0]}". Give one from 1 to ${OWN_CASES}.`,
  );
  Deno.exit(2);
}
const { problem, get } = await planCases(await loadSource("landing"), {});
const cases = Array.from({ length: count }, (_, run) => get(run).parameters);
const began = performance.now();
const prepared = await prepare(problem, "fast");
const nominalSeconds = (performance.now() - began) / 1000;

async function softland(): Promise<Entrant> {
  using stopwatch = await Stopwatch.open(prepared, {
    method: "fast",
    backend: "simd",
    batchSizes: [OWN_CASES],
  }, get);
  await stopwatch.warmUp();
  const { row, results } = await stopwatch.measure(OWN_CASES, {
    repeats: 1,
    seconds: 0,
    serialSeconds: 0,
  });
  return {
    name: "Softland (simd)",
    setupSeconds: nominalSeconds + row.setup_seconds,
    throughput: row.converged! / row.solve_seconds,
    fuels: results.slice(0, count).map(({ status, outputs }) =>
      status === "converged" ? outputs.fuel : undefined
    ),
    remark: "",
  };
}

/** OpenSCvx holds the controls and the dilation constant in each interval, so each is flown on from the last by itself. */
function flyInPieces(propagator: Propagator, request: FlightRequest): Flight {
  const width = propagator.plan.controls + 1, intervals = request.controls.length / width - 1;
  let whole: Flight | undefined;
  for (let k = 0; k < intervals; k++) {
    const controls = request.controls.slice(k * width, (k + 2) * width);
    controls[width - 1] /= intervals;
    controls.copyWithin(width, 0, width);
    const piece = propagator.fly({
      ...request,
      controls,
      start: whole?.finalState ?? request.start,
    });
    const before = whole ?? piece;
    for (const key of ["largest", "highest", "lowest", "term"] as const) {
      piece[key] = piece[key].map((value, i) =>
        (key === "lowest" ? Math.min : Math.max)(value, before[key][i])
      );
    }
    whole = { ...piece, farthest: piece.largest, finite: piece.finite && before.finite };
  }
  return whole!;
}

/** The time of the flight check is not counted against a peer. */
async function peer({ name, script, holdsControls }: typeof PEERS[number]): Promise<Entrant> {
  const { system } = prepared;
  const answer = await askPeer<Answer>(script, problem, cases.map((parameters) => [...parameters]));
  const [flightCheck, propagator, autoScaler] = [
    new FlightCheck(system, "fast"),
    new Propagator(flightPlan(problem)),
    new AutoScaler(system),
  ];
  const faults: string[] = [];
  const fuels = answer.solutions.map(({ solved, nodes }, run) => {
    const points = nodes.map((node) => Float64Array.from(node));
    flightCheck.restore(cases[run], points);
    const request = flightCheck.request(cases[run], points, 4);
    const flight = holdsControls ? flyInPieces(propagator, request) : propagator.fly(request);
    const { passed, worst } = flightCheck.judge(
      cases[run],
      points,
      flight,
      autoScaler.find(cases[run], points, "fast", true),
    );
    if (solved && passed) return flight.results[0];
    faults.push(solved ? `failed the flight check at ${worst}` : "did not pass its own test");
  });
  return {
    name,
    setupSeconds: answer.setup_seconds,
    throughput: (count - faults.length) / answer.solve_seconds,
    fuels,
    remark: Object.entries(Object.groupBy(faults, (fault) => fault)).map(([fault, all]) =>
      `${all!.length} ${fault}`
    ).join(", "),
  };
}

await installPeers();
const entrants = [await softland()], failures: string[] = [];
for (const one of PEERS) {
  await peer(one).then(
    (entrant) => entrants.push(entrant),
    (error) => failures.push(`${one.name} did not run: ${messageOf(error)}`),
  );
}
const [own] = entrants;
const rows = entrants.map(({ name, setupSeconds, throughput, fuels }) => {
  const converged = describe(fuels.filter((fuel) => fuel !== undefined));
  const against = describe(
    fuels.flatMap((fuel, run) => fuel && own.fuels[run] ? own.fuels[run] / fuel - 1 : []),
  );
  return [
    ...[name, `${converged.count} of ${count}`, figure(converged.mean), percent(against.mean)],
    ...[figure(throughput, 3), figure(own.throughput / throughput, 3), figure(setupSeconds, 2)],
  ];
});
console.log([
  ...aligned([[
    "solver",
    "converged",
    "mean fuel",
    "Softland's above it",
    "solves/s",
    "Softland's multiple",
    "set-up, s",
  ], ...rows], 1),
  ...entrants.filter(({ remark }) => remark).map(({ name, remark }) => `${name}: ${remark}.`),
  ...failures,
].join("\n"));
Deno.exit(failures.length > 0 ? 1 : 0);
