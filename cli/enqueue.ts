import { join, resolve } from "node:path";
import { FILES } from "../lib/results/folder.ts";
import { JOB_FILES } from "./job.ts";
import { arraysOf, maxArraySize, quoted, sbatch, withoutGpus } from "./slurm.ts";
import type { Submission } from "./submission.ts";
import { say } from "./terminal.ts";

/** Submits the missing shards and their merge, or in a dry run shows how it would. */
export async function enqueue(
  { folder, job: { sbatch: options }, missing }: Submission,
  dryRun?: boolean,
): Promise<void> {
  const send = async (
    name: "shard" | "merge",
    log: string,
    args: string[],
    ...scriptArgs: string[]
  ): Promise<string> => {
    const all = [
      `--job-name=softland-${name}`,
      `--output=${JOB_FILES.logs}/${log}.log`,
      ...args,
      `--chdir=${resolve(folder)}`,
      resolve(folder, JOB_FILES[name]),
      ...scriptArgs,
    ];
    if (!dryRun) return await sbatch(all);
    say(["sbatch", ...all].map(quoted).join(" "));
    return "JOB";
  };
  const jobs: string[] = [];
  for (const { offset, tasks } of arraysOf(missing, await maxArraySize())) {
    jobs.push(await send("shard", "%A_%a", [...options, `--array=${tasks}`], String(offset)));
    if (!dryRun) {
      say(`Submitted job array ${jobs.at(-1)}: tasks ${tasks}, counted from shard ${offset}.`);
    }
  }
  // After any end, so that a failed shard is named and does not leave the merge waiting for ever.
  const dependency = jobs.length > 0 ? [`--dependency=afterany:${jobs.join(":")}`] : [];
  const merge = await send("merge", "merge_%j", [...withoutGpus(options), ...dependency]);
  if (dryRun) return;
  say(
    `Submitted the merge as job ${merge}. It writes ${join(folder, FILES.report)}, and logs go to ${
      join(folder, JOB_FILES.logs)
    }.`,
    `If a shard fails: softland submit --resume --out ${quoted(folder)}`,
  );
}
