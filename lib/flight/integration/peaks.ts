/** Finds the highest value of each measure along a path, also between its rows. */
import { EVENT_WIDTH, type Path, type Stretch } from "./path.ts";

/** A step beside a doubtful peak is flown again in this many, up to `DEPTH` times over. */
export const PARTS = 4;
export const DEPTH = 12;

/** How closely one measure's peaks are wanted. */
export interface Search {
  /** The highest and the lowest value so far. */
  highest: number;
  lowest: number;
  /** A peak that cannot reach `level` is not located, and another is located to within `precision`. */
  level: number;
  precision: number;
  /** A measure that reads a control has a corner at each node, and that is a row already. */
  readsControls: boolean;
}

export class PeakFinder {
  constructor(
    readonly path: Path,
    readonly searches: Search[],
    readonly stretchOf: (interval: number) => Stretch,
  ) {}

  /**
   * Searches the rows from `first` to `last`. A switch that comes near zero and turns back may have crossed it
   * twice within a step, so that is looked into too.
   */
  search(first: number, last: number, depth: number = 0): void {
    const { path, searches } = this;
    const { stride, columns } = path;
    const doubtful = new Set<number>();
    searches.forEach((search, m) => {
      const { rows } = path;
      let { highest, lowest } = search;
      for (
        let at = first * stride + columns.measures + m;
        at <= last * stride + columns.measures + m;
        at += stride
      ) {
        // A NaN is kept, which a comparison alone would drop.
        if (rows[at] > highest || Number.isNaN(rows[at])) highest = rows[at];
        if (rows[at] < lowest) lowest = rows[at];
      }
      search.highest = highest;
      search.lowest = lowest;
      const level = Math.max(search.level, highest + search.precision);
      for (
        let row = first + 1, at = row * stride + columns.measures + m;
        row < last;
        row++, at += stride
      ) {
        if (!(rows[at] >= rows[at - stride] && rows[at] >= rows[at + stride])) continue;
        if (search.readsControls && rows[row * stride + columns.along] === 0) continue;
        if (this.#bound(row, columns.measures + m, 1) > level) doubtful.add(row);
      }
    });
    for (let column = columns.switches; column < columns.error; column++) {
      for (let row = first + 1; row < last; row++) {
        const { rows } = path;
        const at = row * stride + column;
        const sign = -Math.sign(rows[at]);
        const isNearest = sign * rows[at] >= sign * rows[at - stride] &&
          sign * rows[at] >= sign * rows[at + stride];
        if (isNearest && this.#bound(row, column, sign) > 0) doubtful.add(row);
      }
    }
    if (depth < DEPTH) { for (const row of doubtful) this.#flyAgain(row, depth); }
  }

  /**
   * How high sign × a column could be beside a row that is a local maximum, if it has a corner there. A step across
   * an event is too short to give a slope, so there it is the row's own value.
   */
  #bound(row: number, column: number, sign: number): number {
    const { rows, stride, equations: { states, controls } } = this.path;
    const at = row * stride + column;
    const time = row * stride + states + controls;
    const before = rows[time] - rows[time - stride];
    const after = rows[time + stride] - rows[time];
    const bend = sign *
      ((rows[at] - rows[at - stride]) / before + (rows[at] - rows[at + stride]) / after);
    const isAtEvent = this.#length(row - 1) <= EVENT_WIDTH || this.#length(row) <= EVENT_WIDTH;
    return sign * rows[at] + (isAtEvent ? 0 : bend * Math.max(before, after) / 2);
  }

  /** The step that begins at a row, as a fraction of its interval. */
  #length(row: number): number {
    const { rows, stride, columns: { interval, along } } = this.path;
    const at = row * stride;
    const end = rows[at + stride + interval] === rows[at + interval]
      ? rows[at + stride + along]
      : 1;
    return end - rows[at + along];
  }

  /** Flies the two steps beside a row again in shorter ones, and searches those. */
  #flyAgain(row: number, depth: number): void {
    const { path } = this;
    const { stride, columns } = path;
    const end = path.last;
    path.branchFrom(row - 1);
    const isFlown = [row - 1, row].every((own) => {
      const interval = path.rows[own * stride + columns.interval];
      const from = path.rows[own * stride + columns.along];
      const length = this.#length(own);
      return path.advance(this.stretchOf(interval), interval, from, from + length, length / PARTS);
    });
    if (isFlown) this.search(end + 1, path.last, depth + 1);
    else for (const search of this.searches) search.highest = NaN;
    path.last = end;
  }
}
