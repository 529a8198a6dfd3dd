import { checkBackend, chooseBackend } from "../../backends/choice/backends.ts";
import { withFallback } from "../../backends/choice/fallback.ts";
import { InputError } from "../../errors.ts";
import { withNodes } from "../../problem/language/problem.ts";
import { auditUnderWay, type EarlyAudit, startEarlyAudit } from "../audit/audit.ts";
import { type Cases, designStudy } from "../cases/cases.ts";
import { countRuns, selectedRuns } from "../cases/design.ts";
import { simulationNotes } from "../diagnosis/simulation_warnings.ts";
import { withWarnings } from "../diagnosis/warnings.ts";
import { sensitivitiesOf } from "../questions/sensitivities.ts";
import { nominalWarnings } from "../report/solver_warnings.ts";
import { gatherExtremes } from "../results/extremes.ts";
import { exists, replaceFile } from "../results/files.ts";
import { iterationLines } from "../report/solver_log.ts";
import { writing } from "../results/files.ts";
import { FlightLogs } from "../results/flight_logs.ts";
import { Folder, freshFolderName, refuseSubmission, type Waiting } from "../results/folder.ts";
import { withOtherBackends } from "../results/other_backends.ts";
import { RunLog, StoredRuns } from "../results/run_log.ts";
import {
  platformFields,
  resolved,
  sourceOf,
  startSummary,
  studyDifference,
  type Summary,
  writeSummary,
} from "../results/summary.ts";
import { Batch, prepare, type SolvedCase } from "../running/batch.ts";
import { toResult, toRow } from "../running/result.ts";
import { type Auditing, conclude, isAudited, loadReportSoon } from "./conclude.ts";
import { idleOptions } from "./idle_options.ts";
import { checkOptions, STUDY_OPTIONS, type StudyOptions } from "./options.ts";
import { type ProblemInput, sourceFor } from "./problem.ts";
import { grown, storedStudy, withStored } from "./resume.ts";

export interface Study {
  folder: string;
  /** What summary.json holds. */
  summary: Summary;
  /** What the user should know about how the input was read, and why a GPU was not used. */
  notes: string[];
}

/**
 * Bounds on the interval between saves of the summary, which grows with the elapsed time. A kill loses at
 * most one interval of `solve_seconds`.
 */
const SAVE_MS = { least: 1000, most: 30_000 };

/** The audit is single-threaded, so after this long it starts in parallel with the remaining runs. */
const AUDIT_AFTER_MS = 4000;

/** Hooks for the command line, in addition to `onProgress`. */
export interface Observer extends Pick<Waiting, "onWait"> {
  /** Whether a scheduler has set a GPU aside for this study. */
  isGpuBooked?: boolean;
  /**
   * `onFolder` is called once the folder is marked incomplete, and `onStart` once the back end is ready.
   * Both are called again after a fallback to another back end.
   */
  onFolder?(folder: string, cases: Cases): void;
  onStart?(summary: Summary, cases: Cases): void;
  /** Is told what the set-up turns to. */
  onSetUp?(task: string): void;
  onCase?(solved: SolvedCase, cases: Cases): void;
}

/**
 * Solves a problem's cases into a result folder, with statistics and a report. Results stream to
 * disk, so a study that is stopped in any way can be finished with `resume`.
 *
 * ```ts
 * import { runStudy } from "softland";
 *
 * const { summary } = await runStudy("landing", { runs: 64, out: await Deno.makeTempDir() });
 * console.log(summary.converged, summary.statistics?.outputs.fuel.mean);
 * ```
 */
export function runStudy(input: ProblemInput, options: StudyOptions = {}): Promise<Study> {
  return observeStudy(input, options, {});
}

/** `runStudy` with hooks. Without `input`, the problem is the resumed folder's, or else the landing. */
export async function observeStudy(
  input: ProblemInput | undefined,
  given: StudyOptions,
  observer: Observer,
): Promise<Study> {
  checkOptions(given, STUDY_OPTIONS);
  if (given.out) refuseSubmission(given.out);
  const resumed = given.resume ? await storedStudy(given, input !== undefined) : undefined;
  const options = resumed ? withStored(given, resumed) : given;
  const source = resumed && input === undefined
    ? sourceOf(resumed, given.out!)
    : await sourceFor(input ?? "landing");
  const cases = await designStudy(source, options, resumed);
  const { problem, design, notes } = cases;
  const stored = resumed && grown(resumed, design, given.out!);
  if (given.resume && !stored) {
    notes.push(`There was nothing to resume in ${given.out}, so the study starts afresh.`);
  }
  const backend = await chooseBackend(options);
  notes.push(
    ...idleOptions(given, design, backend),
    ...simulationNotes(problem, design.method, cases.set),
  );
  const difference = stored &&
    studyDifference(stored, { ...design, backend, problem: resolved(problem) });
  if (difference) {
    throw new InputError(
      `Cannot resume ${given.out}, which holds another study than this: ${difference}. Give only --resume and --out to finish it as it began, or give another --out.`,
    );
  }
  await checkBackend(problem, design.method, { ...options, backend });
  using folder = await Folder.open(options.out ?? freshFolderName(problem.name), {
    signal: options.signal,
    onWait: observer.onWait,
  });
  if (!stored) folder.refuseResults(options.overwrite, exists(folder.file("summary")));
  const onNote = (note: string): void => (notes.push(note), given.onNote?.(note));
  const { summary, solver, earlyAudit } = await withFallback(
    { ...options, onNote },
    (options, onResult) => solveInto(folder, cases, options, { ...observer, onResult }, stored),
  );
  using _ = solver;
  const auditing = { solver, earlyAudit, signal: options.signal };
  const solved = solver ? withNodes(problem, summary.problem.solver!.nodes!) : problem;
  if (!summary.sensitivities && (options.sensitivities || summary.sensitivities === null)) {
    observer.onSetUp?.("finding the sensitivities");
    const { sensitivities, warnings } = await sensitivitiesOf(solved, {
      ...options,
      seed: design.seed,
    });
    summary.sensitivities = sensitivities;
    summary.warnings = withWarnings(summary.warnings, { sensitivities: warnings });
  }
  return { folder: folder.path, summary: await conclude(folder, solved, summary, auditing), notes };
}

/** Solves the runs that the folder lacks, and returns the solver still open, for the audit. */
async function solveInto(
  folder: Folder,
  cases: Cases,
  options: StudyOptions,
  { onResult, ...observer }: Observer & { onResult(): void },
  stored?: Summary,
): Promise<{ summary: Summary } & Auditing> {
  const { problem, design } = cases;
  const { signal, onProgress } = options;
  const total = countRuns(design);
  const held = stored && new StoredRuns([folder.path], problem, design);
  const had = new Set(held?.runs);
  if (held && had.size === total) {
    held.writeTo(folder.path);
    return { summary: stored };
  }
  const began = performance.now();
  let summary = stored
    ? { ...stored, complete: false, finished: had.size, statistics: null }
    : startSummary(problem, design, { backend: await chooseBackend(options), workers: 0 });
  if (options.sensitivities) summary.sensitivities ??= null;
  if (cases.warnings.length > 0) {
    summary.warnings = withWarnings(summary.warnings, { doubtful_rows: cases.warnings });
  }
  // The summary is written before the slow set-up, so that an interruption leaves a folder marked incomplete.
  if (!stored) folder.clear();
  writeSummary(folder.path, summary);
  if (cases.table) replaceFile(folder.file("cases"), cases.table);
  held?.writeTo(folder.path);
  if (held) gatherExtremes([folder.path], folder.path, problem);
  observer.onFolder?.(folder.path, cases);
  options.onFolder?.(folder.path);

  observer.onSetUp?.("solving the nominal case, and choosing its mesh");
  const prepared = await prepare(problem, design.method, signal, design.pinned);
  observer.onSetUp?.("compiling the kernels, and solving the warm starts");
  // `gridded` is the problem with the number of nodes that the set-up chose.
  const { nominalSolution, problem: gridded } = prepared;
  const isLogged = prepared.planner !== undefined && design.only !== null;
  using opened = new DisposableStack();
  const batch = opened.use(
    await Batch.open(prepared, {
      ...options,
      cases: total - had.size,
      isGpuBooked: observer.isGpuBooked,
      trace: design.only !== null,
    }),
  );
  using log = new RunLog(folder, gridded, design);
  const flightLogs = isLogged ? new FlightLogs(folder, problem, had) : undefined;
  const started = performance.now();
  summary = {
    ...summary,
    ...platformFields(batch.platform),
    problem: {
      ...summary.problem,
      solver: { ...summary.problem.solver, nodes: gridded.settings.nodes },
    },
    warnings: withWarnings(summary.warnings, nominalWarnings(nominalSolution)),
    setup_seconds: summary.setup_seconds + (started - began) / 1000,
  };
  if (stored) summary = withOtherBackends(summary, [{ summary: stored, runs: had }]);
  writeSummary(folder.path, summary);
  observer.onStart?.(summary, cases);
  onProgress?.({ done: had.size, total });
  loadReportSoon();
  let saved = started;
  let first: Float64Array | undefined;
  let earlyAudit: EarlyAudit | undefined;
  const mayBegin = isAudited(problem, design) && had.size === 0 &&
    batch.platform.backend !== "reference";
  const save = (): void => {
    const now = performance.now();
    summary.solve_seconds += (now - saved) / 1000;
    summary.vectors = batch.platform.vectors ?? null;
    saved = now;
    log.sync();
    writeSummary(folder.path, summary);
  };
  try {
    for await (
      const one of batch.solve(
        selectedRuns(design).filter((run) => !had.has(run)).map(cases.get),
        signal,
      )
    ) {
      onResult();
      const row = toRow(prepared, one);
      flightLogs?.add(one, one.flown!);
      if (design.only !== null) {
        const text = `${iterationLines(one, cases).join("\n")}\n`;
        writing(
          folder.file("log"),
          () => Deno.writeTextFileSync(folder.file("log"), text, { append: true }),
        );
      }
      log.add(row, () => toResult(prepared, one));
      observer.onCase?.(one, cases);
      summary.finished++;
      if (row.status === "converged") {
        summary.converged++;
        first ??= one.known;
      }
      if (mayBegin && first && saved - started > AUDIT_AFTER_MS) {
        earlyAudit ??= startEarlyAudit(batch.solver, first);
      }
      const wait = Math.min(SAVE_MS.most, SAVE_MS.least + (saved - started) / 20);
      if (performance.now() - saved > wait) save();
      onProgress?.({ done: summary.finished, total });
    }
  } finally {
    save();
  }
  if (mayBegin && first) earlyAudit ??= startEarlyAudit(batch.solver, first);
  await auditUnderWay(batch.solver);
  if (held) new StoredRuns([folder.path], gridded, design).writeTo(folder.path);
  opened.move();
  return { summary, solver: batch.solver, earlyAudit };
}
