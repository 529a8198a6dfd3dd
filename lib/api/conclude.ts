import { countRuns } from "../cases/plan.ts";
import { InputError } from "../errors.ts";
import type { Problem } from "../problem/problem.ts";
import { replaceFile } from "../results/files.ts";
import { Folder } from "../results/folder.ts";
import { readRuns } from "../results/runs_file.ts";
import { problemOf, readSummary, type Summary, writeSummary } from "../results/summary.ts";
import { computeStatistics } from "../statistics/statistics.ts";

/** Works out the statistics of the runs that a folder holds, and writes its report. */
async function assess(folder: Folder, problem: Problem, before: Summary): Promise<Summary> {
  const runs = readRuns(folder.file("runs"), problem, countRuns(before));
  const statistics = computeStatistics(
    problem,
    runs,
    before.cases === null ? before.sampler : undefined,
  );
  const { count: converged, of: finished } = statistics.convergence;
  const summary = { ...before, finished, converged, statistics };
  if (before.complete && finished < countRuns(before)) {
    throw new InputError(
      `${folder.file("runs")} has only ${finished} sound rows of ${
        countRuns(before)
      }. Solve the others again with run --resume.`,
    );
  }
  // The plotting libraries are large, so they are loaded last.
  const { renderReport } = await import("../report/page.ts");
  replaceFile(
    folder.file("report"),
    renderReport({ folder: folder.path, problem, summary, statistics, runs }),
  );
  return summary;
}

/** Marks a folder complete, after all else has been written. */
export async function conclude(
  folder: Folder,
  problem: Problem,
  before: Summary,
): Promise<Summary> {
  const summary = await assess(folder, problem, { ...before, complete: true });
  writeSummary(folder.path, summary);
  return summary;
}

/** Writes a folder's report again, and returns its path. It changes nothing else. */
export async function rewriteReport(path: string): Promise<string> {
  const summary = await readSummary(path);
  using folder = new Folder(path);
  await assess(folder, problemOf(summary, path), summary);
  return folder.file("report");
}
