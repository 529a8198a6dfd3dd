import * as z from "zod";
import { type BackendOptions, BACKENDS } from "../../backends/choice/backends.ts";
import { LAYOUTS } from "../../backends/gpu/layout.ts";
import { VECTOR_CHOICES } from "../../base/vectors/vector_compiler.ts";
import { InputError, suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { METHODS } from "../../problem/language/settings.ts";
import { isTree } from "../../problem/language/source.ts";
import { SAMPLERS } from "../../problem/sampling/sampling.ts";
import type { CaseOptions } from "../cases/cases.ts";

/** The progress of a study or a benchmark. */
export interface Progress {
  done: number;
  total: number;
  /** The current step, if the work has several. */
  task?: string;
}

export interface Control {
  /** Stops the work, which then throws the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

export interface SolveOptions extends CaseOptions, BackendOptions, Control {}

export interface StudyOptions extends SolveOptions {
  /** The result folder. By default a new one under results/. */
  out?: string;
  /** Whether to keep every trajectory, in trajectories.csv. */
  trajectories?: boolean;
  /** Whether to find the nominal derivative of each result by each parameter. */
  sensitivities?: boolean;
  /** Is told the result folder, as soon as the study could be resumed from it. */
  onFolder?: (folder: string) => void;
  /** Solves only this part of the runs. `index` counts from 0. */
  shard?: { index: number; of: number };
  /** Finishes the study in `out`, or grows it to more `runs`. What is not given again is taken from there. */
  resume?: boolean;
  /** Replaces the results in `out`. */
  overwrite?: boolean;
}

export function whole(least: number, most: number): z.ZodInt {
  const error = `Give a whole number from ${least} to ${most}`;
  return z.int(error).min(least, error).max(most, error);
}

export function oneOf<const T extends readonly string[]>(names: T): z.ZodType<T[number]> {
  return z.enum(names, { error: ({ input }) => suggest(String(input), names).replace(/\.$/, "") });
}

export function listOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.array(item, "Give a list").min(1, "Give at least one");
}

export const PATH = z.string("Give a path").min(1, "Give a path");
export const SWITCH = z.boolean("Give true or false");
const CALLBACK = z.custom((value) => typeof value === "function", "Give a function");
const numbersOrLabel = z.custom(
  // A null is refused later, with its case and its name.
  (value) =>
    typeof value === "string" ||
    [value].flat().every((one) => one === null || typeof one === "number"),
  "Give numbers",
);

export const CONTROL_OPTIONS = {
  signal: z.instanceof(AbortSignal, { error: "Give an AbortSignal" }),
  onProgress: CALLBACK,
};

export const SOLVE_OPTIONS = {
  runs: whole(1, LIMITS.runs),
  seed: whole(0, Number.MAX_SAFE_INTEGER),
  sampler: oneOf(SAMPLERS),
  cases: z.union(
    [PATH, listOf(z.record(z.string(), numbersOrLabel))],
    "Give a path, or a list of objects that hold numbers",
  ),
  columns: listOf(z.string("Give text such as m_wet or m_wet=mass")),
  sheet: z.string("Give the sheet's name"),
  set: z.record(z.string(), z.unknown(), "Give an object of names and values"),
  sweep: z.union(
    [
      z.string(),
      z.array(z.string()),
      z.record(z.string(), z.union([z.string(), listOf(z.number())])),
    ],
    "Give texts such as m_wet=1.9:2.1:5, or an object of names and lists of numbers",
  ),
  method: oneOf(METHODS),
  starts: whole(1, LIMITS.starts),
  only: listOf(whole(0, LIMITS.runs - 1)),
  backend: oneOf(["auto", ...BACKENDS]),
  layout: oneOf(LAYOUTS),
  workgroupSize: whole(1, LIMITS.workgroupSize),
  workers: whole(1, LIMITS.workers),
  vectors: oneOf(VECTOR_CHOICES),
  onNote: CALLBACK,
  ...CONTROL_OPTIONS,
};

export const STUDY_OPTIONS = {
  ...SOLVE_OPTIONS,
  out: PATH,
  trajectories: SWITCH,
  sensitivities: SWITCH,
  onFolder: CALLBACK,
  shard: z.object(
    { index: whole(0, LIMITS.shards - 1), of: whole(1, LIMITS.shards) },
    "Give { index, of }",
  )
    .check(({ value: { index, of }, issues }) => {
      const message = "Shards count from 0, so give I/N with I below N";
      if (index >= of) issues.push({ code: "custom", input: `${index}/${of}`, message });
    }),
  resume: SWITCH,
  overwrite: SWITCH,
};

/** Options have the names of the command line's flags, so one message serves both. */
export function checkOptions(options: object, shapes: Record<string, z.ZodType>): void {
  if (!isTree(options)) {
    throw new InputError("The options must be an object. Give one, or leave them out.");
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(shapes, name)) {
      throw new InputError(`Unknown option "${name}". ${suggest(name, Object.keys(shapes))}`);
    }
    const [issue] = value === undefined
      ? []
      : shapes[name].safeParse(value, { reportInput: true }).error?.issues ?? [];
    if (issue === undefined) continue;
    const flag = name.replace(/[A-Z]/g, "-$&").toLowerCase();
    const fault = issue.input === undefined
      ? `has no value for "${issue.path.join(".")}"`
      : `cannot be ${
        typeof issue.input === "object" ? "this" : `"${String(issue.input).slice(0, 60)}"`
      }`;
    throw new InputError(
      `--${flag} ${fault}. ${issue.message}${issue.message.endsWith("?") ? "" : "."}`,
    );
  }
}
