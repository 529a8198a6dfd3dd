/** What the flights in the lanes of a vector keep in memory. The routines and their driver share this description. */
import type { Rows } from "../../problem/graph/graph.ts";
import { rowsRead } from "../../problem/graph/walk.ts";
import { type PhaseEquations, rootsOf } from "../integration/phase_equations.ts";

/** What a lane does with its next step. The three after `stepping` pass an event. */
export const MODE = { starting: 0, stepping: 1, locating: 2, nearing: 3, crossing: 4, lost: 5 };

/** A lane's single numbers. Places and steps are fractions of the interval, and a place before it is negative. */
const NUMBERS = [
  ...["mode", "accuracy", "rows", "events"],
  // The stretch that is being flown, and whether the phase ends with it.
  ...["from", "along", "to", "isLast"],
  // The step that the error calls for, and the one that is being tried, with its error.
  ...["size", "step", "error"],
  // The interval's length in normalised time.
  "length",
  // The step that led to the current row, or 0 if there was none.
  "lastStep",
  // Near a peak: shorter steps up to a place, and those of the first such search, which later ones lie within.
  ...["fine", "fineUntil", "outer", "outerUntil"],
  // The bracket of an event, the switch that is followed, and the secant method's last two points.
  ...["early", "late", "followed", "tries", "older", "olderValue", "newer", "newerValue"],
] as const;

/** Where each part starts, in vectors. */
export interface LaneMemory {
  at: Record<typeof NUMBERS[number] | keyof ReturnType<typeof arraysOf>, number>;
  /** The sizes of a row's parts: a problem's `point`, then the rates, then the watched values and the switches. */
  row: { point: number; rates: number; size: number };
  /** A node holds the states, the controls, the dilation, and the mesh's weight and interval there. */
  node: number;
  vectors: number;
  starts: Map<Rows, number>;
  tables: Float64Array;
}

function arraysOf(phases: PhaseEquations[], row: number, nodes: number, parameters: number) {
  const { equations: { controls, integrated, width }, groups, offGrid } = phases[0];
  const measures = Math.max(...phases.map(({ watched }) => watched.length));
  return {
    given: parameters,
    // The last three rows of the flight. The third is not accepted yet.
    previous: row,
    current: row,
    trial: row,
    origin: width,
    // The controls and the dilation at the interval's start, and their rise over it and over the one before it.
    first: controls + 1,
    rise: controls + 1,
    earlierRise: controls + 1,
    floors: integrated.length,
    sizes: integrated.length,
    // These accumulate over a phase. `term` is a constraint's largest term, or an extremum's largest size.
    highest: measures,
    lowest: measures,
    term: measures,
    limit: measures,
    largestSquare: groups.length,
    farthestSquare: groups.length,
    offGrid: offGrid.length,
    nodes,
  };
}

export function laneMemory(
  phases: PhaseEquations[],
  nodes: number,
  parameters: number,
): LaneMemory {
  const { states, controls, width, integrated } = phases[0].equations;
  const values = Math.max(...phases.map((one) => one.watched.length + one.switches.length));
  const row = { point: width, rates: integrated.length, size: width + integrated.length + values };
  const node = states + controls + 3;
  let vectors = 0;
  const at = Object.fromEntries(
    [
      ...NUMBERS.map((name) => [name, 1] as const),
      ...Object.entries(arraysOf(phases, row.size, nodes * node, parameters)),
    ].map(([name, size]) => [name, (vectors += size) - size]),
  ) as LaneMemory["at"];
  let end = 0;
  const starts = new Map(
    rowsRead(phases.flatMap(rootsOf)).map((
      rows,
    ) => [rows, (end += rows.numbers.length) - rows.numbers.length]),
  );
  const tables = new Float64Array(end);
  for (const [{ numbers }, start] of starts) tables.set(numbers, start);
  return { at, row, node, vectors, starts, tables };
}
