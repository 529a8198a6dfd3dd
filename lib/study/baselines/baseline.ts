import { createHash } from "node:crypto";
import * as z from "zod";
import landing from "../../../fixtures/baselines/landing.json" with { type: "text" };
import { FORMAT, readRecord } from "../../base/files/records.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { METHODS } from "../../problem/language/settings.ts";
import { type Figures, figuresSchema } from "./bench_record.ts";

const tolerance = (value: number): z.ZodDefault<z.ZodNumber> => z.number().min(0).default(value);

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
  }).prefault({}),
  /** By method and by N, the figures of the first N cases. */
  methods: z.partialRecord(
    z.enum(METHODS),
    z.record(z.string().regex(/^[1-9]\d*$/), figuresSchema),
  ),
  /** For each adapter and each row of the benchmark, its speed as a multiple of the reference's. */
  speedups: z.record(z.string(), z.record(z.string(), z.number())),
});

export type Baseline = z.infer<typeof baselineSchema>;

export function readBaseline(path: string): Promise<Baseline> {
  return readRecord(
    path,
    baselineSchema,
    "Mend it, or remove it and write a new one with --update-baseline.",
  );
}

/** A hash of the problem without its name, description, requirements and solver settings. */
export function fingerprintOf({ definition }: Problem): string {
  const { name: _, description: __, requirements: ___, solver: ____, ...model } = definition;
  const sections = Object.entries(model).filter(([key]) => key !== "$schema").sort(([a], [b]) =>
    a < b ? -1 : 1
  );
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
  method: typeof METHODS[number],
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
