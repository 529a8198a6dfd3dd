import { reaching } from "../../problem/graph/derivative.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { Model } from "../../transcription/model/model.ts";
import { range } from "./text.ts";

/** Rows of a block, next to each other, that are stored with the same columns. */
export interface Band {
  first: number;
  count: number;
  /** The columns that are not structurally zero. */
  columns: number[];
  /** Where the band starts in the block, and how far apart its rows are, in quads of four floats. */
  start: number;
  quads: number;
}

/** The structural zeros of an interval's block. */
export interface Sparsity {
  dynamics: Band[];
  slots: Band[];
  /** The rows of the bounds, which are the same in every block and are not stored. */
  fixed: { row: number; column: number; value: number }[];
  quads: number;
}

/** Each band has code of its own, so with more than this the dynamics are stored as one. */
const MOST_BANDS = 8;

export function findSparsity(model: Model): Sparsity {
  const { states, bounds, slots } = model.shape;
  const patterns = range(states).map((row) => columnsReached(model, [row]));
  const starts = range(states).filter((row) => !isAlike(patterns[row], patterns[row - 1]));
  const firsts = starts.length > MOST_BANDS ? [0] : starts;
  let quads = 0;
  const band = (first: number, count: number, columns: number[]): Band => {
    const made = { first, count, columns, start: quads, quads: Math.ceil(columns.length / 4) };
    quads += count * made.quads;
    return made;
  };
  const dynamics = firsts.map((first, i) => {
    const count = (firsts[i + 1] ?? states) - first;
    return band(first, count, columnsReached(model, range(count, first)));
  });
  const sampled = columnsReached(
    model,
    pointsRead(model.segments.flatMap(({ functions }) => functions.excess)),
  );
  return {
    dynamics,
    slots: slots > 0 ? [band(states + bounds, slots, sampled)] : [],
    fixed: fixedEntries(model),
    quads,
  };
}

/**
 * Whether two rows have nearly the same columns, and so can share a band. The rows of a position differ only
 * in that each depends on itself and on its own speed.
 */
function isAlike(columns: number[], others: number[] = []): boolean {
  const common = columns.filter((column) => others.includes(column)).length;
  return common >= 0.9 * Math.max(columns.length, others.length);
}

/** The columns on which these entries of a node depend, anywhere in an interval. */
function columnsReached({ pattern, shape }: Model, entries: number[]): number[] {
  return reaching(entries, pattern).flatMap((j) => j < shape.states ? [j] : [j, j + shape.controls])
    .sort((a, b) => a - b);
}

function fixedEntries({ shape, segments: [{ functions }], method }: Model): Sparsity["fixed"] {
  const { states, controls, bounds } = shape;
  const dilations = [states + controls - 1, states + 2 * controls - 1];
  const steps = range(functions.stepRange.length).flatMap((i) =>
    dilations.map((column) => ({ row: states + i, column, value: i - 0.5 }))
  );
  const violation = { row: states + bounds - 1, column: states - 1, value: -1 };
  return method === "paper" ? [...steps, violation] : steps;
}
