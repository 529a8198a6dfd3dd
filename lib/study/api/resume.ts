/** What `--resume` takes from a folder. */
import { join } from "node:path";
import type { BackendRequest } from "../../backends/choice/backends.ts";
import { InputError } from "../../errors.ts";
import { countPoints, countSamples, type StudyDesign } from "../cases/design.ts";
import { exists } from "../results/files.ts";
import { FILES, resultsIn, SUBMISSION } from "../results/folder.ts";
import { readSummary, type Summary } from "../results/summary.ts";
import type { StudyOptions } from "./options.ts";

/** The options that define a study's results, as opposed to where it runs. */
const DEFINING = [
  "runs",
  "seed",
  "sampler",
  "cases",
  "columns",
  "sheet",
  "set",
  "sweep",
  "method",
  "starts",
  "only",
  "shard",
  "trajectories",
] as const;

/** The summary of the study to resume, or undefined if `out` holds none and a new study starts there. */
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

/**
 * Fills in the options that are not given from the stored study. A GPU study resumes under `auto`, so that
 * it can fall back to the CPU if the GPU is gone or fails.
 */
export function withStored(given: StudyOptions, stored: Summary): StudyOptions & BackendRequest {
  if (stored.bench) {
    throw new InputError(`${given.out} holds a benchmark, which cannot be resumed. Run it again.`);
  }
  if (given.layout && stored.layout && given.layout !== stored.layout) {
    throw new InputError(
      `Cannot resume ${given.out}, which has the ${stored.layout} layout. Leave --layout out.`,
    );
  }
  const { seed, sampler, method, starts, trajectories, backend } = stored;
  const again: StudyOptions & BackendRequest = {
    seed,
    sampler,
    method,
    starts,
    trajectories,
    ...backend === "gpu" ? { begunOn: stored.adapter } : { backend },
    ...(stored.cases === null
      ? { runs: countSamples(stored) }
      : { cases: join(given.out!, FILES.cases) }),
    sweep: Object.fromEntries(stored.sweep.map(({ name, values }) => [name, values])),
    only: stored.only ?? undefined,
    shard: stored.shard ?? undefined,
    layout: stored.layout ?? undefined,
  };
  return withSavedDefaults(again, given);
}

/** Extends the stored study to the run count of `design`. Throws if that would change a stored run. */
export function grown(stored: Summary, design: StudyDesign, out: string): Summary {
  const [had, wanted] = [stored, design].map(countSamples);
  const { sampler, shard, only, sweep } = stored;
  if (wanted === had || stored.cases !== null || design.cases !== null) return stored;
  const obstacle = wanted < had
    ? "A study only grows, so that nothing is lost. Give more --runs, or another --out."
    : sampler === "lhs"
    ? "A Latin hypercube cuts each range into as many strata as there are runs, so with more runs every sample would change. Run the larger study into another --out; with --sampler sobol or random it can be grown."
    : shard !== null && shard.of > 1
    ? "It is one shard, whose range of runs would move. Merge the shards, and grow the merged folder."
    : only !== null
    ? "It holds only the runs of --only. Run the larger study into another --out."
    : undefined;
  const total = wanted * countPoints(sweep);
  if (obstacle === undefined) return { ...stored, total_runs: total, runs: total };
  throw new InputError(
    `Cannot resume ${out} with --runs ${wanted}, since it has ${had}. ${obstacle}`,
  );
}

/** The `given` options, with the `saved` ones as defaults. */
export function withSavedDefaults<T extends StudyOptions>(saved: T, given: T): T {
  // --columns and --sheet describe the user's original table, not the clean copy that the folder keeps.
  const isForOriginal = (name: string): boolean =>
    (name === "columns" || name === "sheet") && saved.cases !== undefined &&
    given.cases === undefined;
  const stated = Object.entries(given).filter(([name, value]) =>
    value !== undefined && !(name === "backend" && value === "auto") && !isForOriginal(name)
  );
  return { ...saved, ...Object.fromEntries(stated) };
}
