import { join } from "node:path";
import { checkedModel } from "../lib/backends/choice/backends.ts";
import { repaysCompiling } from "../lib/backends/choice/break_even.ts";
import { idleOptions } from "../lib/study/api/idle_options.ts";
import { checkOptions, PATH, STUDY_OPTIONS, SWITCH, whole } from "../lib/study/api/options.ts";
import type { Cases } from "../lib/study/cases/cases.ts";
import { countRuns, selectedRuns } from "../lib/study/cases/design.ts";
import { problemWarnings } from "../lib/study/diagnosis/problem_warnings.ts";
import { simulationNotes } from "../lib/study/diagnosis/simulation_warnings.ts";
import { type Warning, withWarnings } from "../lib/study/diagnosis/warnings.ts";
import { LIMITS } from "../lib/limits.ts";
import { warningInWords } from "../lib/study/report/wording.ts";
import { FILES } from "../lib/study/results/folder.ts";
import { CPUS_BESIDE_A_GPU, enqueue } from "./enqueue.ts";
import { asNumber, type Command } from "./flags.ts";
import type { Job, SubmitOptions } from "./job.ts";
import { asksForGpu, valueOf } from "./sbatch_options.ts";
import { STUDY_FLAGS, studyOptions } from "./study_flags.ts";
import { recall, stage } from "./submission.ts";
import { remark, say } from "./terminal.ts";

const NAMED_OPTIONS = ["partition", "gpus", "time", "account"];

/** The number of runs that the checks before a submission look at. */
const SAMPLE = 256;

/** The warnings that need no solve, shown at submission because the results may be hours away. */
function earlyWarnings({ problem, design, get, warnings }: Cases): Warning[] {
  const sample = selectedRuns(design).take(SAMPLE).map((run) => get(run).parameters).toArray();
  return withWarnings([], { doubtful_rows: warnings, ...problemWarnings(problem, design, sample) });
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
      help: "Any other option of sbatch, as in --sbatch=--mem=4G or --sbatch=--array=%4",
    },
    "merge-sbatch": {
      value: "OPTION",
      repeats: true,
      help: "One for the merge alone, as in --merge-sbatch=--partition=cpu",
    },
    "dry-run": { help: "Show the commands without running them, and change no result" },
    ...STUDY_FLAGS,
    resume: { help: "Submit again only the shards in --out that are not complete" },
  },
  examples: [
    "submit landing --runs 2000000 --shards 20 --partition gpu --gpus 1 --out big",
    "submit --resume --out big",
  ],

  async run(
    {
      options: {
        sbatch: others = [],
        mergeSbatch = [],
        partition,
        gpus,
        time,
        account,
        ...options
      },
      positionals: [problem],
      rest,
    },
  ): Promise<number> {
    const named = Object.entries({ partition, gpus, time, account }).flatMap(([name, value]) =>
      value ? `--${name}=${value}` : []
    );
    const extra = {
      sbatch: [...named, ...others as string[], ...rest],
      merge_sbatch: mergeSbatch as string[],
    };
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
    const { folder, job: { study }, isDone, cases } = submission;
    const { notes } = cases;
    notes.push(...idleOptions(given, study, study.backend));
    notes.push(...simulationNotes(cases.problem, study.method, cases.set));
    if (!/^%\d+$/.test(valueOf(extra.sbatch, "--array") ?? "%0")) {
      notes.push("--shards says which tasks there are. Of sbatch's --array, only a %N is kept.");
    }
    if (asksForGpu(submission.job.sbatch)) notes.push(...gpuNotes(cases, submission.job));
    remark(...notes.map((note) => `Note: ${note}`));
    remark(...earlyWarnings(cases).map(warningInWords));
    if (isDone) say(`Nothing is left to do. Report: ${join(folder, FILES.report)}`);
    else await enqueue(submission, given.dryRun);
    return 0;
  },
};

/** Says so if the GPUs that are booked will gain nothing. */
function gpuNotes(
  { problem, design }: Cases,
  { shards, study: { backend = "auto" } }: Job,
): string[] {
  if (backend !== "auto" && backend !== "gpu") {
    return [
      `The shards ask for GPUs, which --backend ${backend} does not use. Leave the GPUs out.`,
    ];
  }
  const jobs = Math.ceil(countRuns(design) / shards);
  const size = { jobs: jobs * design.starts, plans: 1 };
  if (repaysCompiling(checkedModel(problem, design.method), size, CPUS_BESIDE_A_GPU)) return [];
  return [
    `Each shard will use its GPU, but its ${jobs} runs are too few to repay compiling for it. Fewer shards, or no GPUs, would take no longer.`,
  ];
}
