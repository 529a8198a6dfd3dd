import { Buffer } from "node:buffer";
import { join } from "node:path";
import { csvLine } from "../../base/files/csv.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { selectedRuns, type StudyDesign } from "../cases/design.ts";
import type { CaseResult, CaseRow } from "../running/result.ts";
import { ExtremeRuns } from "../statistics/extreme_runs.ts";
import { exists, replaceFile, writeAll, writing } from "./files.ts";
import { FILES, type Folder } from "./folder.ts";
import { type Format, runsFormat, trajectoryKinds, validBlocks } from "./runs_file.ts";

/** The report draws the study's first runs, which are as random as any. */
const DRAWN = 48;
/** Rows are written this often, or when there are this many, since text that waits long is dear to collect. */
const FLUSH = { ms: 200, rows: 512 };

interface RunFile extends Format {
  name: string;
  holds(run: number): boolean;
}

/** The files that a run is written to. runs.csv is last, so a row there follows the run's trajectories. */
function runFilesOf(problem: Problem, design: StudyDesign): RunFile[] {
  const { trajectories, only } = design;
  const lastDrawn = only?.slice(0, DRAWN).at(-1) ?? DRAWN - 1;
  return [
    ...trajectoryKinds(problem).flatMap((kind) => [
      { ...kind, name: kind.files.drawn, holds: (run: number) => run <= lastDrawn },
      ...(trajectories ? [{ ...kind, name: kind.files.all, holds: () => true }] : []),
    ]),
    { ...runsFormat(problem, design), name: FILES.runs, holds: () => true },
  ];
}

/** The runs that are stored completely in some folders: in every file that should have them. */
export class StoredRuns {
  readonly runs: number[];
  #runFiles: RunFile[];
  /** For each file and run: the folder's index, and the byte range. */
  #places: Map<number, [folder: number, start: number, end: number]>[];
  /** For each folder, the commas that the rows of its runs.csv lack. */
  #paddings: string[] = [];

  constructor(readonly folders: string[], problem: Problem, design: StudyDesign) {
    this.#runFiles = runFilesOf(problem, design);
    this.#places = this.#runFiles.map((runFile) => {
      const places = new Map<number, [number, number, number]>();
      folders.forEach((folder, i) => {
        for (
          const { run, start, end, padding } of validBlocks(
            join(folder, runFile.name),
            runFile,
            false,
          )
        ) {
          places.set(run, [i, start, end]);
          if (padding) this.#paddings[i] = padding;
        }
      });
      return places;
    });
    const isWhole = (run: number): boolean =>
      this.#runFiles.every(({ holds }, i) => !holds(run) || this.#places[i].has(run));
    this.runs = [...selectedRuns(design)].filter(isWhole);
  }

  /** Leaves exactly these runs in `folder`, in order. */
  writeTo(folder: string): void {
    this.#runFiles.forEach((runFile, i) => {
      const path = join(folder, runFile.name);
      // A study that an earlier release began keeps its columns, unless it is merged with runs that have more.
      const lacking = runFile.newer && this.runs.length > 0
        ? this.runs.reduce(
          (least, run) =>
            Math.min(least, this.#paddings[this.#places[i].get(run)![0]]?.length ?? 0),
          runFile.newer,
        )
        : 0;
      const header = csvLine(runFile.header.slice(0, runFile.header.length - lacking));
      const spans = joined(this.runs.filter(runFile.holds).map((run) => this.#places[i].get(run)!));
      const [only] = spans;
      const paddings = runFile.newer ? this.#paddings.map((padding) => padding.slice(lacking)) : [];
      const isInPlace = !paddings[only?.[0]] && spans.length === 1 &&
        this.folders[only[0]] === folder &&
        only[1] === new TextEncoder().encode(header).length;
      // Truncating in place works on a full disk too.
      if (isInPlace) return writing(path, () => Deno.truncateSync(path, only[2]));
      replaceFile(path, (file) => {
        writeAll(file, header);
        for (const [from, start, end] of spans) {
          copySpan(join(this.folders[from], runFile.name), start, end, file, paddings[from]);
        }
      });
    });
  }
}

function joined(spans: [number, number, number][]): [number, number, number][] {
  const result: [number, number, number][] = [];
  for (const [folder, start, end] of spans) {
    const last = result.at(-1);
    if (last?.[0] === folder && last[2] === start) last[2] = end;
    else result.push([folder, start, end]);
  }
  return result;
}

/** `padding` is added to the end of each line. */
function copySpan(
  path: string,
  start: number,
  end: number,
  to: Deno.FsFile,
  padding?: string,
): void {
  using from = Deno.openSync(path);
  const buffer = new Uint8Array(Math.min(end - start, 1 << 20));
  from.seekSync(start, Deno.SeekMode.Start);
  for (
    let read;
    start < end && (read = from.readSync(buffer.subarray(0, end - start)));
    start += read
  ) {
    const bytes = buffer.subarray(0, read);
    // Latin-1 keeps every byte, also of a character that the buffer's end has cut.
    writeAll(
      to,
      padding
        ? Buffer.from(
          Buffer.from(bytes).toString("latin1").replaceAll("\n", `${padding}\n`),
          "latin1",
        )
        : bytes,
    );
  }
}

/** Appends results to a folder's files as they come. */
export class RunLog implements Disposable {
  #open: { runFile: RunFile; path: string; file: Deno.FsFile; waiting: string }[];
  /** The number of leading entries of `#open` that are the files of extreme runs. */
  #kinds: number;
  #isDrawn: RunFile["holds"];
  #flushed = 0;
  #rows = 0;
  #row: Format<CaseRow>;
  #extremes = new ExtremeRuns<() => CaseResult>();
  #saved = new WeakSet<() => CaseResult>();

  constructor(readonly folder: Folder, readonly problem: Problem, design: StudyDesign) {
    folder.confirm();
    const extremes = trajectoryKinds(problem)
      .map((kind) => ({ ...kind, name: kind.files.extremes, holds: () => false }));
    const runFiles = runFilesOf(problem, design);
    [this.#kinds, this.#isDrawn] = [extremes.length, runFiles[0].holds];
    const format = runsFormat(problem, design);
    const [first] = validBlocks(join(folder.path, FILES.runs), format).take(1);
    this.#row = runsFormat(problem, design, first?.padding.length);
    this.#open = [...extremes, ...runFiles].map((runFile) => {
      const path = join(folder.path, runFile.name);
      const waiting = exists(path) ? "" : csvLine(runFile.header);
      return {
        runFile,
        path,
        waiting,
        file: writing(path, () => Deno.openSync(path, { append: true, create: true })),
      };
    });
  }

  /** `whole` is called only for a run whose trajectory is written. */
  add(row: CaseRow, whole: () => CaseResult): void {
    for (const one of this.#open) {
      if (one.runFile.name === FILES.runs) one.waiting += this.#row.write(row);
      else if (one.runFile.holds(row.run)) one.waiting += one.runFile.write(whole());
    }
    const { status, worstConstraint, cost, finalTime, outputs } = row;
    const results = [cost, finalTime, ...this.problem.outputs.map(({ name }) => outputs[name])];
    this.#extremes.offer(whole, status, worstConstraint, results);
    if (++this.#rows % FLUSH.rows === 0 || performance.now() - this.#flushed > FLUSH.ms) {
      this.#flush();
    }
  }

  /** Flushes the files, and waits until the disk has the data. */
  sync(): void {
    this.#flush();
    for (const { path, file } of this.#open) writing(path, () => file.syncDataSync());
  }

  [Symbol.dispose](): void {
    for (const { file } of this.#open) file.close();
  }

  #flush(): void {
    this.folder.confirm();
    for (const whole of this.#extremes.candidates()) {
      if (this.#saved.has(whole)) continue;
      this.#saved.add(whole);
      const result = whole();
      if (this.#isDrawn(result.run)) continue;
      for (const one of this.#open.slice(0, this.#kinds)) one.waiting += one.runFile.write(result);
    }
    // The buffers are emptied before writing, so that after a failed write nothing follows a torn line.
    const texts = this.#open.map(({ waiting }) => waiting);
    for (const one of this.#open) one.waiting = "";
    this.#open.forEach(({ path, file }, i) => writing(path, () => writeAll(file, texts[i])));
    this.#flushed = performance.now();
  }
}
