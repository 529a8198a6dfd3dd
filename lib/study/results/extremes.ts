/**
 * The trajectories of a study's extreme and failed runs. Each candidate is appended while the study runs,
 * and the superseded ones are dropped at its end.
 */
import { join } from "node:path";
import { csvLine } from "../../base/files/csv.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { exists, replaceFile, writing } from "./files.ts";
import { trajectoryKinds, validBlocks } from "./runs_file.ts";

/** Collects the complete extreme trajectories of the folders `from` in `to`, or only the `wanted` runs. */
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
      for (const { run, rows } of validBlocks(join(folder, extremes), format)) {
        if (wanted?.has(run) ?? true) kept.set(run, rows.map((cells) => `${cells}\n`).join(""));
      }
    }
    const inOrder = [...kept].sort(([a], [b]) => a - b).map(([, text]) => text);
    if (kept.size > 0) replaceFile(path, csvLine(format.header) + inOrder.join(""));
    else if (exists(path)) writing(path, () => Deno.removeSync(path));
  }
}
