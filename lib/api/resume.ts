/** What `--resume` takes from a folder. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { exists } from "../results/files.ts";
import { FILES, resultsIn, SUBMISSION } from "../results/folder.ts";
import { readSummary, type Summary } from "../results/summary.ts";
import type { StudyOptions } from "./options.ts";

/** The options that say what a study is, and not only where it runs. */
const DEFINING = [
  "runs",
  "seed",
  "sampler",
  "cases",
  "columns",
  "sheet",
  "set",
  "method",
  "starts",
  "only",
  "shard",
  "trajectories",
] as const;

/** The summary of the study to resume, or nothing if the one that is given starts afresh. */
export async function storedStudy(
  given: StudyOptions,
  hasProblem: boolean,
): Promise<Summary | undefined> {
  const { out, overwrite } = given;
  if (out === undefined || overwrite) {
    throw new InputError(
      "--resume finishes the study in a folder. Name it with --out, and leave out --overwrite.",
    );
  }
  if (exists(join(out, FILES.summary))) return await readSummary(out);
  const [held] = resultsIn(out);
  if (held) {
    throw new InputError(
      `Cannot resume ${out}, which has ${held} but no ${FILES.summary}. Put that back, or run the study again with --overwrite in place of --resume.`,
    );
  }
  if (hasProblem || DEFINING.some((name) => given[name] !== undefined)) return undefined;
  const remedy = exists(join(out, SUBMISSION.job))
    ? "It is a submission's folder: use softland submit --resume."
    : "Check the path, or name the problem to start afresh.";
  throw new InputError(
    `There is nothing to resume in ${out}: it has no ${FILES.summary}. ${remedy}`,
  );
}

export function withStored(given: StudyOptions, stored: Summary): StudyOptions {
  if (stored.bench) {
    throw new InputError(`${given.out} holds a benchmark, which cannot be resumed. Run it again.`);
  }
  if (given.layout && stored.layout && given.layout !== stored.layout) {
    throw new InputError(
      `Cannot resume ${given.out}, which has the ${stored.layout} layout. Leave --layout out.`,
    );
  }
  const { seed, sampler, method, starts, trajectories, backend } = stored;
  const again: StudyOptions = {
    ...{ seed, sampler, method, starts, trajectories, backend },
    ...(stored.cases === null
      ? { runs: stored.total_runs }
      : { cases: join(given.out!, FILES.cases) }),
    only: stored.only ?? undefined,
    shard: stored.shard ?? undefined,
    layout: stored.layout ?? undefined,
  };
  return overSaved(again, given);
}

/** The options that are stated, and the saved ones for the rest. */
export function overSaved<T extends StudyOptions>(saved: T, given: T): T {
  // The folder's copy of a table is clean, and is not to be read like the original.
  const isForOriginal = (name: string): boolean =>
    (name === "columns" || name === "sheet") && saved.cases !== undefined &&
    given.cases === undefined;
  const stated = Object.entries(given).filter(([name, value]) =>
    value !== undefined && !(name === "backend" && value === "auto") && !isForOriginal(name)
  );
  return { ...saved, ...Object.fromEntries(stated) };
}
