import { createHash } from "node:crypto";
import * as z from "zod";
import landing from "../../../fixtures/baselines/landing.json" with { type: "text" };
import { FORMAT, readRecord } from "../../base/files/records.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { METHODS } from "../../problem/language/settings.ts";
import { figuresSchema } from "./bench_record.ts";

const share = (value: number): z.ZodDefault<z.ZodNumber> => z.number().min(0).default(value);

const expectedSchema = figuresSchema.extend({
  /** `gpu` has another preconditioner. Null if it was not measured, and absent if one count serves all. */
  gpu_inner_iterations: z.number().nullable().optional(),
});

export type Expected = z.infer<typeof expectedSchema>;

export const baselineSchema = z.object({
  format: z.literal(FORMAT),
  problem: z.string(),
  fingerprint: z.string(),
  /** As shares of the baseline's figures. docs/benchmark.md says how each is applied. */
  tolerances: z.object({
    converged: share(0.002),
    iterations: share(0.2),
    fuel_mean: share(0.003),
    fuel_std: share(0.1),
    fuel_percentiles: share(0.006),
    speedup: share(0.5),
  }).prefault({}),
  /** For each method, the figures of the first so many cases. */
  methods: z.partialRecord(
    z.enum(METHODS),
    z.record(z.string().regex(/^[1-9]\d*$/), expectedSchema),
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

/** Changes with the equations, the numbers and the dispersions, but not with what is only said about them. */
export function fingerprintOf({ definition }: Problem): string {
  const { name: _, description: __, requirements: ___, solver: ____, ...matter } = definition;
  const sections = Object.entries(matter).filter(([key]) => key !== "$schema").sort(([a], [b]) =>
    a < b ? -1 : 1
  );
  return createHash("sha256").update(JSON.stringify(sections)).digest("hex").slice(0, 16);
}

/** The baseline that ships with Softland, if it is this problem's. */
export function builtInBaseline(problem: Problem): Baseline | undefined {
  const baseline = baselineSchema.parse(JSON.parse(landing));
  return baseline.fingerprint === fingerprintOf(problem) ? baseline : undefined;
}

/** The figures of the most cases that a baseline has for a method, but of no more than `most`. */
export function largestUpTo(
  baseline: Baseline | undefined,
  method: typeof METHODS[number],
  most: number,
): [cases: number, Expected] | undefined {
  const sizes = Object.entries(baseline?.methods[method] ?? {}).map((
    [size, figures],
  ): [number, Expected] => [+size, figures]);
  return sizes.filter(([size]) => size <= most).sort(([a], [b]) => a - b).at(-1);
}

/** The result that a study is about: `fuel`, or else the cost. */
export function mainOutput({ outputs }: Problem): string {
  return outputs.some(({ name }) => name === "fuel") ? "fuel" : "cost";
}
