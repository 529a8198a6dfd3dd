import { join } from "node:path";
import { InputError, messageOf } from "../errors.ts";
import { exists, writing } from "./files.ts";

export const FILES = {
  summary: "summary.json",
  runs: "runs.csv",
  trajectories: "trajectories.csv",
  /** The trajectories that the report draws, which are kept with or without `--trajectories`. */
  drawn: "drawn.csv",
  /** A clean copy of the table of cases. */
  cases: "study_cases.csv",
  bench: "bench.csv",
  report: "report.html",
} as const;

/** What `submit` keeps in a folder, beside the results that its merge writes. */
export const SUBMISSION = { job: "slurm/job.json", shards: "shards" } as const;

const LOCK = ".lock";

export function resultsIn(path: string): string[] {
  return Object.values(FILES).filter((name) => exists(join(path, name)));
}

/** Throws if jobs may still be on their way to writing the folder's results. */
export function refuseSubmission(path: string): void {
  const has = (name: string): boolean => exists(join(path, name));
  if (!Object.values(SUBMISSION).every(has) || has(FILES.summary)) return;
  throw new InputError(
    `${path} holds an unfinished submission. Finish it with softland submit --resume, or give another --out.`,
  );
}

/** A result folder that this process alone may write. The system frees the lock if it dies. */
export class Folder implements Disposable {
  #lock: Deno.FsFile;

  constructor(readonly path: string) {
    try {
      Deno.mkdirSync(path, { recursive: true });
      this.#lock = Deno.openSync(join(path, LOCK), { write: true, create: true });
    } catch (error) {
      throw new InputError(
        `Cannot use ${path} as a result folder: ${messageOf(error)}. Give another with --out.`,
      );
    }
    if (!this.#tryLock()) {
      this.#lock.close();
      throw new InputError(
        `${path} is in use: another process is writing to it. Wait for that, or give another --out.`,
      );
    }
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

  /** Removes results, and no other file. */
  clear(): void {
    writing(
      this.path,
      () => resultsIn(this.path).forEach((name) => Deno.removeSync(join(this.path, name))),
    );
  }

  /** The file stays: if it went, two processes could each lock a file of that name. */
  [Symbol.dispose](): void {
    this.#lock.close();
  }

  #tryLock(): boolean {
    try {
      return this.#lock.tryLockSync(true);
    } catch (error) {
      this.#lock.close();
      throw new InputError(
        `Cannot lock ${this.path}: ${
          messageOf(error)
        }. Give an --out on a file system that has locks.`,
      );
    }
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
