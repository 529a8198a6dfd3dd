import { createHash } from "node:crypto";
import * as z from "zod";
import landing from "../../../fixtures/baselines/landing.json" with { type: "text" };
import { FORMAT, readRecord } from "../../base/files/records.ts";
import type { ProblemDefinition } from "../../problem/language/definition.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { type Method, METHODS } from "../../problem/language/settings.ts";
import { isTree } from "../../problem/language/source.ts";
import { type Figures, figuresSchema } from "./bench_record.ts";

const tolerance = (value: number): z.ZodDefault<z.ZodNumber> => z.number().min(0).default(value);

const figure = z.number().nullable();

/** Every result and every requirement, over a set of cases. */
const designFiguresSchema = z.object({
  outputs: z.record(
    z.string(),
    z.object({ count: z.int(), mean: figure, std: figure, p05: figure, p50: figure, p95: figure }),
  ),
  requirements: z.record(
    z.string(),
    z.object({
      count: z.int(),
      rate: figure,
      worst_margin: figure,
      verdict: z.enum(["met", "missed", "not_shown"]),
    }),
  ),
  /** Under `simulate`: the converged flights that exceeded each of the vehicle's limits. */
  exceeded: z.record(z.string(), z.int()),
});

export type DesignFigures = z.infer<typeof designFiguresSchema>;

function byMethodAndCases<T extends z.ZodType>(
  figures: T,
): z.ZodType<Partial<Record<Method, Record<string, z.infer<T>>>>> {
  return z.partialRecord(z.enum(METHODS), z.record(z.string().regex(/^[1-9]\d*$/), figures));
}

export const baselineSchema = z.object({
  format: z.literal(FORMAT),
  problem: z.string(),
  fingerprint: z.string(),
  /** Relative to the baseline's figures. docs/benchmark.md says how each is applied. */
  tolerances: z.object({
    converged: tolerance(0.002),
    iterations: tolerance(0.2),
    fuel_mean: tolerance(0.003),
    fuel_std: tolerance(0.1),
    fuel_percentiles: tolerance(0.006),
    speedup: tolerance(0.5),
    output: tolerance(0.01),
    requirement: tolerance(0.01),
    outputs: z.record(z.string(), z.number().min(0)).default({}),
  }).prefault({}),
  /** By method and by N, the figures of the first N cases. */
  methods: byMethodAndCases(figuresSchema),
  /** The same for the outputs and the requirements. A baseline of an earlier release has none, and no `definition`. */
  results: byMethodAndCases(designFiguresSchema).default({}),
  /** For each adapter and each row of the benchmark, its speed as a multiple of the reference's. */
  speedups: z.record(z.string(), z.record(z.string(), z.number())),
  /** The problem that it was written for. */
  definition: z.custom<ProblemDefinition>(isTree).optional(),
});

export type Baseline = z.infer<typeof baselineSchema>;

export function readBaseline(path: string): Promise<Baseline> {
  return readRecord(
    path,
    baselineSchema,
    "Mend it, or remove it and write a new one with --update-baseline.",
  );
}

/** A hash of the problem without its name, description, requirements, report and solver settings. */
export function fingerprintOf({ definition }: Problem): string {
  const { name: _, description: __, requirements: ___, solver: ____, ...model } = definition;
  const sections = Object.entries(model).filter(([key]) => !["$schema", "report"].includes(key))
    .sort(([a], [b]) => a < b ? -1 : 1);
  return createHash("sha256").update(JSON.stringify(sections)).digest("hex").slice(0, 16);
}

/** The baseline that ships with Softland, if it is this problem's. */
export function builtInBaseline(problem: Problem): Baseline | undefined {
  const baseline = baselineSchema.parse(JSON.parse(landing));
  return baseline.fingerprint === fingerprintOf(problem) ? baseline : undefined;
}

/** The baseline's entry for a method with the largest number of cases that does not exceed `most`. */
export function largestUpTo(
  baseline: Baseline | undefined,
  method: Method,
  most: number,
): [cases: number, Figures] | undefined {
  const sizes = Object.entries(baseline?.methods[method] ?? {}).map((
    [size, figures],
  ): [number, Figures] => [+size, figures]);
  return sizes.filter(([size]) => size <= most).sort(([a], [b]) => a - b).at(-1);
}

/** The result that a study is about: `fuel`, or else the cost. */
export function mainOutput({ outputs }: Problem): string {
  return outputs.some(({ name }) => name === "fuel") ? "fuel" : "cost";
}
