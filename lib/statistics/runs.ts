/** The contents of runs.csv. An empty cell is NaN. */
export interface Runs {
  columns: Map<string, Float64Array>;
  /** Places in STATUSES. */
  statuses: Uint8Array;
  constraints: string[];
}
