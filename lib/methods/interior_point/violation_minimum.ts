import type { System } from "../../transcription/formulation/system.ts";
import { atEvenTimes, type Trajectory } from "../../transcription/mesh/times.ts";

/** Two trajectories count as the same if no state or time differs by more than this fraction of its scale. */
const SAME = 0.1;

/** A local minimum of the violation, at which a search for feasibility has ended. */
export interface ViolationMinimum {
  points: Trajectory;
  scales: number[];
  violation: number;
}

/** Whether another search has come to the same trajectory, wherever its nodes are, and does no better there. */
export function hasReached(
  { firstIntegral }: System,
  knownMinimum: ViolationMinimum,
  points: Trajectory,
  violation: number,
): boolean {
  const [known, own] = [knownMinimum.points, points].map((one) => atEvenTimes(one, points.length));
  const duration = known.at(-1)!.at(-1)!;
  const scales = knownMinimum.scales.map((scale, i) => i < firstIntegral ? scale : Infinity)
    .with(-1, duration);
  return violation >= knownMinimum.violation &&
    known.every((point, k) =>
      point.every((value, i) => Math.abs(own[k][i] - value) <= SAME * scales[i])
    );
}
