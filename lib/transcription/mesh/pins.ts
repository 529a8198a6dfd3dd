/** Puts nodes at the times at which a table or an expression has a narrow feature, so that no step can miss it. */
import { type Mesh, meshAt, type Site, sitesOf } from "./mesh.ts";
import { fractionAfter, nodeTimes, onMesh, regridded, type Trajectory } from "./times.ts";

/** Intervals beside a pin that last less than this fraction of what their τ allots them have collapsed. */
const COLLAPSED = 0.03;
/** A free node that is nearer to a pin than this fraction of its interval makes way for it. */
const NEAR = 0.25;
/** Times that differ by less than this fraction of their phase are the same. */
const SAME = 1e-9;

/** Whether a phase has tried to end before its last pinned time, or to begin after its first. */
export function isHeldByPin(points: Trajectory): boolean {
  return heldPins(points).length > 0;
}

function heldPins(points: Trajectory): number[] {
  const { firsts, counts, places, pins } = points.mesh;
  const times = nodeTimes(points);
  return firsts.flatMap((first, p) => {
    const last = first + counts[p] - 1;
    const own = [...places.keys()].filter((k) => k > first && k < last && pins && pins[k] >= 0);
    const hasCollapsed = (k: number, end: number): boolean =>
      (times[end] - times[k]) / (places[end] - places[k]) <
        COLLAPSED * (times[last] - times[first]);
    return own.length === 0
      ? []
      : [[own[0], first], [own.at(-1)!, last]].flatMap(([k, end]) => hasCollapsed(k, end) ? k : []);
  });
}

/**
 * The trajectory with a pinned node at each of the `sharpTimes` within its phase, but for one that held it back. It is
 * returned as it is if there is no such time.
 */
export function withPins(
  points: Trajectory,
  sharpTimes: (phase: number) => number[],
  nodes?: number,
): Trajectory {
  const { mesh } = points;
  const held = heldPins(points);
  const sites = sitesWith(points, (p) =>
    sharpTimes(p).map((time, pin) => ({ time, pin }))
      .filter(({ pin }) => !held.some((k) => mesh.phaseOf[k] === p && mesh.pins![k] === pin)));
  if (sites.flat().every(({ pin }) => pin < 0)) {
    return mesh.pins ? onMesh(withoutPins(mesh), [...points]) : points;
  }
  const pinned = meshAt(sites);
  return regridded(points, nodes === undefined ? pinned : withNodeCount(pinned, nodes));
}

/** The trajectory with a free node at each of some times, and its pins. */
export function withNodesAt(points: Trajectory, times: number[]): Trajectory {
  const { phaseOf, pins = [] } = points.mesh;
  const pinned = nodeTimes(points).map((time, k) => ({
    time,
    pin: pins[k] ?? -1,
    phase: phaseOf[k],
  }));
  return regridded(
    points,
    meshAt(sitesWith(points, (p) => [
      ...pinned.filter(({ pin, phase }) => pin >= 0 && phase === p),
      ...times.map((time) => ({ time, pin: -1 })),
    ])),
  );
}

/** A trajectory's nodes, all free, with those of the `wanted` ones that lie within their phase. */
function sitesWith(
  points: Trajectory,
  wanted: (phase: number) => { time: number; pin: number }[],
): Site[][] {
  const { mesh } = points;
  const times = nodeTimes(points);
  return sitesOf(mesh).map((own, p) => {
    const start = times[mesh.firsts[p]];
    const end = times[mesh.firsts[p] + own.length - 1];
    const margin = SAME * (end - start);
    const added = wanted(p).filter(({ time }) => time > start + margin && time < end - margin)
      .sort((a, b) => a.time - b.time)
      .filter(({ time }, i, all) => i === 0 || time - all[i - 1].time > margin)
      .map(({ pin, time }): Site => {
        const k = times.findLastIndex((before) => before <= time);
        const density = mesh.densities[k];
        const along = fractionAfter(
          (time - times[k]) * density,
          points[k].at(-1)!,
          points[k + 1].at(-1)!,
        );
        return { place: mesh.places[k] + along / density, pin };
      });
    const kept = own.filter(({ place }, n) =>
      n === 0 || n === own.length - 1 ||
      added.every((one) =>
        one.place > place + NEAR * (own[n + 1].place - place) ||
        one.place < place - NEAR * (place - own[n - 1].place)
      )
    );
    return [...kept.map(({ place }) => ({ place, pin: -1 })), ...added].sort((a, b) =>
      a.place - b.place
    );
  });
}

export function withoutPins(mesh: Mesh): Mesh {
  return mesh.pins ? { ...mesh, pins: undefined } : mesh;
}

/** A mesh of so many nodes, which gather where this one's do. It keeps as many of the pins as there is room for. */
export function withNodeCount(mesh: Mesh, nodes: number): Mesh {
  if (mesh.nodes === nodes) return mesh;
  let room = nodes - 2 * mesh.counts.length;
  // A stretch leads from one end or pin to the next.
  const phases = sitesOf(mesh).map((own) => {
    const ends = [...own.keys()].filter((n) =>
      n === 0 || n === own.length - 1 || (own[n].pin >= 0 && room-- > 0)
    );
    return ends.slice(1).map((last, i) => ({ sites: own.slice(ends[i], last + 1), intervals: 1 }));
  });
  const need = ({ sites, intervals }: typeof phases[0][0]): number =>
    (sites.length - 1) / intervals;
  for (; room > 0; room--) phases.flat().reduce((a, b) => need(b) > need(a) ? b : a).intervals++;
  return meshAt(phases.map((stretches) => [
    ...stretches.flatMap(({ sites, intervals }) =>
      Array.from({ length: intervals }, (_, i): Site => {
        const at = i * (sites.length - 1) / intervals;
        const { place } = sites[Math.floor(at)];
        return i === 0
          ? sites[0]
          : { place: place + at % 1 * (sites[Math.floor(at) + 1].place - place), pin: -1 };
      })
    ),
    { place: 1, pin: -1 },
  ]));
}
