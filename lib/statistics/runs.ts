/** The contents of runs.csv. An empty cell is NaN. */
export interface Runs {
  columns: Map<string, Float64Array>;
  /** Places in STATUSES. */
  statuses: Uint8Array;
  constraints: string[];
  labels?: string[];
}

/** The values of some columns, run by run. */
export function* rowsOf(
  { columns, statuses }: Runs,
  names: readonly string[],
): Generator<Float64Array> {
  const chosen = names.map((name) => columns.get(name)!);
  for (let row = 0; row < statuses.length; row++) {
    const values = new Float64Array(chosen.length);
    chosen.forEach((column, i) => values[i] = column[row]);
    yield values;
  }
}
