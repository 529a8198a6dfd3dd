/**
 * The trajectories of a study's extreme and failed runs. While it runs, each candidate is appended;
 * at its end, those that were outdone are dropped.
 */
import { join } from "node:path";
import { csvLine } from "../../base/files/csv.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { exists, replaceFile, writing } from "./files.ts";
import { soundBlocks, trajectoryKinds } from "./runs_file.ts";

/** Leaves in `to` the whole trajectories of the folders `from`, or of those only the `wanted`. */
export function gatherExtremes(
  from: string[],
  to: string,
  problem: Problem,
  wanted?: Set<number>,
): void {
  for (const format of trajectoryKinds(problem)) {
    const { extremes } = format.files;
    const path = join(to, extremes);
    const kept = new Map<number, string>();
    for (const folder of from) {
      for (const { run, rows } of soundBlocks(join(folder, extremes), format)) {
        if (wanted?.has(run) ?? true) kept.set(run, rows.map((cells) => `${cells}\n`).join(""));
      }
    }
    const inOrder = [...kept].sort(([a], [b]) => a - b).map(([, text]) => text);
    if (kept.size > 0) replaceFile(path, csvLine(format.header) + inOrder.join(""));
    else if (exists(path)) writing(path, () => Deno.removeSync(path));
  }
}
