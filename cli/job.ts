/** What a submission keeps under slurm/, so that its shards can run and be submitted again. */
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import * as z from "zod";
import pickGpu from "./pick_gpu.sh" with { type: "text" };
import { MAKE_ROOM } from "../bin/address_space.js";
import { denoArguments } from "../bin/deno_arguments.js";
import type { StudyOptions } from "../lib/study/api/options.ts";
import { sourceFor } from "../lib/study/api/problem.ts";
import { BACKENDS } from "../lib/backends/choice/backends.ts";
import { type Cases, designStudy, type ResumedStudy } from "../lib/study/cases/cases.ts";
import { countRuns, countSamples, studyDesignSchema } from "../lib/study/cases/design.ts";
import { InputError } from "../lib/errors.ts";
import type { ProblemDefinition } from "../lib/problem/language/definition.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { isTree } from "../lib/problem/language/source.ts";
import { withStoredSettings } from "../lib/problem/language/stored_settings.ts";
import { FORMAT, readRecord } from "../lib/base/files/records.ts";
import { replaceFile } from "../lib/study/results/files.ts";
import { SUBMISSION } from "../lib/study/results/folder.ts";
import { resolved } from "../lib/study/results/summary.ts";
import { quoted } from "../lib/base/files/text.ts";
import { readArguments } from "./flags.ts";
import { STUDY_FLAGS, studyOptions } from "./study_flags.ts";

export const JOB_FILES = {
  problem: "slurm/problem.json",
  cases: "slurm/cases.csv",
  shard: "slurm/shard.sh",
  merge: "slurm/merge.sh",
  logs: "slurm/logs",
} as const;

const jobSchema = z.object({
  format: z.literal(FORMAT),
  shards: z.int().min(1),
  /** The study's definition, and the `flags` that reproduce it in each shard's `run`. */
  study: studyDesignSchema.extend({
    shards: z.int(),
    backend: z.enum(["auto", ...BACKENDS]).optional(),
    problem: z.custom<ProblemDefinition>(isTree),
  }),
  flags: z.array(z.string()),
  sbatch: z.array(z.string()),
  /** The merge job's own options of sbatch, which add to or override `sbatch`. */
  merge_sbatch: z.array(z.string()).default([]),
});
export type Job = z.infer<typeof jobSchema>;

export type SbatchOptions = Pick<Job, "sbatch" | "merge_sbatch">;

export interface SubmitOptions extends StudyOptions {
  shards?: number;
  dryRun?: boolean;
}

/** The study as the shards will read it: from copies, so that later edits cannot split it in two. */
export async function freeze(
  input: string,
  options: SubmitOptions,
  sbatch: SbatchOptions,
  resumed?: ResumedStudy,
): Promise<{ cases: Cases; copies: Record<string, string>; job: Job }> {
  const source = await sourceFor(input);
  const cases = await designStudy(source, options, resumed);
  const { problem, design, table } = cases;
  const { seed, method, starts, only } = design;
  const { shards, set = {}, sampler, backend, layout, workgroupSize, workers, vectors } = options;
  if (shards === undefined) {
    throw new InputError("submit needs the number of array tasks. Give it with --shards N.");
  }
  if (shards > countRuns(design)) {
    throw new InputError(
      `--shards is ${shards}, and there are only ${countRuns(design)} runs. Give fewer.`,
    );
  }
  const values = {
    ...(table ? { cases: JOB_FILES.cases } : { runs: countSamples(design) }),
    seed,
    sampler,
    method,
    starts,
    only,
    backend,
    layout,
    "workgroup-size": workgroupSize,
    workers,
    vectors,
  };
  const flags = [
    ...Object.entries(values).flatMap(([name, value]) => value == null ? [] : `--${name}=${value}`),
    ...Object.entries(set).map(([name, value]) => `--set=${name}=${value}`),
    ...design.sweep.map(({ name, values }) => `--sweep=${name}=${values}`),
    ...(design.trajectories ? ["--trajectories"] : []),
  ];
  const study = { shards, backend, ...design, problem: resolved(problem) };
  // Every setting is written out, so that an upgrade between two shards cannot change a default.
  const settled = resumed ? withStoredSettings(source, resumed.problem) : source;
  return {
    cases,
    copies: {
      [JOB_FILES.problem]: problemText(resolved(compileProblem(settled))),
      ...(table ? { [JOB_FILES.cases]: table } : {}),
    },
    job: { format: FORMAT, shards, study, flags, ...sbatch },
  };
}

/** The options that a job was frozen from. */
export function optionsOf({ shards, flags }: Job, folder: string): SubmitOptions {
  const { options } = readArguments("run", { flags: STUDY_FLAGS, mostOperands: 0 }, flags);
  const saved = studyOptions(options);
  return { ...saved, shards, cases: saved.cases && join(folder, JOB_FILES.cases) };
}

export function readJob(folder: string): Promise<Job> {
  return readRecord(join(folder, SUBMISSION.job), jobSchema, "Submit the study again.");
}

/** Writes job.json, and the shard and merge scripts. */
export function writeJob(folder: string, job: Job): void {
  const shard = "$((${1:-0} + SLURM_ARRAY_TASK_ID))";
  const own = `--shard "${shard}/${job.shards}" --resume --out "${SUBMISSION.shards}/${shard}"`;
  // Without task affinity a job sees all the cores of its node.
  const workers = job.flags.some((flag) => flag.startsWith("--workers"))
    ? ""
    : ' ${cpus:+"--workers=$cpus"}';
  const files = {
    [SUBMISSION.job]: JSON.stringify(job, null, 2),
    [JOB_FILES.shard]: script(
      "One shard. The argument is the first shard of this array.",
      "run",
      `${JOB_FILES.problem} ${job.flags.map(quoted).join(" ")}${workers} ${own}`,
      `${pickGpu}cpus=\${SLURM_CPUS_PER_TASK:-\${SLURM_CPUS_ON_NODE:-}}\n`,
    ),
    [JOB_FILES.merge]: script(
      "Joins the shards, or names those that are missing.",
      "merge",
      `${SUBMISSION.shards} --resume --out .`,
    ),
  };
  for (const [file, text] of Object.entries(files)) replaceFile(join(folder, file), text);
}

/**
 * The login node's limit on workers says nothing of this node. Deno's cache holds SQLite databases, which are not safe on
 * a network file system, so it goes into a folder on the node that only this user can write.
 */
const ON_THIS_NODE = `unset SOFTLAND_MOST_WORKERS
DENO_DIR=\${SLURM_TMPDIR:-\${TMPDIR:-/tmp}}/softland-deno-$(id -u)
mkdir -m 700 "$DENO_DIR" 2>/dev/null
if [ -L "$DENO_DIR" ] || [ ! -O "$DENO_DIR" ]; then DENO_DIR=$(mktemp -d 2>/dev/null || mktemp -d /tmp/softland-deno-XXXXXX); fi
export DENO_DIR DENO_NO_UPDATE_CHECK=1`;

function script(comment: string, command: string, args: string, before: string = ""): string {
  const softland = [
    Deno.execPath(),
    ...denoArguments(fileURLToPath(Deno.mainModule), command),
    command,
  ];
  return `#!/bin/sh\n# ${comment}\n${ON_THIS_NODE}\n${MAKE_ROOM}\n${before}exec ${
    softland.map(quoted).join(" ")
  } ${args}\n`;
}

/** A problem with tables is not indented: a line per number could exceed a problem file's size limit. */
function problemText(definition: ProblemDefinition): string {
  return JSON.stringify(definition, null, definition.tables ? 0 : 2);
}
