/** What `risk` and `worst` share: their folder, their solver, and resuming. */
import { join } from "node:path";
import { type BackendOptions, checkBackend } from "../../backends/choice/backends.ts";
import { withFallback } from "../../backends/choice/fallback.ts";
import { csvLine } from "../../base/files/csv.ts";
import { FORMAT, readRecord } from "../../base/files/records.ts";
import { InputError } from "../../errors.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { labelColumn } from "../case_tables/labels.ts";
import { type CaseOptions, type Cases, designStudy } from "../cases/cases.ts";
import { firstDifference } from "../cases/design.ts";
import { withWarnings } from "../diagnosis/warnings.ts";
import { Experiment } from "../questions/experiment.ts";
import { nominalWarnings } from "../report/solver_warnings.ts";
import { type QuestionHead, questionSchema, type QuestionSummary } from "../results/answers.ts";
import { exists, replaceFile } from "../results/files.ts";
import { FILES, Folder, freshFolderName, refuseSubmission } from "../results/folder.ts";
import { questionIn, resolved, sourceOf } from "../results/summary.ts";
import { Batch, prepare } from "../running/batch.ts";
import { resultNames } from "../statistics/runs.ts";
import { type Control, CONTROL_OPTIONS, STUDY_OPTIONS } from "./options.ts";
import { type ProblemInput, sourceFor } from "./problem.ts";

export interface QuestionOptions
  extends
    Pick<CaseOptions, "seed" | "set" | "method">,
    Pick<BackendOptions, "backend" | "vectors" | "workers" | "onNote">,
    Control {
  /** The result folder. By default a new one under results/. */
  out?: string;
  overwrite?: boolean;
  /** Finishes the search in `out`. What is not given again is taken from there. */
  resume?: boolean;
  /** Is told the result folder, as soon as the search could be resumed from it. */
  onFolder?(folder: string): void;
}

const { seed, set, method, backend, vectors, workers, onNote, onFolder, out, overwrite, resume } =
  STUDY_OPTIONS;
export const QUESTION_OPTIONS = {
  seed,
  set,
  method,
  backend,
  vectors,
  workers,
  onNote,
  onFolder,
  out,
  overwrite,
  resume,
  ...CONTROL_OPTIONS,
};

export interface Question<Asked extends QuestionHead["asked"], Answer> {
  name: QuestionHead["question"];
  /** Its own options, checked against the problem. `stored` are those that a resumed search began with. */
  ask(problem: Problem, stored: Partial<Asked>): Asked;
  /** About how many runs it takes. */
  runs(asked: Asked): number;
  answer(experiment: Experiment, asked: Asked): Promise<Answer>;
  /** Writes its report, and its cases to fly again. */
  write(folder: Folder, problem: Problem, summary: QuestionSummary & Answer): Promise<void>;
}

export async function askQuestion<Asked extends QuestionHead["asked"], Answer>(
  question: Question<Asked, Answer>,
  input: ProblemInput | undefined,
  options: QuestionOptions,
): Promise<{ folder: string; summary: QuestionSummary & Answer }> {
  const began = performance.now();
  const { signal, onProgress } = options;
  const { cases, head, isResumed } = await posed(question, input, options);
  const { problem, design } = cases;
  const asked = head.asked as Asked;
  await checkBackend(problem, design.method, options);
  using folder = await Folder.open(
    options.out ?? freshFolderName(`${question.name}-${problem.name}`),
    { signal, onWait: options.onNote },
  );
  if (!isResumed) {
    folder.refuseResults(options.overwrite, questionIn(folder.path) === question.name);
    folder.clear();
  }
  const save = (summary: object): void =>
    replaceFile(folder.file("summary"), `${JSON.stringify(summary, null, 2)}\n`);
  save(head);
  options.onFolder?.(folder.path);
  for (const note of cases.notes) options.onNote?.(note);
  const total = question.runs(asked);
  const prepared = await prepare(problem, design.method, signal, design.pinned);
  using batch = await withFallback(
    options,
    (options) => Batch.open(prepared, { ...options, cases: total }),
  );
  using experiment = new Experiment(folder, cases, prepared, batch, {
    signal,
    onRun: (done, task) => onProgress?.({ done, total: Math.max(done, total), task }),
  });
  const answer = await question.answer(experiment, asked);
  const { problem: definition, ...others } = head;
  const summary = {
    ...others,
    complete: true,
    ...answer,
    seed: design.seed,
    backend: batch.platform.backend,
    vectors: batch.platform.vectors ?? null,
    seconds: (performance.now() - began) / 1000,
    units: Object.fromEntries(
      [...problem.varied, ...resultNames(problem)].flatMap((name) =>
        problem.units.of(name) ? [[name, problem.units.of(name)!]] : []
      ),
    ),
    warnings: withWarnings([], nominalWarnings(prepared.nominalSolution)),
    problem: definition,
  };
  folder.confirm();
  replaceFile(folder.file("searchedProblem"), `${JSON.stringify(definition, null, 2)}\n`);
  await question.write(folder, problem, summary);
  save(summary);
  return { folder: folder.path, summary };
}

/** Writes a table that `run --cases` takes. With no dispersed input there is none. */
export function writeCases(
  path: string,
  problem: Problem,
  rows: [label: string, inputs: Record<string, number>][],
): void {
  const names = Object.keys(rows[0]?.[1] ?? {});
  if (names.length === 0) return;
  const lines = rows.map(([label, inputs]) => [...names.map((name) => inputs[name]), label]);
  replaceFile(path, [[...names, labelColumn(problem)], ...lines].map(csvLine).join(""));
}

async function posed<Asked extends QuestionHead["asked"]>(
  question: Question<Asked, unknown>,
  input: ProblemInput | undefined,
  options: QuestionOptions,
): Promise<{ cases: Cases; head: QuestionHead; isResumed: boolean }> {
  const { name } = question;
  if (options.out) refuseSubmission(options.out);
  const stored = options.resume ? await storedQuestion(name, options) : undefined;
  if (input === undefined && !stored) {
    throw new InputError(
      options.resume
        ? `There is nothing to resume in ${options.out}. Check the path, or name the problem to start afresh.`
        : `${name} needs a problem. Write softland ${name} PROBLEM.`,
    );
  }
  const source = input === undefined ? sourceOf(stored!, options.out!) : await sourceFor(input);
  const { seed = stored?.design.seed, method = stored?.design.method, set } = options;
  const cases = await designStudy(
    source,
    { seed, method, set },
    stored && { ...stored.design, problem: stored.problem },
  );
  const { problem, design } = cases;
  const asked = question.ask(problem, stored?.asked as Partial<Asked> ?? {});
  const head = {
    format: FORMAT,
    question: name,
    complete: false,
    asked,
    set: stored?.set ?? set ?? {},
    design,
    problem: resolved(problem),
  } as const;
  const difference = stored && firstDifference({ ...stored, complete: false }, head);
  if (difference) {
    throw new InputError(
      `Cannot resume ${options.out}, which holds another search than this: ${difference}. Give only --resume and --out to finish it as it began, or give another --out.`,
    );
  }
  return { cases, head, isResumed: stored !== undefined };
}

async function storedQuestion(
  name: string,
  { out, overwrite }: QuestionOptions,
): Promise<QuestionHead | undefined> {
  if (out === undefined || overwrite) {
    throw new InputError(
      "--resume finishes the search in a folder. Name it with --out, and leave out --overwrite.",
    );
  }
  const path = join(out, FILES.summary);
  if (!exists(path)) return undefined;
  if (questionIn(out) !== name) {
    throw new InputError(
      `${out} does not hold a search by ${name}. Check the path, or give another --out.`,
    );
  }
  return await readRecord(
    path,
    questionSchema,
    "Put the original back, or start again with --overwrite.",
  );
}
