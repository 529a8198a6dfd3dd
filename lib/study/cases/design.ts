import * as z from "zod";
import { LIMITS } from "../../limits.ts";
import { METHODS } from "../../problem/language/settings.ts";
import { isTree } from "../../problem/language/source.ts";
import { SAMPLERS } from "../../problem/sampling/sampling.ts";

const count = z.int().min(0).max(LIMITS.runs);

/** All that decides a study's results, besides the problem and the back end. */
export const studyDesignSchema = z.object({
  method: z.enum(METHODS),
  seed: z.int().min(0),
  sampler: z.enum(SAMPLERS),
  /** The number of runs in the whole study. A folder may hold only some of them. */
  total_runs: count,
  starts: z.int().min(1),
  trajectories: z.boolean(),
  /** `inputs` are the parameter entries that vary, and `pinned` the inputs that `--set` holds fixed. */
  inputs: z.array(z.string()),
  pinned: z.array(z.string()),
  /** The SHA-256 of the folder's table, if the cases came from one. */
  cases: z.string().nullable(),
  /** Whether runs.csv ends with the table's labels. */
  labelled: z.boolean().default(false),
  /** The swept entries with their values. `total_runs` counts the runs of all points. */
  sweep: z.array(z.object({ name: z.string(), values: z.array(z.number()).min(1) })).default([]),
  only: z.array(count).nullable(),
  shard: z.object({ index: count, of: count.min(1) }).nullable(),
});

export type StudyDesign = z.infer<typeof studyDesignSchema>;

export type Sweep = StudyDesign["sweep"];

/** A shard or an `--only` is not the whole study, so it cannot meet or miss a requirement. */
export function isPart({ only, shard }: StudyDesign): boolean {
  return only !== null || (shard !== null && shard.of > 1);
}

export function countPoints(sweep: Sweep): number {
  return sweep.reduce((count, { values }) => count * values.length, 1);
}

/** Runs go through all points of a sweep before the next sample, so a run's number does not depend on `--runs`. */
export function sampleOf(sweep: Sweep, run: number): number {
  return Math.floor(run / countPoints(sweep));
}

export function pointOf(sweep: Sweep, run: number): number {
  return run % countPoints(sweep);
}

/** The swept values at a point. The last changes fastest. */
export function valuesAt(sweep: Sweep, point: number): number[] {
  return sweep.map(({ values }, i) =>
    values[Math.floor(point / countPoints(sweep.slice(i + 1))) % values.length]
  );
}

/** The runs at each point of the sweep, which is what `--runs` gives. */
export function countSamples({ total_runs, sweep }: StudyDesign): number {
  return total_runs / countPoints(sweep);
}

/** A shard's contiguous range [first, end) of indices into the study's runs, or into `only`. */
export function shardRange({ only, total_runs, shard }: StudyDesign): [first: number, end: number] {
  const all = only?.length ?? total_runs;
  const { index, of } = shard ?? { index: 0, of: 1 };
  return [Math.floor(all * index / of), Math.floor(all * (index + 1) / of)];
}

export function countRuns(design: StudyDesign): number {
  const [first, end] = shardRange(design);
  return end - first;
}

export function* selectedRuns(design: StudyDesign): Generator<number> {
  const [first, end] = shardRange(design);
  for (let place = first; place < end; place++) yield design.only?.[place] ?? place;
}

/** The first key at which two JSON values differ, with both values, or nothing if they are equal. */
export function firstDifference(a: unknown, b: unknown, path: string = ""): string | undefined {
  if (JSON.stringify(a) === JSON.stringify(b)) return undefined;
  if (!isTree(a) || !isTree(b)) {
    const [one, other] = [a, b].map((value) => (JSON.stringify(value) ?? "not given").slice(0, 60));
    return `${path} is ${one} in one and ${other} in the other`;
  }
  for (const key of new Set([...Object.keys(a), ...Object.keys(b)])) {
    const difference = firstDifference(a[key], b[key], path ? `${path}.${key}` : key);
    if (difference) return difference;
  }
  // Key order matters in these sections: it sets the order of the columns and of the arithmetic.
  return /phases$|design$|states$|controls$|outputs$|constraints$/.test(path)
    ? `${path} are in another order`
    : undefined;
}
