import { type Mesh, nodeAt } from "../../transcription/mesh/mesh.ts";
import type { Equations, Origin } from "./equations.ts";

/** gradientᵀ z[columns] + constant ≤ 0 */
interface LinearRow {
  kind: "bound" | "duration";
  origin: Origin;
  columns: Int32Array;
  gradient: number[];
  constant: number;
}

/** Two bounds that differ by no more than this fraction of their size are the same. */
const ROUNDING = 1e-9;

/**
 * The bounds on each variable of a program, and its linear rows: one for each bound on a variable that is not
 * fixed, and one for each limit on an interval's duration. `crossed` names a bound that lies beyond its
 * opposite.
 */
export function linearRows(
  { bounds, computeLimits, breakpoints, system: { variables, problem, clock } }: Equations,
  mesh: Mesh,
  parameters: Float64Array,
): { lower: Float64Array; upper: Float64Array; crossed?: string; rows: LinearRow[] } {
  const { nodes } = mesh;
  const width = variables.length;
  const limits = new Float64Array(bounds.length + 2 * width + 2);
  const [lower, upper] = [-Infinity, Infinity].map((far) =>
    new Float64Array(nodes * width).fill(far)
  );
  computeLimits(limits, parameters);
  const placed = bounds.flatMap((bound, b) => {
    const { phase, at, variable } = bound;
    const first = nodeAt(mesh, phase, at === "path" ? "initial" : at);
    const length = at === "path" ? mesh.counts[phase] : 1;
    return Array.from(
      { length },
      (_, k) => ({ bound, value: limits[b], at: (first + k) * width + variable }),
    );
  });
  for (const { bound: { sign }, value, at } of placed) {
    if (sign > 0) upper[at] = Math.min(upper[at], value);
    else lower[at] = Math.max(lower[at], value);
  }
  variables.forEach(({ initial, final }, j) => {
    const [first, last] = [j, (nodes - 1) * width + j];
    const at = bounds.length + 2 * j;
    if (initial) lower[first] = upper[first] = limits[at];
    if (final) lower[last] = upper[last] = limits[at + 1];
  });
  mesh.pins?.forEach((pin, k) => {
    if (pin >= 0) {
      lower[k * width + clock] = upper[k * width + clock] = breakpoints.sharpTimes(
        parameters,
        mesh.phaseOf[k],
      )[pin];
    }
  });
  const gap = (at: number): number =>
    (upper[at] - lower[at]) / (Math.abs(lower[at]) + Math.abs(upper[at]));
  const crossed = placed.findLast(({ at, bound }) => gap(at) < -ROUNDING && bound.name)?.bound.name;
  upper.forEach((_, at) => upper[at] = gap(at) < ROUNDING ? lower[at] : upper[at]);
  const rows = placed.filter(({ value, at }) => lower[at] < upper[at] && Number.isFinite(value))
    .map(({ bound, value, at }): LinearRow => (
      {
        kind: "bound",
        origin: bound,
        columns: Int32Array.of(at),
        gradient: [bound.sign],
        constant: -bound.sign * value,
      }
    ));
  // An interval lasts the mean of its two dilations, over its density.
  for (let k = 1; problem.time.step && k < nodes; k++) {
    [-1, 1].forEach((sign, side) =>
      rows.push({
        kind: "duration",
        origin: { constraint: -1, name: "time.step", variable: width - 1 },
        columns: Int32Array.of(k * width - 1, (k + 1) * width - 1),
        gradient: [sign / 2, sign / 2],
        constant: -sign * mesh.densities[k - 1] * limits.at(side - 2)!,
      })
    );
  }
  return { lower, upper, crossed, rows };
}
