import type { Problem } from "../../problem/language/problem.ts";
import { missedStates } from "../running/result.ts";
import type { Runs } from "./runs.ts";

/** The largest miss of one state's final value, in its own unit. */
export interface WorstMiss {
  run: number;
  value: number;
}

export function missColumn(state: string): string {
  return `${state}.miss`;
}

/** By state, over some rows. Runs of an earlier release have no misses. */
export function worstMisses(
  problem: Problem,
  { columns }: Runs,
  rows: Uint32Array,
): Record<string, WorstMiss> {
  return Object.fromEntries(
    missedStates(problem).flatMap((state) => {
      const misses = columns.get(missColumn(state)) ?? [];
      const worst = rows.reduce((a, row) => misses[row] > (misses[a] ?? -1) ? row : a, -1);
      return worst < 0 ? [] : [[state, { run: columns.get("run")![worst], value: misses[worst] }]];
    }),
  );
}
