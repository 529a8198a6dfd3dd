import { InputError } from "../../errors.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { isSimulation } from "../../problem/language/solved_for.ts";
import { Solver } from "../../solver/running/solver.ts";
import { auditRuns, type EarlyAudit } from "../audit/audit.ts";
import { auditLoop } from "../audit/loop_audit.ts";
import { countRuns, type StudyDesign } from "../cases/design.ts";
import { problemWarnings } from "../diagnosis/problem_warnings.ts";
import { type Warning, withWarnings } from "../diagnosis/warnings.ts";
import { type CiReport, junitOf, markdownOf } from "../report/ci_files.ts";
import { ciReportOf } from "../report/ci_report.ts";
import { wrappedAngles } from "../statistics/wrapped_angles.ts";
import { guidanceWarnings, loopAuditWarnings } from "../report/guidance_warnings.ts";
import { offGridWarnings } from "../report/off_grid.ts";
import { auditWarnings } from "../report/solver_warnings.ts";
import { gatherExtremes } from "../results/extremes.ts";
import { replaceFile } from "../results/files.ts";
import { Folder, type Waiting } from "../results/folder.ts";
import { readRuns } from "../results/runs_file.ts";
import { solveRecordsOf } from "../results/solve_records.ts";
import { problemOf, readSummary, type Summary, writeSummary } from "../results/summary.ts";
import { sweepCsv } from "../results/sweep_file.ts";
import { prepare } from "../running/batch.ts";
import { type ExtremeRuns, extremeRunsOf } from "../statistics/extreme_runs.ts";
import { resultNames, rowsOf, type Runs } from "../statistics/runs.ts";
import { computeStatistics } from "../statistics/statistics.ts";

/** The inputs of the audit. If the study's own `solver` is not given, a new one is set up. */
export interface Auditing {
  solver?: Solver;
  earlyAudit?: EarlyAudit;
  signal?: AbortSignal;
}

/**
 * Starts importing the large plotting libraries while the workers solve. A failed import is thrown later,
 * when the report is rendered.
 */
export function loadReportSoon(): void {
  import("../report/page.ts").catch(() => {});
}

/** A shard is not audited: the audit runs on the whole study, when the shards are merged. */
export function isAudited({ settings, definition }: Problem, { shard }: StudyDesign): boolean {
  return settings.audit !== 0 && !isSimulation(definition) && (shard?.of ?? 1) === 1;
}

async function audited(
  summary: Summary,
  problem: Problem,
  runs: Runs,
  auditing: Auditing,
): Promise<Summary> {
  const { converged, method } = summary;
  const { signal, earlyAudit } = auditing;
  if (!isAudited(problem, summary) || converged === 0) {
    return { ...summary, audit: null, warnings: withWarnings(summary.warnings, { audit: [] }) };
  }
  const records = solveRecordsOf(problem, summary, runs);
  using solver = auditing.solver ?? new Solver(await prepare(problem, method, signal));
  const audit = await solver.until(signal, () => auditRuns(solver, runs, records, earlyAudit));
  const { isAdapted = false } = solver.setUp.nominalSolution.best.points.mesh;
  const loop = problem.definition.simulate
    ? await auditLoop(problem, summary, runs, isAdapted, signal)
    : undefined;
  if (loop) audit.loop = loop;
  const warnings = withWarnings(summary.warnings, {
    audit: [
      ...auditWarnings(audit, method, problem.settings, isAdapted),
      ...loop ? loopAuditWarnings(loop, problem.units) : [],
    ],
  });
  return { ...summary, audit, warnings };
}

/** Works out the statistics of the runs that a folder holds, and writes its report. */
async function assess(
  folder: Folder,
  problem: Problem,
  before: Summary,
  auditing?: Auditing,
): Promise<{ summary: Summary; extremeRuns: ExtremeRuns<number> }> {
  const runs = readRuns(folder.file("runs"), problem, before);
  const statistics = computeStatistics(
    problem,
    runs,
    before.cases === null ? before.sampler : undefined,
    before.sweep,
  );
  const { count: converged, of: finished } = statistics.convergence;
  const found = problemWarnings(problem, before, {
    [Symbol.iterator]: () => rowsOf(runs, problem.varied),
  });
  const warnings = withWarnings(before.warnings, {
    ...found,
    wrapped_angle: wrappedAngles(problem, runs),
    off_grid: offGridWarnings(statistics),
    ...statistics.guidance && guidanceWarnings(statistics, statistics.guidance),
  });
  let summary: Summary = { ...before, finished, converged, statistics, warnings };
  if (before.complete && finished < countRuns(before)) {
    throw new InputError(
      `${folder.file("runs")} has only ${finished} valid rows of ${
        countRuns(before)
      }. Solve the others again with run --resume.`,
    );
  }
  const { drawFigures, renderReport } = await import("../report/page.ts");
  const extremeRuns = extremeRunsOf(runs, resultNames(problem));
  const data = { folder: folder.path, problem, summary, statistics, runs, extremeRuns };
  // A worker may be auditing meanwhile.
  const figures = drawFigures(data);
  if (auditing) summary = await audited(summary, problem, runs, auditing);
  const page = renderReport({ ...data, summary }, figures);
  folder.confirm();
  replaceFile(folder.file("report"), page);
  return { summary, extremeRuns };
}

/** Writes the statistics and the report, and only then marks the folder complete. */
export async function conclude(
  folder: Folder,
  problem: Problem,
  before: Summary,
  auditing?: Auditing,
): Promise<Summary> {
  const { summary, extremeRuns } = await assess(
    folder,
    problem,
    { ...before, complete: true },
    auditing,
  );
  gatherExtremes([folder.path], folder.path, problem, extremeRuns.candidates());
  const sweep = summary.statistics?.sweep;
  if (sweep) replaceFile(folder.file("sweep"), sweepCsv(sweep));
  writeCiFiles(folder, ciReportOf(summary));
  writeSummary(folder.path, summary);
  return summary;
}

export function writeCiFiles(folder: Folder, report: CiReport): void {
  replaceFile(folder.file("junit"), junitOf(report));
  replaceFile(folder.file("markdown"), markdownOf(report));
}

/** Writes a folder's report again, and returns its path. It changes nothing else. */
export async function rewriteReport(
  path: string,
  observer: Waiting & { onWarning?(warning: Warning): void } = {},
): Promise<string> {
  const summary = await readSummary(path);
  using folder = await Folder.open(path, observer);
  const { warnings } = (await assess(folder, problemOf(summary, path), summary)).summary;
  for (const warning of warnings) observer.onWarning?.(warning);
  return folder.file("report");
}
