import { join } from "node:path";
import { csvLine } from "../../base/files/csv.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { selectedRuns, type StudyDesign } from "../cases/design.ts";
import type { CaseResult, CaseRow } from "../running/result.ts";
import { ExtremeRuns } from "../statistics/extreme_runs.ts";
import { exists, replaceFile, writeAll, writing } from "./files.ts";
import { FILES, type Folder } from "./folder.ts";
import { type Format, runsFormat, soundBlocks, trajectoryKinds } from "./runs_file.ts";

/** The report draws the study's first runs, which are as random as any. */
const DRAWN = 48;
const FLUSH_MS = 200;

interface Sheet extends Format {
  name: string;
  holds(run: number): boolean;
}

/** Runs come last, so a run's line is on disk only after all else of it is. */
function sheetsOf(problem: Problem, design: StudyDesign): Sheet[] {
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

/** The runs that some folders hold whole, in every file that should have them. */
export class StoredRuns {
  readonly runs: number[];
  #sheets: Sheet[];
  /** For each sheet and run: the folder, and the first and last byte. */
  #places: Map<number, [folder: number, start: number, end: number]>[];

  constructor(readonly folders: string[], problem: Problem, design: StudyDesign) {
    this.#sheets = sheetsOf(problem, design);
    this.#places = this.#sheets.map((sheet) => {
      const places = new Map<number, [number, number, number]>();
      folders.forEach((folder, i) => {
        for (const { run, start, end } of soundBlocks(join(folder, sheet.name), sheet)) {
          places.set(run, [i, start, end]);
        }
      });
      return places;
    });
    const isWhole = (run: number): boolean =>
      this.#sheets.every(({ holds }, i) => !holds(run) || this.#places[i].has(run));
    this.runs = [...selectedRuns(design)].filter(isWhole);
  }

  /** Leaves exactly these runs in `folder`, in order. */
  writeTo(folder: string): void {
    this.#sheets.forEach((sheet, i) => {
      const path = join(folder, sheet.name);
      const header = csvLine(sheet.header);
      const spans = joined(this.runs.filter(sheet.holds).map((run) => this.#places[i].get(run)!));
      const [only] = spans;
      const isInPlace = spans.length === 1 && this.folders[only[0]] === folder &&
        only[1] === new TextEncoder().encode(header).length;
      // Cutting a file needs no room on the disk.
      if (isInPlace) return writing(path, () => Deno.truncateSync(path, only[2]));
      replaceFile(path, (file) => {
        writeAll(file, header);
        for (const [from, start, end] of spans) {
          copySpan(join(this.folders[from], sheet.name), start, end, file);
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

function copySpan(path: string, start: number, end: number, to: Deno.FsFile): void {
  using from = Deno.openSync(path);
  const buffer = new Uint8Array(Math.min(end - start, 1 << 20));
  from.seekSync(start, Deno.SeekMode.Start);
  for (
    let read;
    start < end && (read = from.readSync(buffer.subarray(0, end - start)));
    start += read
  ) {
    writeAll(to, buffer.subarray(0, read));
  }
}

/** Appends results to a folder's files as they come. */
export class RunLog implements Disposable {
  #open: { sheet: Sheet; path: string; file: Deno.FsFile; waiting: string }[];
  /** The first so many of those are for the extreme runs that are not drawn anyway. */
  #kinds: number;
  #isDrawn: Sheet["holds"];
  #flushed = 0;
  #row: Format<CaseRow>;
  #extremes = new ExtremeRuns<() => CaseResult>();
  #saved = new WeakSet<() => CaseResult>();

  constructor(readonly folder: Folder, readonly problem: Problem, design: StudyDesign) {
    folder.confirm();
    const extremes = trajectoryKinds(problem)
      .map((kind) => ({ ...kind, name: kind.files.extremes, holds: () => false }));
    const sheets = sheetsOf(problem, design);
    [this.#kinds, this.#isDrawn] = [extremes.length, sheets[0].holds];
    this.#row = runsFormat(problem, design);
    this.#open = [...extremes, ...sheets].map((sheet) => {
      const path = join(folder.path, sheet.name);
      const waiting = exists(path) ? "" : csvLine(sheet.header);
      return {
        sheet,
        path,
        waiting,
        file: writing(path, () => Deno.openSync(path, { append: true, create: true })),
      };
    });
  }

  /** `whole` is called only for a run whose trajectory is written. */
  add(row: CaseRow, whole: () => CaseResult): void {
    for (const one of this.#open) {
      if (one.sheet.name === FILES.runs) one.waiting += this.#row.write(row);
      else if (one.sheet.holds(row.run)) one.waiting += one.sheet.write(whole());
    }
    const { status, worstConstraint, cost, finalTime, outputs } = row;
    const results = [cost, finalTime, ...this.problem.outputs.map(({ name }) => outputs[name])];
    this.#extremes.offer(whole, status, worstConstraint, results);
    if (performance.now() - this.#flushed > FLUSH_MS) this.#flush();
  }

  /** Returns when all is on the disk itself. */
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
      for (const one of this.#open.slice(0, this.#kinds)) one.waiting += one.sheet.write(result);
    }
    // Taken first, so that nothing is ever written behind a torn line.
    const texts = this.#open.map(({ waiting }) => waiting);
    for (const one of this.#open) one.waiting = "";
    this.#open.forEach(({ path, file }, i) => writing(path, () => writeAll(file, texts[i])));
    this.#flushed = performance.now();
  }
}
