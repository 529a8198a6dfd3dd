import { join } from "node:path";
import { InputError } from "../../errors.ts";
import { countRuns, selectedRuns } from "../cases/design.ts";
import { distinct } from "../diagnosis/warnings.ts";
import { gatherExtremes } from "../results/extremes.ts";
import { exists, replaceFile } from "../results/files.ts";
import { FILES, Folder, freshFolderName, type Waiting } from "../results/folder.ts";
import { withOtherBackends } from "../results/other_backends.ts";
import { StoredRuns } from "../results/run_log.ts";
import { checkShards, readShards } from "../results/shards.ts";
import { problemOf, refuseOtherStudy, writeSummary } from "../results/summary.ts";
import { conclude } from "./conclude.ts";
import type { StudyOptions } from "./options.ts";
import type { Study } from "./run_study.ts";

/** Joins the shards of a study into the folder that a single run would have written. */
export async function mergeShards(
  paths: string[],
  { out, overwrite, resume }: Pick<StudyOptions, "out" | "overwrite" | "resume"> = {},
  waiting: Waiting = {},
): Promise<Study> {
  const shards = await readShards(paths);
  checkShards(shards);
  const [first] = shards;
  const problem = problemOf(first.summary, first.folder);
  const total = (key: "solve_seconds" | "setup_seconds"): number =>
    shards.reduce((sum, { summary }) => sum + summary[key], 0);
  const summary = withOtherBackends({
    ...first.summary,
    shard: null,
    complete: false,
    statistics: null,
    warnings: distinct(shards.flatMap(({ summary }) => summary.warnings)),
    runs: countRuns({ ...first.summary, shard: null }),
    solve_seconds: total("solve_seconds"),
    setup_seconds: total("setup_seconds"),
  }, shards.map(({ summary }) => ({ summary, runs: selectedRuns(summary) })));
  const held = new StoredRuns(shards.map(({ folder }) => folder), problem, summary);
  if (held.runs.length < summary.runs) {
    const damaged = shards.find((shard) =>
      new StoredRuns([shard.folder], problem, shard.summary).runs.length < countRuns(shard.summary)
    );
    throw new InputError(
      `${damaged?.folder} has lost some of its runs. Solve them again with run --resume, or submit --resume.`,
    );
  }
  if (
    out && exists(out) &&
    shards.some(({ folder }) => Deno.realPathSync(folder) === Deno.realPathSync(out))
  ) {
    throw new InputError(`--out ${out} is one of the shards. Give another folder.`);
  }
  using folder = await Folder.open(out ?? freshFolderName(problem.name), waiting);
  if (resume) await refuseOtherStudy(folder.path, summary);
  else folder.refuseResults(overwrite);
  folder.clear();
  writeSummary(folder.path, summary);
  const table = join(first.folder, FILES.cases);
  if (exists(table)) replaceFile(folder.file("cases"), Deno.readTextFileSync(table));
  held.writeTo(folder.path);
  gatherExtremes(shards.map(({ folder }) => folder), folder.path, problem);
  return {
    folder: folder.path,
    summary: await conclude(folder, problem, summary, { signal: waiting.signal }),
    notes: [],
  };
}
