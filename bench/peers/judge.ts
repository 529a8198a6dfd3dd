import { FlightCheck } from "../../lib/flight/check/check.ts";
import type { System } from "../../lib/transcription/formulation/system.ts";
import { evenMesh, meshWith } from "../../lib/transcription/mesh/mesh.ts";
import { onMesh, type Trajectory } from "../../lib/transcription/mesh/times.ts";

export interface PeerSolution {
  /** Whether the peer's own test passed. */
  solved: boolean;
  nodes: number[][];
}

/** A case's cost as it flies, if its solver found a solution, and what went wrong, if anything. */
export interface Verdict {
  cost?: number;
  fault?: string;
}

/** The fraction of an interval in which a held control changes to its next value. */
const STEP = 1e-9;

/** Zero-order-hold controls and dilation, as OpenSCvx uses, as ones that are linear between nodes. */
function withHeldControls({ states }: System, points: Trajectory): Trajectory {
  const { densities } = points.mesh;
  const ends = densities.map((_, k) =>
    points[k + 1].map((value, i) => i < states ? value : points[k][i])
  );
  return onMesh(
    meshWith([densities.flatMap((density) => [density / (1 - STEP), density / STEP])]),
    [points[0], ...ends.flatMap((end, k) => [end, k + 1 < ends.length ? points[k + 1] : end])],
  );
}

/** Puts a peer's solutions through Softland's flight check. It has no multipliers from them, so no error is priced. */
export function judge(
  system: System,
  cases: Float64Array[],
  solutions: (PeerSolution | null)[],
  holdsControls: boolean,
): Verdict[] {
  const flightCheck = new FlightCheck(system, "fast");
  return solutions.map((solution, run) => {
    if (!solution) return { fault: "never ended (not timed)" };
    const { solved, nodes } = solution;
    if (!solved) return { fault: "did not pass its own test" };
    const parameters = cases[run];
    const points = onMesh(evenMesh([nodes.length]), nodes.map((node) => Float64Array.from(node)));
    flightCheck.restore(parameters, points);
    const { flight, check } = flightCheck.run(
      parameters,
      holdsControls ? withHeldControls(system, points) : points,
    );
    const fault = check.passed ? undefined : `failed the flight check at ${check.worst}`;
    return { cost: flight.results[0], fault };
  });
}
