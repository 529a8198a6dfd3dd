/** The rows of a benchmark as they end, so that one that was stopped can go on. */
import { join } from "node:path";
import { csvLine } from "../lib/base/files/csv.ts";
import { InputError } from "../lib/errors.ts";
import type { ProblemDefinition } from "../lib/problem/language/definition.ts";
import { type BenchRecord, type BenchRow, rowSchema } from "../lib/study/baselines/bench_record.ts";
import { firstDifference } from "../lib/study/cases/design.ts";
import { exists, replaceFile, wholeLines, writing } from "../lib/study/results/files.ts";
import { FILES, type Folder } from "../lib/study/results/folder.ts";
import type { Measured } from "./measure.ts";
import type { SweepOptions } from "./sweep.ts";

/** The first line of the file: what was being measured, and where. */
export interface JournalHead {
  problem: ProblemDefinition;
  machine: string;
  options: SweepOptions & { baseline?: string; updateBaseline?: boolean };
}

export type Entry =
  | { measured: Measured }
  | { stages: BenchRecord["stages"][number] }
  | { optima: BenchRecord["optima"][number] };

/** JSON has no NaN, and only a result's numbers can be null. */
function withNaN(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value), (_, one) => one ?? NaN);
}

function linesIn(folder: string): unknown[] {
  const path = join(folder, FILES.benchRows);
  if (!exists(path)) return [];
  return [...wholeLines(path)].map(({ text }, i) => {
    try {
      return JSON.parse(text);
    } catch {
      throw new InputError(
        `${path}:${i + 1}: this is damaged. Begin again with --overwrite, in place of --resume.`,
      );
    }
  });
}

/** Undefined if the folder holds no benchmark that could go on. */
export function journalHeadIn(folder: string): JournalHead | undefined {
  return linesIn(folder)[0] as JournalHead | undefined;
}

export function benchCsv(rows: BenchRow[]): string {
  const columns = rowSchema.keyof().options;
  return csvLine(columns) +
    rows.map((row) => csvLine(columns.map((column) => row[column] ?? undefined))).join("");
}

export class Journal {
  readonly entries: Entry[] = [];

  /** With `resumes`, it keeps what the folder has, and refuses another problem or machine. */
  constructor(readonly folder: Folder, readonly head: JournalHead, resumes: boolean) {
    const [held, ...entries] = (resumes ? linesIn(folder.path) : []) as [JournalHead?, ...Entry[]];
    const identity = ({ problem, machine }: JournalHead): object => ({ problem, machine });
    const difference = held && firstDifference(identity(held), identity(head));
    if (difference) {
      throw new InputError(
        `${folder.path} holds another benchmark: ${difference}. Give another --out, or begin again with --overwrite.`,
      );
    }
    for (const entry of entries) {
      if ("measured" in entry) {
        entry.measured.results = withNaN(entry.measured.results) as Measured["results"];
      }
      this.entries.push(entry);
    }
    if (held) this.rewrite();
  }

  get measurements(): Measured[] {
    return this.entries.flatMap((entry) => "measured" in entry ? entry.measured : []);
  }

  /** Only the first of the largest batches keeps its trajectories, for the report. */
  add(entry: Entry): void {
    const most = Math.max(0, ...this.measurements.map(({ results }) => results.length));
    if ("measured" in entry && entry.measured.results.length <= most) {
      entry.measured.results = entry.measured.results.map((result) => ({
        ...result,
        trajectory: {},
        flown: result.flown && { ...result.flown, path: {} },
      }));
    }
    // What the folder held stays until there is something to put in its place.
    if (this.entries.length === 0) this.rewrite();
    this.entries.push(entry);
    const path = this.folder.file("benchRows");
    writing(
      path,
      () => Deno.writeTextFileSync(path, `${JSON.stringify(entry)}\n`, { append: true }),
    );
    replaceFile(this.folder.file("bench"), benchCsv(this.measurements.map(({ row }) => row)));
  }

  /** Leaves the folder with the rows so far, and no other results. */
  rewrite(): void {
    replaceFile(
      this.folder.file("benchRows"),
      [this.head, ...this.entries].map((one) => `${JSON.stringify(one)}\n`).join(""),
    );
    this.folder.clear(["benchRows"]);
    replaceFile(this.folder.file("bench"), benchCsv(this.measurements.map(({ row }) => row)));
  }
}
