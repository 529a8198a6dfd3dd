import { join } from "node:path";
import { InputError, messageOf } from "../../errors.ts";
import { cannotWrite, exists, isOutOfRoom, writing } from "./files.ts";
import { Claimed, FolderLock, SILENCE_MS } from "./lock.ts";

export const FILES = {
  summary: "summary.json",
  runs: "runs.csv",
  trajectories: "trajectories.csv",
  /** The trajectories that the report draws, which are kept with or without `--trajectories`. */
  drawn: "drawn.csv",
  /** The trajectories of the extreme and the failed runs that are not in drawn.csv. */
  extremes: "drawn_extremes.csv",
  /** Under `simulate`, the true flights that go with the three files of trajectories above. */
  flown: "flown_paths.csv",
  drawnFlown: "drawn_flown.csv",
  flownExtremes: "drawn_flown_extremes.csv",
  /** Under `simulate` with `--only`: each run's plans, its gains, and its signals. */
  plans: "plans.csv",
  gains: "gains.csv",
  signals: "signals.csv",
  sweep: "sweep_points.csv",
  /** A clean copy of the table of cases. */
  cases: "study_cases.csv",
  bench: "bench.csv",
  /** Each row of a benchmark with its results, from which it can be resumed. */
  benchRows: "bench_rows.jsonl",
  /** With `--only`: the iterations of each run. */
  log: "solver_log.txt",
  /** For `risk` and `worst`: every run of the search, the problem as it was searched, and the cases that they found. */
  searchedProblem: "searched_problem.json",
  searched: "searched_runs.csv",
  modes: "modes.csv",
  worst: "worst_case.csv",
  report: "report.html",
  /** The verdict for a CI system, and for a job's page. */
  junit: "junit.xml",
  markdown: "verdict.md",
} as const;

/** What `submit` keeps in a folder, beside the results that its merge writes. */
export const SUBMISSION = { job: "slurm/job.json", shards: "shards" } as const;

export interface Waiting {
  signal?: AbortSignal;
  /** Called with the reason, if the folder cannot be locked at once. */
  onWait?(reason: string): void;
}

export function resultsIn(path: string): string[] {
  return Object.values(FILES).filter((name) => exists(join(path, name)));
}

/** Throws if the folder holds a Slurm submission whose merge has not yet written results. */
export function refuseSubmission(path: string): void {
  const has = (name: string): boolean => exists(join(path, name));
  if (!Object.values(SUBMISSION).every(has) || has(FILES.summary)) return;
  throw new InputError(
    `${path} holds an unfinished submission. Finish it with softland submit --resume, or give another --out.`,
  );
}

/** The shortest interval between checks of whether another writer's claim is still being touched. */
const WATCH_MS = 300;

/** A result folder that this process alone may write. */
export class Folder implements Disposable {
  #lock: FolderLock;

  /**
   * Where another machine has claimed the folder, this waits to see whether that writer is alive,
   * so that a job that was killed on one node can be resumed on the next.
   */
  static async open(path: string, { signal, onWait }: Waiting = {}): Promise<Folder> {
    const seen = new Set<string>();
    for (let tries = 0;; tries++) {
      try {
        return new Folder(path);
      } catch (error) {
        // Three distinct touches mean a live writer. Two do not: one may be from a rival that also backed
        // off.
        if (!(error instanceof Claimed) || seen.add(error.touched).size > 2) throw error;
      }
      if (tries === 0) {
        onWait?.(
          `${path} is claimed by another process. Waiting up to ${
            SILENCE_MS / 1000
          } s to see whether that is alive.`,
        );
      }
      await new Promise((resolve) => setTimeout(resolve, WATCH_MS * (1 + Math.random())));
      signal?.throwIfAborted();
    }
  }

  constructor(readonly path: string) {
    try {
      Deno.mkdirSync(path, { recursive: true });
      this.#lock = new FolderLock(path);
    } catch (error) {
      if (error instanceof InputError) throw error;
      if (isOutOfRoom(error)) throw cannotWrite(path, error);
      throw new InputError(
        `Cannot use ${path} as a result folder: ${messageOf(error)}. Give another with --out.`,
      );
    }
  }

  /** Throws if another process has taken the folder's lock over. */
  confirm(): void {
    this.#lock.confirm();
  }

  file(name: keyof typeof FILES): string {
    return join(this.path, FILES[name]);
  }

  /** Throws if there are results, unless the user has asked for them to be replaced. */
  refuseResults(overwrite: boolean | undefined, canResume: boolean = false): void {
    const [held] = resultsIn(this.path);
    if (held === undefined || overwrite) return;
    throw new InputError(
      `${this.path} already holds results (${held}). Give another --out, or add ` +
        `${canResume ? "--resume to finish them or " : ""}--overwrite to replace them.`,
    );
  }

  /** Removes results, but for those that are `kept`, and no other file. */
  clear(kept: (keyof typeof FILES)[] = []): void {
    this.confirm();
    const removed = resultsIn(this.path).filter((name) => !kept.some((key) => FILES[key] === name));
    writing(
      this.path,
      () => removed.forEach((name) => Deno.removeSync(join(this.path, name))),
    );
  }

  [Symbol.dispose](): void {
    this.#lock[Symbol.dispose]();
  }
}

/** A new folder under results/, named after the problem and the time. */
export function freshFolderName(name: string): string {
  const stamp = new Date().toISOString().replace(/[-:]|\..*/g, "").replace("T", "-");
  const stem = join("results", `${name.replace(/[^\p{L}\p{N}_-]+/gu, "_").slice(0, 60)}-${stamp}`);
  let path = stem;
  for (let count = 2; exists(path); count++) path = `${stem}-${count}`;
  return path;
}
