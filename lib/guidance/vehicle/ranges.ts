/** How far a problem's variables move along its nominal trajectory, and how far its limits let them. */
import { compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";

/** A limit is looked for at distances that grow by √2, between these multiples of the variable's size. */
const SEARCH = { nearest: 2 ** -12, farthest: 2 ** 12, bisections: 30 };
/** A point is within a limit if it exceeds that by no more than the nominal point does, but for rounding. */
const ROUNDING = 1e-9;

/** For each variable: the norm of the ranges of its vector's entries, and that vector's largest norm. */
export function rangesOf(
  { states, controls }: ControlProblem,
  points: Float64Array[],
): { ranges: number[]; peaks: number[] } {
  const all = [...states, ...controls];
  const vectors = all.map(({ group }) => [...all.keys()].filter((i) => all[i].group === group));
  const spans = all.map((_, i) =>
    Math.max(...points.map((point) => point[i])) - Math.min(...points.map((point) => point[i]))
  );
  return {
    ranges: vectors.map((entries) => Math.hypot(...entries.map((i) => spans[i]))),
    peaks: vectors.map((entries) =>
      Math.max(...points.map((point) => Math.hypot(...entries.map((i) => point[i]))))
    ),
  };
}

/**
 * For each variable: half the longest stretch through one of the `points` that the phase's limits allow it, while
 * the others stay. It is infinite unless there is a limit on both sides. A control's limit may read a state, but
 * only limits on states alone count for a state.
 */
export function halfWidths(
  problem: ControlProblem,
  phase: number,
  parameters: Float64Array,
  points: Float64Array[],
  sizes: number[],
): number[] {
  const { graph: g, constraints, states, clock } = problem;
  const limits = constraints.filter((one) =>
    one.phase === phase && !one.isPoint && one.guards.length === 0
  )
    .map((one) => ({ ...one, read: pointsRead(nodesOf(one)) })).filter(({ read }) =>
      read.every((i) => i <= clock.value)
    );
  return sizes.map((size, i) => {
    const own = limits.filter(({ read }) =>
      read.includes(i) &&
      (i >= states.length || read.every((j) => j < states.length || j === clock.value))
    );
    if (own.length === 0) return Infinity;
    const excesses = compileJs(
      own.map(({ left, right, equal }) =>
        equal ? g.apply("abs", g.sub(left, right)) : g.sub(left, right)
      ),
    );
    const [allowed, found] = [0, 1].map(() => new Float64Array(own.length));
    return Math.max(...points.map((point) => {
      excesses(allowed, parameters, point);
      const isWithin = (change: number): boolean => {
        excesses(found, parameters, point.with(i, point[i] + change));
        return found.every((excess, c) =>
          excess <= Math.max(0, allowed[c]) + ROUNDING * Math.abs(allowed[c])
        );
      };
      return (roomOf(isWithin, size) + roomOf(isWithin, -size)) / 2;
    }));
  });
}

/** The distance to the first change of `size`'s sign that is not within the limits. */
function roomOf(isWithin: (change: number) => boolean, size: number): number {
  let [inside, outside] = [0, SEARCH.nearest];
  for (; isWithin(outside * size); outside *= Math.SQRT2) {
    if (outside > SEARCH.farthest) return Infinity;
    inside = outside;
  }
  for (let n = 0; n < SEARCH.bisections; n++) {
    const middle = (inside + outside) / 2;
    if (isWithin(middle * size)) inside = middle;
    else outside = middle;
  }
  return inside * Math.abs(size);
}
