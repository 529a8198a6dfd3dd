import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { denoArguments } from "../bin/deno_arguments.js";
import { checkOptions, PATH, SWITCH, whole } from "../lib/api/options.ts";
import { sourceFor } from "../lib/api/problem.ts";
import { STUDY_OPTIONS, type StudyOptions } from "../lib/api/run_study.ts";
import { InputError } from "../lib/errors.ts";
import { LIMITS } from "../lib/limits.ts";
import { compileProblem } from "../lib/problem/problem.ts";
import { planCases } from "../lib/study/cases.ts";
import { exists, replaceFile, writing } from "../lib/study/files.ts";
import { FILES, Folder, freshFolderName } from "../lib/study/folder.ts";
import { countRuns, firstDifference } from "../lib/study/plan.ts";
import { FORMAT, readRecord, readSummary, resolved } from "../lib/study/summary.ts";
import * as z from "zod";
import { asNumber, type Command } from "./flags.ts";
import { arraysOf, maxArraySize, quoted, sbatch, withoutGpus } from "./slurm.ts";
import { STUDY_FLAGS, studyOptions } from "./study_flags.ts";
import { remark, say } from "./terminal.ts";

/** What is kept of a submission in slurm/job.json, so that it can be submitted again. */
const jobSchema = z.object({
  format: z.literal(FORMAT),
  shards: z.int().min(1),
  /** What decides the results, and the flags of each shard's `run` that give it. */
  study: z.unknown(),
  flags: z.array(z.string()),
  sbatch: z.array(z.string()),
});
type Job = z.infer<typeof jobSchema>;

const NAMED_OPTIONS = ["partition", "gpus", "time", "account"];

interface SubmitOptions extends StudyOptions {
  shards?: number;
  dryRun?: boolean;
}

export const submit: Command = {
  operands: "[PROBLEM]",
  mostOperands: 1,
  passesOn: true,
  summary:
    "Runs a study as a Slurm job array, and then merges its shards into --out.\nWhat follows a bare -- goes to sbatch.",
  flags: {
    shards: { value: "N", read: asNumber, help: "The number of array tasks" },
    ...Object.fromEntries(
      NAMED_OPTIONS.map((name) => [name, { value: "VALUE", help: `Goes to sbatch as --${name}` }]),
    ),
    sbatch: {
      value: "OPTION",
      repeats: true,
      help: "Any other option of sbatch, as in --sbatch=--mem=4G",
    },
    "dry-run": { help: "Write the job scripts, and show the commands without running them" },
    ...STUDY_FLAGS,
    resume: { help: "Submit again only the shards in --out that are not complete" },
  },
  examples: [
    "submit landing --runs 100000 --shards 20 --partition gpu --gpus 1 --out big",
    "submit --resume --out big",
  ],

  async run(
    {
      options: { sbatch: others = [], partition, gpus, time, account, ...options },
      positionals: [problem],
      rest,
    },
  ): Promise<number> {
    const named = Object.entries({ partition, gpus, time, account }).flatMap(([name, value]) =>
      value ? `--${name}=${value}` : []
    );
    const extra = [...named, ...others as string[], ...rest];
    const given: SubmitOptions = studyOptions(options);
    checkOptions(given, {
      ...STUDY_OPTIONS,
      shards: whole(1, LIMITS.shards),
      dryRun: SWITCH,
      out: PATH,
    });
    const [folder, job] = given.resume
      ? await recall(problem, given)
      : await stage(problem ?? "landing", given, extra);
    return await enqueue(
      folder,
      { ...job, sbatch: extra.length > 0 ? extra : job.sbatch },
      given.dryRun,
    );
  },
};

/** The study as the shards will read it: from copies, so that later edits cannot split it in two. */
async function freeze(
  input: string,
  options: SubmitOptions,
): Promise<{ name: string; files: Record<string, string>; job: Job }> {
  const source = await sourceFor(input),
    { problem, plan, table, notes } = await planCases(source, options);
  const { shards, set = {}, backend, layout, workgroupSize, workers } = options,
    { seed, sampler, method, starts, only } = plan;
  if (shards === undefined) {
    throw new InputError("submit needs the number of array tasks. Give it with --shards N.");
  }
  if (shards > countRuns(plan)) {
    throw new InputError(
      `--shards is ${shards}, and there are only ${countRuns(plan)} runs. Give fewer.`,
    );
  }
  remark(...notes.map((note) => `Note: ${note}`));
  const cases = table ? { cases: "slurm/cases.csv" } : { runs: plan.total_runs };
  const values = {
    ...cases,
    seed,
    sampler,
    method,
    starts,
    only,
    backend,
    layout,
    "workgroup-size": workgroupSize,
    workers,
  };
  const flags = [
    ...Object.entries(values).flatMap(([name, value]) => value == null ? [] : `--${name}=${value}`),
    ...Object.entries(set).map(([name, value]) => `--set=${name}=${value}`),
    ...(plan.trajectories ? ["--trajectories"] : []),
  ];
  return {
    name: problem.name,
    files: {
      "problem.json": JSON.stringify(compileProblem(source).definition, null, 2),
      ...(table ? { "cases.csv": table } : {}),
    },
    job: {
      format: FORMAT,
      shards,
      study: { shards, backend, ...plan, problem: resolved(problem) },
      flags,
      sbatch: [],
    },
  };
}

async function stage(
  input: string,
  options: SubmitOptions,
  sbatch: string[],
): Promise<[string, Job]> {
  const { name, files, job } = await freeze(input, options);
  using folder = new Folder(options.out ?? freshFolderName(name));
  const [slurm, shards] = ["slurm", "shards"].map((part) => join(folder.path, part));
  folder.refuseResults(options.overwrite, true);
  if (exists(shards) && (!options.overwrite || !exists(join(slurm, "job.json")))) {
    throw new InputError(
      `${folder.path} already holds shards. Give another --out, or add --resume to finish them or --overwrite to replace them.`,
    );
  }
  folder.clear();
  writing(folder.path, () => {
    if (exists(shards)) Deno.removeSync(shards, { recursive: true });
    Deno.mkdirSync(join(slurm, "logs"), { recursive: true });
    if (!options.dryRun) Deno.mkdirSync(shards);
  });
  const all = { ...files, "job.json": JSON.stringify({ ...job, sbatch }, null, 2) };
  for (const [file, text] of Object.entries(all)) replaceFile(join(slurm, file), text);
  return [folder.path, job];
}

/** A study that is given again must be the same; if nothing of it is given, it is taken as it was. */
async function recall(input: string | undefined, options: SubmitOptions): Promise<[string, Job]> {
  const { out, resume: _, dryRun: __, ...stated } = options;
  if (out === undefined) {
    throw new InputError("--resume finishes the study in a folder. Name it with --out.");
  }
  const job = await readRecord(
    join(out, "slurm", "job.json"),
    jobSchema,
    "Submit the study again.",
  );
  if (input === undefined && Object.keys(stated).length === 0) return [out, job];
  const difference = firstDifference(
    job.study,
    (await freeze(input ?? "landing", { shards: job.shards, ...options })).job.study,
  );
  if (difference === undefined) return [out, job];
  throw new InputError(
    `Cannot resume ${out}, which holds another study than this: ${difference}. Give only --resume and --out.`,
  );
}

function script(comment: string, command: string, args: string): string {
  const softland = [
    Deno.execPath(),
    ...denoArguments(fileURLToPath(Deno.mainModule), command),
    command,
  ];
  return `#!/bin/sh\n# ${comment}\nexec ${softland.map(quoted).join(" ")} ${args}\n`;
}

async function enqueue(
  folder: string,
  { shards, flags, sbatch: options }: Job,
  dryRun?: boolean,
): Promise<number> {
  const isComplete = (path: string): Promise<boolean> =>
    readSummary(path).then(({ complete }) => complete, () => false);
  const missing: number[] = [];
  for (let shard = 0; shard < shards; shard++) {
    if (!await isComplete(join(folder, "shards", String(shard)))) missing.push(shard);
  }
  if (missing.length === 0 && await isComplete(folder)) {
    say(`Nothing is left to do. Report: ${join(folder, FILES.report)}`);
    return 0;
  }
  const [shardScript, mergeScript] = ["shard.sh", "merge.sh"].map((name) =>
    resolve(folder, "slurm", name)
  );
  const shard = "$((${1:-0} + SLURM_ARRAY_TASK_ID))";
  const own = `--shard "${shard}/${shards}" --resume --out "shards/${shard}"`;
  replaceFile(
    shardScript,
    script(
      "One shard. The argument is the first shard of this array.",
      "run",
      `slurm/problem.json ${flags.map(quoted).join(" ")} ${own}`,
    ),
  );
  replaceFile(
    mergeScript,
    script(
      "Joins the shards, or names those that are missing.",
      "merge",
      "shards --overwrite --out .",
    ),
  );
  const send = async (
    name: string,
    log: string,
    args: string[],
    ...job: string[]
  ): Promise<string> => {
    const all = [
      `--job-name=softland-${name}`,
      `--output=slurm/logs/${log}.log`,
      ...args,
      `--chdir=${resolve(folder)}`,
      ...job,
    ];
    if (!dryRun) return await sbatch(all);
    say(["sbatch", ...all].map(quoted).join(" "));
    return "JOB";
  };
  const jobs: string[] = [];
  for (const { offset, tasks } of arraysOf(missing, await maxArraySize())) {
    jobs.push(
      await send("shard", "%A_%a", [...options, `--array=${tasks}`], shardScript, String(offset)),
    );
    if (!dryRun) {
      say(`Submitted job array ${jobs.at(-1)}: tasks ${tasks}, counted from shard ${offset}.`);
    }
  }
  // After any end, so that a failed shard is named and does not leave the merge waiting for ever.
  const dependency = jobs.length > 0 ? [`--dependency=afterany:${jobs.join(":")}`] : [];
  const merge = await send(
    "merge",
    "merge_%j",
    [...withoutGpus(options), ...dependency],
    mergeScript,
  );
  if (dryRun) return 0;
  say(
    `Submitted the merge as job ${merge}. It writes ${join(folder, FILES.report)}, and logs go to ${
      join(folder, "slurm", "logs")
    }.`,
    `If a shard fails: softland submit --resume --out ${quoted(folder)}`,
  );
  return 0;
}
