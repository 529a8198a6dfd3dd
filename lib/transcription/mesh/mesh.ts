import { nodeCounts, type Phased } from "../../problem/language/node_counts.ts";

/**
 * Where a trajectory's nodes lie. Each phase has its own first and last node, and its own normalised
 * time τ, from 0 to 1. Real time follows from the dilation dt/dτ, which the solver chooses.
 * Interval k leads from node k to node k + 1, and the one between two phases is a jump.
 */
export interface Mesh {
  nodes: number;
  /** For each phase: how many nodes it has, and the first of them. */
  counts: number[];
  firsts: number[];
  /** For each node: its phase, its τ, and its weight in the trapezoidal rule over τ. */
  phaseOf: number[];
  places: number[];
  weights: number[];
  /** For each interval: 1 / Δτ. It is infinite for a jump. */
  densities: number[];
  /** Whether the nodes were placed for one trajectory. Only the interior-point solver takes such a mesh. */
  isAdapted?: boolean;
  /** For each node: the number of the sharp time that it is pinned to (see `Breakpoints`), or -1. */
  pins?: number[];
}

/** The mesh whose intervals have these densities, phase by phase. Each phase's lengths must add up to one. */
export function meshWith(byPhase: number[][]): Mesh {
  const counts = byPhase.map(({ length }) => length + 1);
  const phaseOf = counts.flatMap((count, p) => Array<number>(count).fill(p));
  const densities = byPhase.flatMap((own, p) => p > 0 ? [Infinity, ...own] : own);
  return {
    nodes: phaseOf.length,
    counts,
    firsts: counts.map((_, p) => phaseOf.indexOf(p)),
    phaseOf,
    places: byPhase.flatMap((own) => {
      // Counted in units of the first interval, equal intervals add up with no rounding.
      let units = 0;
      return [0, ...own.map((density) => (units += own[0] / density) / own[0])];
    }),
    weights: phaseOf.map((_, k) =>
      0.5 / (densities[k - 1] ?? Infinity) + 0.5 / (densities[k] ?? Infinity)
    ),
    densities,
  };
}

const known = new WeakMap<Phased["phases"], Mesh[]>();

/** The mesh of `nodes` nodes that are evenly spaced in each phase's τ. */
export function meshOf(problem: Phased, nodes: number): Mesh {
  let meshes = known.get(problem.phases);
  if (meshes === undefined) known.set(problem.phases, meshes = []);
  return meshes[nodes] ??= evenMesh(nodeCounts(problem, nodes));
}

/** The mesh with so many evenly spaced nodes in each phase. */
export function evenMesh(counts: number[]): Mesh {
  return meshWith(counts.map((count) => Array(count - 1).fill(count - 1)));
}

/** The first or the last node of a phase. */
export function nodeAt({ firsts, counts }: Mesh, phase: number, at: "initial" | "final"): number {
  return firsts[phase] + (at === "initial" ? 0 : counts[phase] - 1);
}

/** The interval of a phase that holds τ, and the fraction of that interval which lies before τ. */
export function locate(
  mesh: Mesh,
  phase: number,
  place: number,
): [interval: number, along: number] {
  const last = nodeAt(mesh, phase, "final") - 1;
  let k = mesh.firsts[phase];
  while (k < last && mesh.places[k + 1] <= place) k++;
  return [k, (place - mesh.places[k]) * mesh.densities[k]];
}

/** The density of a phase's longest interval. */
export function leastDensity({ densities, firsts, counts }: Mesh, phase: number): number {
  return Math.min(...densities.slice(firsts[phase], firsts[phase] + counts[phase] - 1));
}

/** A node of an adapted mesh: its τ, and the sharp time that it is pinned to, or -1. */
export interface Site {
  place: number;
  pin: number;
}

export function sitesOf({ firsts, counts, places, pins }: Mesh): Site[][] {
  return firsts.map((first, p) =>
    places.slice(first, first + counts[p]).map((place, k) => ({
      place,
      pin: pins?.[first + k] ?? -1,
    }))
  );
}

/** The adapted mesh with these nodes, phase by phase and in rising order. */
export function meshAt(sites: Site[][]): Mesh {
  const mesh = meshWith(
    sites.map((own) => own.slice(1).map(({ place }, k) => 1 / (place - own[k].place))),
  );
  return { ...mesh, isAdapted: true, pins: sites.flat().map(({ pin }) => pin) };
}

/** The mesh with interval k cut into `parts(k)` equal ones. */
export function subdivided(mesh: Mesh, parts: (interval: number) => number): Mesh {
  return meshAt(
    sitesOf(mesh).map((own, p) =>
      own.flatMap((site, n) => {
        const count = n + 1 < own.length ? parts(mesh.firsts[p] + n) : 1;
        return Array.from({ length: count }, (_, i) =>
          i === 0
            ? site
            : { place: site.place + i / count * (own[n + 1].place - site.place), pin: -1 });
      })
    ),
  );
}
