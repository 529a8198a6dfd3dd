import { type Status, STATUSES } from "../../solver/attempts/status.ts";
import { rowsOf, type Runs } from "./runs.ts";

/** How many results have their extremes tracked, and how many runs are kept of each kind of failure. */
const MOST_RESULTS = 12;
const FAILURES_OF_A_KIND = 4;

/**
 * Tracks the runs with the lowest and highest of each result, and the first to fail in each way. Runs are
 * offered in order. The picks for a whole study are among the picks for its parts, so shards and
 * resumptions can track theirs independently.
 */
export class ExtremeRuns<T> {
  #lowest: { value: number; run: T }[] = [];
  #highest: { value: number; run: T }[] = [];
  #failed = new Map<string, T[]>();

  offer(run: T, status: Status, constraint: string, results: ArrayLike<number>): void {
    if (status !== "converged") {
      const kind = `${status} ${constraint}`;
      const alike = this.#failed.get(kind) ?? [];
      if (alike.length < FAILURES_OF_A_KIND) this.#failed.set(kind, [...alike, run]);
      return;
    }
    for (let i = 0; i < Math.min(results.length, MOST_RESULTS); i++) {
      const value = results[i];
      if (!Number.isFinite(value)) continue;
      if (!(this.#lowest[i]?.value <= value)) this.#lowest[i] = { value, run };
      if (!(this.#highest[i]?.value >= value)) this.#highest[i] = { value, run };
    }
  }

  /** The highest and the lowest run of each result, except results that are constant but for rounding. */
  extremes(): T[] {
    return this.#lowest.flatMap((low, i) => {
      const high = this.#highest[i];
      return high.value - low.value > 1e-6 * Math.abs(high.value) ? [high.run, low.run] : [];
    });
  }

  /** The failed runs: the first of each kind of failure, then the second of each, and so on. */
  failed(): T[] {
    return Array.from({ length: FAILURES_OF_A_KIND })
      .flatMap((_, i) => [...this.#failed.values()].flatMap((alike) => alike[i] ?? []));
  }

  /** Every run that may still be picked once more runs are known. */
  candidates(): Set<T> {
    return new Set([
      ...[...this.#lowest, ...this.#highest].flatMap(({ run }) => run),
      ...this.failed(),
    ]);
  }
}

/** The extreme and failed runs of a whole runs.csv, by run number. */
export function extremeRunsOf(runs: Runs, results: string[]): ExtremeRuns<number> {
  const found = new ExtremeRuns<number>();
  const numbers = runs.columns.get("run")!;
  let row = 0;
  for (const values of rowsOf(runs, results.slice(0, MOST_RESULTS))) {
    found.offer(numbers[row], STATUSES[runs.statuses[row]], runs.constraints[row++], values);
  }
  return found;
}
