import { locate, type Mesh, meshAt, sitesOf } from "./mesh.ts";

/** The variables of a system at each node, in the user's units. The last is the dilation. */
export interface Trajectory extends Array<Float64Array> {
  mesh: Mesh;
}

export function onMesh(mesh: Mesh, points: Float64Array[]): Trajectory {
  (points as Trajectory).mesh = mesh;
  return points as Trajectory;
}

/** The time at each node. The dilation is linear between nodes, so the trapezoidal rule is exact. */
export function nodeTimes(points: Trajectory): number[] {
  const { densities } = points.mesh;
  let time = 0;
  return points.map((point, k) => {
    const dilation = point.length - 1;
    if (k > 0 && densities[k - 1] < Infinity) {
      time += (points[k - 1][dilation] + point[dilation]) / (2 * densities[k - 1]);
    }
    return time;
  });
}

export function phaseDurations(points: Trajectory): number[] {
  const { firsts, counts } = points.mesh;
  const times = nodeTimes(points);
  return firsts.map((first, p) => times[first + counts[p] - 1] - times[first]);
}

/** For each phase, the fraction of the flight's time that it takes. */
export function timeFractions(points: Trajectory): number[] {
  if (points.mesh.counts.length === 1) return [1];
  const durations = phaseDurations(points);
  const whole = durations.reduce((a, b) => a + b);
  return durations.map((duration) => duration / whole);
}

/** A trajectory's nodes, phase by phase. */
export function byPhase(points: Trajectory): Float64Array[][] {
  if (points.mesh.counts.length === 1) return [points];
  const { firsts, counts } = points.mesh;
  return firsts.map((first, p) => points.slice(first, first + counts[p]));
}

/** A trajectory on another mesh, by straight lines between its own. */
export function regridded(points: Trajectory, mesh: Mesh): Trajectory {
  const old = points.mesh;
  const { places, phaseOf } = mesh;
  return onMesh(
    mesh,
    places.map((place, k) => {
      const [at, along] = locate(old, phaseOf[k], place);
      return points[at].map((value, i) => value + along * (points[at + 1][i] - value));
    }),
  );
}

/** A trajectory at `count` even times of each phase, by straight lines. The time takes the dilation's place. */
export function atEvenTimes(
  points: Trajectory,
  count: number,
): Float64Array[] {
  const times = nodeTimes(points);
  return byPhase(onMesh(points.mesh, points.map((point, k) => point.with(-1, times[k])))).flatMap(
    (own) => {
      const timeOf = (k: number): number => own.at(k)!.at(-1)!;
      return Array.from({ length: count }, (_, n) => {
        const time = timeOf(0) + n / (count - 1) * (timeOf(-1) - timeOf(0));
        const at = own.slice(0, -1).findLastIndex((_, k) => k === 0 || timeOf(k) <= time);
        const along = (time - timeOf(at)) / (timeOf(at + 1) - timeOf(at)) || 0;
        return own[at].map((value, i) => value + along * (own[at + 1][i] - value));
      });
    },
  );
}

/** The fraction a of an interval of unit length that takes a `time`, with the dilations s₀ and s₁ at its ends: s₀ a + (s₁ − s₀) a² / 2 = `time`. */
export function fractionAfter(time: number, s0: number, s1: number): number {
  return 2 * time / (s0 + Math.sqrt(s0 * s0 + 2 * (s1 - s0) * time)) || 0;
}

/** The same nodes on an adapted mesh whose τ goes with the time, so that the dilation is constant in each phase. */
export function retimed(points: Trajectory): Trajectory {
  const { firsts, phaseOf } = points.mesh;
  const times = nodeTimes(points);
  const durations = phaseDurations(points);
  const mesh = meshAt(
    sitesOf(points.mesh).map((own, p) =>
      own.map(({ pin }, k) => ({
        place: (times[firsts[p] + k] - times[firsts[p]]) / durations[p],
        pin,
      }))
    ),
  );
  return onMesh(mesh, points.map((point, k) => point.with(-1, durations[phaseOf[k]])));
}
