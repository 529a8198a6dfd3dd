import { join, resolve } from "node:path";
import { InputError } from "../lib/errors.ts";
import { FILES } from "../lib/study/results/folder.ts";
import { quoted } from "../lib/base/files/text.ts";
import { type Job, JOB_FILES, optionsOf } from "./job.ts";
import {
  asksForGpu,
  mergeJobOptions,
  statesCpus,
  throttleOf,
  valueOf,
  without,
} from "./sbatch_options.ts";
import { arraysOf, mostCpus, readSite, sbatch } from "./slurm.ts";
import type { Submission } from "./submission.ts";
import { remark, say } from "./terminal.ts";

/** Two threads feed a GPU, the main one and its own, and two more keep up with the flight checks. */
export const CPUS_BESIDE_A_GPU = 4;

/** Submits a script, and gives the job's number. */
type Send = (
  name: "shard" | "merge",
  log: string,
  args: string[],
  ...own: string[]
) => Promise<string>;

/** Submits the missing shards and their merge, or in a dry run shows how it would. */
export async function enqueue(
  { folder, job, missing }: Submission,
  dryRun?: boolean,
): Promise<void> {
  const send: Send = async (name, log, args, ...own) => {
    const all = [
      `--job-name=softland-${name}`,
      `--output=${JOB_FILES.logs}/${log}.log`,
      ...args,
      `--chdir=${resolve(folder)}`,
      resolve(folder, JOB_FILES[name]),
      ...own,
    ];
    if (!dryRun) return await sbatch(all);
    say(["sbatch", ...all].map(quoted).join(" "));
    return "JOB";
  };
  const site = await readSite();
  const throttle = throttleOf(job.sbatch);
  const jobs: string[] = [];
  if (asksForGpu(job.sbatch) && !site.confinesDevices && missing.length > 0) {
    remark(
      "Note: This cluster does not say that it confines a job to its GPUs (ConstrainDevices), so " +
        "tasks on one node may share one. Each shard warns if it cannot tell.",
    );
  }
  const options = [...await cpuRequest(job, folder), ...without(job.sbatch, /^--array$/)];
  for (const { offset, tasks } of arraysOf(missing, site.arraySize)) {
    // A throttle applies to one array only, so throttled arrays run one after the other.
    const args = after(throttle ? jobs.slice(-1) : [], options);
    const array = `--array=${tasks}${throttle ? `%${throttle}` : ""}`;
    jobs.push(
      await send("shard", "%A_%a", [...args, array], String(offset)).catch(
        withRemedy(
          "Submit again with --resume and the mended option. To drop one, remove it from slurm/job.json in the folder.",
        ),
      ),
    );
    if (!dryRun) {
      say(`Submitted job array ${jobs.at(-1)}: tasks ${tasks}, counted from shard ${offset}.`);
    }
  }
  const merge = await sendMerge(send, job, jobs).catch(
    withRemedy(
      `The shards are unharmed. When they have ended, give the merge options of its own: softland submit --resume --out ${
        quoted(folder)
      } --merge-sbatch=--partition=NAME`,
    ),
  );
  if (dryRun) return;
  say(
    `Submitted the merge as job ${merge}. It writes ${join(folder, FILES.report)}, and logs go to ${
      join(folder, JOB_FILES.logs)
    }.`,
    `If a shard fails: softland submit --resume --out ${quoted(folder)}`,
  );
}

/** Slurm gives a job one CPU unless it asks for more, which would leave its GPU waiting. */
async function cpuRequest(job: Job, folder: string): Promise<string[]> {
  if (!asksForGpu(job.sbatch) || statesCpus(job.sbatch)) return [];
  const { workers } = optionsOf(job, folder);
  const wanted = workers ? workers + 2 : CPUS_BESIDE_A_GPU;
  return [
    `--cpus-per-task=${Math.min(wanted, await mostCpus(valueOf(job.sbatch, "--partition")))}`,
  ];
}

async function sendMerge(
  send: Send,
  { sbatch: shards, merge_sbatch: own }: Job,
  arrays: string[],
): Promise<string> {
  const attempt = (options: string[]): Promise<string> =>
    send("merge", "merge_%j", after(arrays, options));
  if (!asksForGpu(shards) || own.length > 0) return await attempt(mergeJobOptions(shards, own));
  try {
    const merge = await attempt(mergeJobOptions(shards, own));
    remark(
      "Note: The merge asks for no GPU. If it is held for that (QOSMinGRES), give it options of " +
        "its own, as in --merge-sbatch=--partition=cpu or --merge-sbatch=--gpus=1.",
    );
    return merge;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const merge = await attempt(without(shards, /^--array$/));
    remark(
      "Note: The merge was refused without a GPU, so it asks for one. --merge-sbatch gives it other options.",
    );
    return merge;
  }
}

/**
 * Makes a job depend on `jobs` with `afterany`, so that the merge runs even if a shard fails, and names it.
 */
function after(jobs: string[], options: string[]): string[] {
  if (jobs.length === 0) return options;
  // Slurm cannot mix "?" (or) with "," (and). Such a dependency is dropped: the earlier jobs waited for it.
  const own = valueOf(options, "--dependency");
  const also = own && !own.includes("?") ? `,${own}` : "";
  return [...without(options, /^--dependency$/), `--dependency=afterany:${jobs.join(":")}${also}`];
}

function withRemedy(remedy: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof InputError ? new InputError(`${error.message}\n${remedy}`) : error;
  };
}
