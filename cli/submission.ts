/** Makes a folder ready for its jobs, for the first time or again. */
import { join } from "node:path";
import { withSavedDefaults } from "../lib/study/api/resume.ts";
import type { BackendName } from "../lib/backends/choice/backends.ts";
import type { Cases } from "../lib/study/cases/cases.ts";
import { countRuns, firstDifference } from "../lib/study/cases/design.ts";
import { InputError } from "../lib/errors.ts";
import type { Problem } from "../lib/problem/language/problem.ts";
import { withSettingsKnownTo } from "../lib/problem/language/stored_settings.ts";
import { exists, replaceFile, writing } from "../lib/study/results/files.ts";
import { Folder, freshFolderName, resultsIn, SUBMISSION } from "../lib/study/results/folder.ts";
import { StoredRuns } from "../lib/study/results/run_log.ts";
import {
  mayShareStudy,
  readSummary,
  refuseOtherStudy,
  type Summary,
} from "../lib/study/results/summary.ts";
import {
  freeze,
  type Job,
  JOB_FILES,
  optionsOf,
  readJob,
  type SbatchOptions,
  type SubmitOptions,
  writeJob,
} from "./job.ts";
import { mergedOptions } from "./sbatch_options.ts";
import { remark } from "./terminal.ts";

export interface Submission {
  folder: string;
  job: Job;
  /** The shards that are to be solved. */
  missing: number[];
  /** Whether all shards and the merge are complete. */
  isDone: boolean;
  cases: Cases;
}

export async function stage(
  input: string,
  options: SubmitOptions,
  sbatch: SbatchOptions,
): Promise<Submission> {
  const { cases, copies, job } = await freeze(input, options, sbatch);
  const { problem, notes } = cases;
  using folder = await Folder.open(options.out ?? freshFolderName(problem.name), {
    onWait: remark,
  });
  const { path } = folder;
  const shards = join(path, SUBMISSION.shards);
  const isOurs = exists(join(path, SUBMISSION.job));
  folder.refuseResults(options.overwrite, isOurs);
  if (exists(shards) && !(options.overwrite && isOurs)) {
    throw new InputError(
      `${path} already holds shards. Give another --out, or add --resume to finish them or --overwrite to replace them.`,
    );
  }
  if (options.dryRun && (exists(shards) || resultsIn(path).length > 0)) {
    notes.push(`This dry run leaves ${path} as it is. Without --dry-run, its study is replaced.`);
  } else {
    folder.clear();
    writing(path, () => exists(shards) && Deno.removeSync(shards, { recursive: true }));
    makeFolder(path, JOB_FILES.logs);
    for (const [file, text] of Object.entries(copies)) replaceFile(join(path, file), text);
    writeJob(path, job);
    if (!options.dryRun) makeFolder(path, SUBMISSION.shards);
  }
  return { folder: path, job, missing: [...Array(job.shards).keys()], isDone: false, cases };
}

/**
 * Resumes a submission. Options that are left out come from the folder; given ones must not change the
 * study.
 */
export async function recall(
  input: string | undefined,
  given: SubmitOptions,
  sbatch: SbatchOptions,
): Promise<Submission> {
  const { out: folder } = given;
  if (folder === undefined) {
    throw new InputError("--resume finishes the study in a folder. Name it with --out.");
  }
  const old = await readJob(folder);
  const saved = optionsOf(old, folder);
  const backend = named(given.backend) ?? saved.backend;
  const { cases, copies, job } = await freeze(
    input ?? join(folder, JOB_FILES.problem),
    { ...withSavedDefaults(saved, given), backend, set: { ...saved.set, ...given.set } },
    {
      sbatch: mergedOptions(old.sbatch, sbatch.sbatch),
      merge_sbatch: mergedOptions(old.merge_sbatch, sbatch.merge_sbatch),
    },
    old.study,
  );
  const pathOf = (shard: number): string => join(folder, SUBMISSION.shards, String(shard));
  const summaries: (Summary | undefined)[] = [];
  for (let shard = 0; shard < old.shards; shard++) {
    summaries.push(await readSummary(pathOf(shard)).catch(() => undefined));
  }
  // If the job named no back end, the shards that have started determine it.
  const begun = summaries.find((one) => one && one.backend !== "gpu") ?? summaries.find(Boolean);
  const was = {
    backend: begun?.backend ?? named(saved.backend) ?? named(backend),
    layout: summaries.find((one) => one?.layout)?.layout ?? given.layout,
  };
  const now = named(backend);
  const isRefused = now && was.backend && !mayShareStudy(now, was.backend);
  const difference = firstDifference(
    { ...old.study, ...was, problem: withSettingsKnownTo(job.study.problem, old.study.problem) },
    {
      ...job.study,
      problem: withSettingsKnownTo(old.study.problem, job.study.problem),
      backend: isRefused ? now : was.backend,
      layout: given.layout ?? was.layout,
    },
  );
  if (difference) {
    throw new InputError(
      `Cannot resume ${folder}, which holds another study than this: ${difference}. Give only --resume and --out.`,
    );
  }
  const merged = await refuseOtherStudy(folder, { ...job.study, backend: begun?.backend });
  if (!given.dryRun) {
    makeFolder(folder, JOB_FILES.logs);
    makeFolder(folder, SUBMISSION.shards);
    replaceFile(join(folder, JOB_FILES.problem), copies[JOB_FILES.problem]);
    writeJob(folder, job);
  }
  const missing = summaries.flatMap((one, shard) =>
    isWhole(pathOf(shard), one, cases.problem) ? [] : shard
  );
  const isDone = missing.length === 0 && isWhole(folder, merged, cases.problem);
  return { folder, job, missing, isDone, cases };
}

function named(backend: SubmitOptions["backend"]): BackendName | undefined {
  return backend === "auto" ? undefined : backend;
}

/** A folder that is marked complete may since have lost lines. */
function isWhole(path: string, summary: Summary | undefined, problem: Problem): boolean {
  return summary?.complete === true &&
    new StoredRuns([path], problem, summary).runs.length === countRuns(summary);
}

function makeFolder(folder: string, name: string): void {
  writing(folder, () => Deno.mkdirSync(join(folder, name), { recursive: true }));
}
