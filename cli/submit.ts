import { join } from "node:path";
import { idleOptions } from "../lib/api/idle_options.ts";
import { checkOptions, PATH, STUDY_OPTIONS, SWITCH, whole } from "../lib/api/options.ts";
import { LIMITS } from "../lib/limits.ts";
import { FILES } from "../lib/results/folder.ts";
import { enqueue } from "./enqueue.ts";
import { asNumber, type Command } from "./flags.ts";
import type { SubmitOptions } from "./job.ts";
import { STUDY_FLAGS, studyOptions } from "./study_flags.ts";
import { recall, stage } from "./submission.ts";
import { remark, say } from "./terminal.ts";

const NAMED_OPTIONS = ["partition", "gpus", "time", "account"];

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
    "dry-run": { help: "Show the commands without running them, and change no result" },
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
    const submission = given.resume
      ? await recall(problem, given, extra)
      : await stage(problem ?? "landing", given, extra);
    const { folder, job: { study }, isDone, notes } = submission;
    notes.push(...idleOptions(given, study, study.backend));
    remark(...notes.map((note) => `Note: ${note}`));
    if (isDone) say(`Nothing is left to do. Report: ${join(folder, FILES.report)}`);
    else await enqueue(submission, given.dryRun);
    return 0;
  },
};
