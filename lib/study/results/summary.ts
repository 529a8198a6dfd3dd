import { join } from "node:path";
import * as z from "zod";
import { type BackendName, BACKENDS, type Platform } from "../../backends/choice/backends.ts";
import { LAYOUTS } from "../../backends/gpu/layout.ts";
import { FORMAT, readRecord } from "../../base/files/records.ts";
import { InputError } from "../../errors.ts";
import type { ProblemDefinition } from "../../problem/language/definition.ts";
import { compileProblem, isNodeCountFree, type Problem } from "../../problem/language/problem.ts";
import { isTree, objectLayer, Source } from "../../problem/language/source.ts";
import { withSettingsKnownTo } from "../../problem/language/stored_settings.ts";
import { VERSION } from "../../version.ts";
import { auditSchema } from "../audit/audit.ts";
import { benchSchema } from "../baselines/bench_record.ts";
import {
  countRuns,
  firstDifference,
  type StudyDesign,
  studyDesignSchema,
} from "../cases/design.ts";
import { warningSchema } from "../diagnosis/warnings.ts";
import type { Statistics } from "../statistics/statistics.ts";
import { exists, replaceFile } from "./files.ts";
import { FILES, resultsIn } from "./folder.ts";

const placeSchema = z.object({
  backend: z.enum(BACKENDS),
  layout: z.enum(LAYOUTS).nullable(),
  adapter: z.object({ name: z.string(), hardware: z.boolean() }).nullable(),
});

/** By result, and then by a parameter's entry: the nominal derivative, or null if there is none. */
const sensitivitiesSchema = z.record(z.string(), z.record(z.string(), z.number().nullable()));
export type Sensitivities = z.infer<typeof sensitivitiesSchema>;

const summarySchema = studyDesignSchema.extend({
  format: z.literal(FORMAT),
  complete: z.boolean(),
  /** Counts of runs: in the folder once it is complete, finished so far, and converged. */
  runs: z.int(),
  finished: z.int(),
  converged: z.int(),
  ...placeSchema.shape,
  workgroup_size: z.int().nullable(),
  workers: z.int(),
  /** How `simd` ran. It is `native` if that took over at any time. No result depends on it. */
  vectors: z.enum(["native", "wasm"]).nullable().default(null),
  /** The runs that were solved on another back end, layout or adapter, as inclusive ranges. */
  other_backends: z.array(placeSchema.extend({ runs: z.array(z.tuple([z.int(), z.int()])) }))
    .default([]),
  /** From the first case sent to the last one checked, summed over resumptions and shards. */
  solve_seconds: z.number(),
  setup_seconds: z.number(),
  versions: z.object({ softland: z.string(), deno: z.string(), v8: z.string() }),
  statistics: z.custom<Statistics>().nullable(),
  /** The cost gained by solving some runs again more accurately. Null for a shard or a benchmark. */
  audit: auditSchema.nullable().default(null),
  /** Present with `--sensitivities`, and null until they are worked out. */
  sensitivities: sensitivitiesSchema.nullish(),
  warnings: z.array(warningSchema).default([]),
  /** Present in a benchmark's folder, whose runs are those of its largest batch. */
  bench: benchSchema.optional(),
  /** The problem with `extends` and `--set` applied, and with every setting stated. */
  problem: z.custom<ProblemDefinition>(isTree),
});

/** The contents of summary.json. */
export type Summary = z.infer<typeof summarySchema>;

/** The problem's definition with every setting stated, except a number of nodes that is yet to be chosen. */
export function resolved(problem: Problem): ProblemDefinition {
  const { definition, settings } = problem;
  // With `mesh` stated, a study that is resumed with its number of nodes comes to the same mesh.
  const solver = isNodeCountFree(problem)
    ? { ...settings, nodes: undefined, mesh: "adaptive" }
    : settings;
  return JSON.parse(JSON.stringify({ ...definition, $schema: undefined, solver }));
}

export function platformFields(
  { backend, layout, workgroupSize, workers, adapter, vectors }: Platform,
): Pick<Summary, "backend" | "layout" | "workgroup_size" | "workers" | "adapter" | "vectors"> {
  return {
    backend,
    layout: layout ?? null,
    workgroup_size: workgroupSize ?? null,
    workers,
    vectors: vectors ?? null,
    adapter: adapter ? { name: adapter.name, hardware: adapter.hardware } : null,
  };
}

/** The summary of a study that has not begun. */
export function startSummary(problem: Problem, design: StudyDesign, platform: Platform): Summary {
  return {
    format: FORMAT,
    complete: false,
    runs: countRuns(design),
    finished: 0,
    converged: 0,
    ...design,
    ...platformFields(platform),
    other_backends: [],
    solve_seconds: 0,
    setup_seconds: 0,
    versions: { softland: VERSION, deno: Deno.version.deno, v8: Deno.version.v8 },
    statistics: null,
    audit: null,
    warnings: [],
    problem: resolved(problem),
  };
}

/**
 * A sweep's figures take about 1 kB for each point and result. From `compact` of those on, the file is not indented. Beyond
 * `most`, no program could read it as one text, so they stand only in sweep_points.csv.
 */
const SWEEP_FIGURES = { compact: 20_000, most: 200_000 };

export function writeSummary(folder: string, summary: Summary): void {
  const { statistics } = summary;
  const sweep = statistics?.sweep;
  const figures = sweep ? sweep.points.length * Object.keys(statistics.outputs).length : 0;
  const stored = figures <= SWEEP_FIGURES.most ? summary : {
    ...summary,
    statistics: {
      ...statistics,
      sweep: { ...sweep, points: sweep!.points.map((point) => ({ ...point, outputs: {} })) },
    },
  };
  replaceFile(
    join(folder, FILES.summary),
    `${JSON.stringify(stored, null, figures < SWEEP_FIGURES.compact ? 2 : 0)}\n`,
  );
}

/** The command whose search a folder holds, if it holds one. */
export function questionIn(folder: string): string | undefined {
  const path = join(folder, FILES.summary);
  if (!exists(path) || exists(join(folder, FILES.runs))) return undefined;
  return /^ {2}"question": "(\w+)"/m.exec(Deno.readTextFileSync(path))?.[1];
}

export async function readSummary(folder: string): Promise<Summary> {
  const path = join(folder, FILES.summary);
  if (!exists(path)) {
    throw new InputError(
      `${folder} is not a result folder: it has no ${FILES.summary}. Check the path.`,
    );
  }
  if (!exists(join(folder, FILES.runs)) && /^ {2}"compare": /m.test(Deno.readTextFileSync(path))) {
    throw new InputError(
      `${folder} holds a comparison, and not a study. Give the folder of a run.`,
    );
  }
  const question = questionIn(folder);
  if (question) {
    throw new InputError(
      `${folder} holds a search by ${question}, and not a study. Give the folder of a run, or finish this one with softland ${question} --resume.`,
    );
  }
  return await readRecord(path, summarySchema, "Put the original back, or run the study again.");
}

export function sourceOf({ problem }: Pick<Summary, "problem">, folder: string): Source {
  return new Source([objectLayer(problem, join(folder, FILES.summary))]);
}

export function problemOf(summary: Summary, folder: string): Problem {
  const problem = compileProblem(
    sourceOf(summary, folder),
    summary.cases === null && summary.sweep.length === 0 ? undefined : summary.inputs,
  );
  if (problem.varied.length === Object.keys(problem.nominal).length) return problem;
  throw new InputError(
    `${join(folder, FILES.summary)}: inputs: these are not all parameters. Put the original back.`,
  );
}

/** A GPU may fail or be missing on a node, so it may share a study with another back end. */
export function mayShareStudy(one: BackendName, other: BackendName): boolean {
  return one === other || one === "gpu" || other === "gpu";
}

/** What tells two studies apart, leaving out the keys in `except`. */
export function studyDifference(
  a: Identity,
  b: Identity,
  except: (keyof StudyDesign)[] = [],
): string | undefined {
  const [one, other] = [[a, b], [b, a]].map(([{ backend, problem, ...design }, rival]) => ({
    problem: {
      ...withSettingsKnownTo(rival.problem, problem),
      name: undefined,
      description: undefined,
    },
    backend: mayShareStudy(a.backend, b.backend) ? undefined : backend,
    ...Object.fromEntries(
      Object.entries(studyDesignSchema.parse(design)).filter(([key]) =>
        !except.includes(key as keyof StudyDesign)
      ),
    ),
  }));
  return firstDifference(one, other);
}

/** Throws unless a folder has no results, or those of this study, whose summary it then returns. */
export async function refuseOtherStudy(
  folder: string,
  study: Omit<Identity, "backend"> & Partial<Identity>,
): Promise<Summary | undefined> {
  if (resultsIn(folder).length === 0) return undefined;
  const held = exists(join(folder, FILES.summary)) ? await readSummary(folder) : undefined;
  const difference = held === undefined
    ? `they have no ${FILES.summary}`
    : held.bench
    ? "they are a benchmark's"
    : studyDifference(held, { ...study, backend: study.backend ?? held.backend });
  if (difference === undefined) return held;
  throw new InputError(
    `${folder} holds the results of another study: ${difference}. Move them away, or merge the shards into another --out.`,
  );
}

export type Identity = StudyDesign & Pick<Summary, "problem" | "backend">;
