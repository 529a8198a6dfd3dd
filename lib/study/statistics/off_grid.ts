import type { Problem } from "../../problem/language/problem.ts";
import { offGridColumn } from "../../problem/language/tables.ts";
import { STATUSES } from "../../solver/attempts/status.ts";
import type { Runs } from "./runs.ts";

/** The runs whose flight left a table's grid. */
export interface OffGrid {
  count: number;
  of: number;
  /** How many of `count` converged. */
  converged: number;
  /** The greatest distance beyond the grid, as a fraction of its span, and the runs that went farthest. */
  farthest: number;
  runs: number[];
}

/** The runs that left each table's grid, by the table's name. */
export function countOffGrid(
  { names }: Problem,
  { columns, statuses }: Runs,
  listed: number,
): Record<string, OffGrid> {
  return Object.fromEntries(
    names.tables.all.keys().map((name) => {
      const distances = columns.get(offGridColumn(name))!;
      const rows = Uint32Array.from(statuses.keys()).filter((row) => distances[row] > 0)
        .sort((a, b) => distances[b] - distances[a] || a - b);
      return [name, {
        count: rows.length,
        of: statuses.length,
        converged: rows.filter((row) => STATUSES[statuses[row]] === "converged").length,
        farthest: distances[rows[0]] ?? 0,
        runs: Array.from(rows.subarray(0, listed), (row) => columns.get("run")![row]),
      }];
    }),
  );
}
