import { allocated } from "../../base/numbers/buffers.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { simulationColumns } from "../../problem/language/simulation_columns.ts";
import { STATUSES } from "../../solver/attempts/status.ts";
import type { CaseRow } from "../running/result.ts";

/** The contents of runs.csv. An empty cell is NaN. */
export interface Runs {
  columns: Map<string, Float64Array>;
  /** Indices into STATUSES. */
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
    const values = allocated(chosen.length);
    for (let i = 0; i < chosen.length; i++) values[i] = chosen[i][row];
    yield values;
  }
}

export function resultNames({ outputs }: Problem): string[] {
  return ["cost", "final_time", ...outputs.map(({ name }) => name)];
}

export function isConverged({ statuses }: Runs, row: number): boolean {
  return STATUSES[statuses[row]] === "converged";
}

export function convergedRows(runs: Runs): Uint32Array {
  return new Uint32Array(runs.statuses.length).map((_, row) => row).filter((row) =>
    isConverged(runs, row)
  );
}

export function pick(column: Float64Array, rows: Uint32Array): Float64Array {
  const picked = new Float64Array(rows.length);
  rows.forEach((row, i) => picked[i] = column[row]);
  return picked;
}

/** The values of a problem's `varied` in one row. */
export function inputsAt({ varied }: Problem, { columns }: Runs, row: number): Float64Array {
  return Float64Array.from(varied, (name) => columns.get(name)![row]);
}

/** Some results as the columns that a requirement is judged by. */
export function runsOf(problem: Problem, rows: CaseRow[]): Runs {
  const records = rows.map((
    { run, parameters, cost, finalTime, outputs, flown },
  ): Record<string, number> => ({
    ...parameters,
    ...outputs,
    run,
    cost,
    final_time: finalTime,
    [simulationColumns(problem)?.reached ?? ""]: +(flown?.reached ?? true),
  }));
  return {
    columns: new Map(
      Object.keys(records[0]).map((
        name,
      ) => [name, Float64Array.from(records, (record) => record[name])]),
    ),
    statuses: Uint8Array.from(rows, ({ status }) => STATUSES.indexOf(status)),
    constraints: rows.map(({ worstConstraint }) => worstConstraint),
  };
}
