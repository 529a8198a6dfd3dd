import * as z from "zod";
import { BACKENDS } from "../../backends/choice/backends.ts";
import { LAYOUTS } from "../../backends/gpu/layout.ts";
import { METHODS } from "../../problem/language/settings.ts";

const figure = z.number().nullable();

/** The figures of a set of cases that a baseline keeps. "Fuel" is the problem's main output. */
export const figuresSchema = z.object({
  converged: z.int().min(0),
  scp_iterations: z.number(),
  inner_iterations: z.number(),
  fuel_mean: figure,
  fuel_std: figure,
  fuel_p05: figure,
  fuel_p50: figure,
  fuel_p95: figure,
});
export type Figures = z.infer<typeof figuresSchema>;

/** One line of bench.csv, with its columns in this order. */
export const rowSchema = z.object({
  backend: z.enum(BACKENDS),
  method: z.enum(METHODS),
  layout: z.enum(LAYOUTS).nullable(),
  workgroup_size: z.int().nullable(),
  batch_size: z.int(),
  /** The median time of the repeats, then their minimum, maximum and range. */
  solve_seconds: z.number(),
  solve_seconds_min: z.number(),
  solve_seconds_max: z.number(),
  solve_seconds_spread: z.number(),
  repeats: z.int(),
  /** False where the serial time is extrapolated. Such a row has no figures. */
  measured: z.boolean(),
  setup_seconds: z.number(),
  /** The reference back end's time for the same method and batch, divided by this row's. */
  speedup: figure,
}).extend(figuresSchema.partial().shape).extend({
  /** For `simd`: how it ran. An earlier release had only WebAssembly. */
  vectors: z.enum(["native", "wasm"]).nullish(),
});
export type BenchRow = z.infer<typeof rowSchema>;

/** What a benchmark adds to summary.json. */
export const benchSchema = z.object({
  rows: z.array(rowSchema),
  adapter: z.object({ name: z.string(), hardware: z.boolean() }).nullable(),
  cores: z.int(),
  /** The batch size from which each parallel back end stays ahead of the reference, if there is one. */
  crossovers: z.array(
    rowSchema.pick({ backend: true, method: true, layout: true }).extend({ batch_size: figure }),
  ),
  /** The relative excess over the best known optima: fuel / optimum − 1. */
  optima: z.array(
    z.object({
      method: z.enum(METHODS),
      cases: z.int(),
      converged: z.int(),
      mean_excess: figure,
      worst_excess: figure,
    }),
  ),
  /** For each method and GPU layout, at its largest workgroup and batch: the device's own seconds in each stage, by its timestamps. */
  stages: z.array(
    rowSchema.pick({ method: true, layout: true, workgroup_size: true, batch_size: true })
      .extend({ seconds: z.record(z.string(), z.number()) }),
  ).default([]),
  /** The GPU's configurations that failed, with the cause. Their rows up to then are kept. */
  failures: z.array(z.string()).default([]),
  /** The back ends and layouts that have no rows, and why. */
  not_run: z.array(z.string()),
  /** The baseline's name, the number of figures compared with it, and those outside its tolerances. */
  baseline: z.string().nullable(),
  compared: z.int(),
  regressions: z.array(z.string()),
  /** Each thing that was held against the baseline, with its regressions if it has any. */
  checks: z.array(z.object({ name: z.string(), failure: z.string().optional() })).default([]),
  /** How the problem differs from the baseline's. */
  changes: z.array(z.string()).default([]),
  /** Rows that were timed slow, but not consistently so when timed again. */
  doubts: z.array(z.string()).default([]),
  notes: z.array(z.string()),
  /** The baseline's figures for the folder's runs. */
  expected: figuresSchema.nullable(),
});
export type BenchRecord = z.infer<typeof benchSchema>;
