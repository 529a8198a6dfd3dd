import { FlightCheck } from "../../lib/flight/check/check.ts";
import { compileFlight } from "../../lib/flight/integration/compiled_flight.ts";
import type { Flight, FlightRequest } from "../../lib/flight/integration/flight.ts";
import { Propagator } from "../../lib/flight/integration/propagator.ts";
import type { System } from "../../lib/transcription/formulation/system.ts";
import { meshWith } from "../../lib/transcription/mesh/mesh.ts";
import { AutoScaler } from "../../lib/transcription/scaling/auto_scaler.ts";

export interface PeerSolution {
  /** Whether the peer's own test passed. */
  solved: boolean;
  nodes: number[][];
}

/** A case's fuel if it converged, and otherwise what went wrong. */
export type Verdict = number | string;

/** The flight check takes eight times as many Runge-Kutta steps as this. */
const SOLVER_STEPS = 4;

/** Flies zero-order-hold controls and dilation, as OpenSCvx uses, one interval at a time. */
function flyInPieces(propagator: Propagator, request: FlightRequest): Flight {
  const width = propagator.compiled.controls + 1;
  const intervals = request.controls.length / width - 1;
  let whole: Flight | undefined;
  for (let k = 0; k < intervals; k++) {
    const controls = request.controls.slice(k * width, (k + 2) * width);
    controls[width - 1] /= intervals;
    controls.copyWithin(width, 0, width);
    const piece = propagator.fly({
      ...request,
      controls,
      mesh: meshWith([[1]]),
      start: whole?.finalState ?? request.start,
    });
    const before = whole ?? piece;
    for (const key of ["largest", "highest", "lowest", "term"] as const) {
      piece[key] = piece[key].map((value, i) =>
        (key === "lowest" ? Math.min : Math.max)(value, before[key][i])
      );
    }
    piece.endTimes[0] = piece.finalTime += whole?.finalTime ?? 0;
    whole = { ...piece, farthest: piece.largest, finite: piece.finite && before.finite };
  }
  return whole!;
}

/** Puts a peer's solutions through Softland's flight check. */
export function judge(
  system: System,
  cases: Float64Array[],
  solutions: (PeerSolution | null)[],
  holdsControls: boolean,
): Verdict[] {
  const flightCheck = new FlightCheck(system, "fast");
  const autoScaler = new AutoScaler(system);
  const propagator = new Propagator(compileFlight(system.problem));
  return solutions.map((solution, run) => {
    if (!solution) return "never ended (not timed)";
    const { solved, nodes } = solution;
    if (!solved) return "did not pass its own test";
    const parameters = cases[run];
    const points = nodes.map((node) => Float64Array.from(node));
    flightCheck.restore(parameters, points);
    const request = flightCheck.request(parameters, points, SOLVER_STEPS);
    const flight = holdsControls ? flyInPieces(propagator, request) : propagator.fly(request);
    const { magnitudes } = autoScaler.find(parameters, points, "fast", true);
    const tolerances = flightCheck.rule.of(flight, magnitudes, true);
    const { passed, worst } = flightCheck.judge(parameters, points, flight, tolerances);
    return passed ? flight.results[0] : `failed the flight check at ${worst}`;
  });
}
