import * as z from "zod";
import { LIMITS } from "../limits.ts";

export const METHODS = ["fast", "paper"] as const;
export type Method = typeof METHODS[number];

function positive(value: number, description: string): z.ZodDefault<z.ZodNumber> {
  return z.number().min(1e-12).max(1e12).default(value).describe(description);
}

function count(value: number, max: number, description: string): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(max).default(value).describe(description);
}

const fast = z.strictObject({
  tolerance: positive(0.01, ""),
  feasibility: positive(1e-4, ""),
  max_iterations: count(200, 100_000, ""),
  max_inner_iterations: count(2000, 1_000_000, ""),
  penalty: positive(30, ""),
  limit_tolerance: positive(0.01, ""),
  slots: z.int().optional(),
});
const paper = z.strictObject({
  cost_weight: positive(0.5, ""),
  prox_weight: positive(1, ""),
  penalty: positive(400, ""),
  omega: positive(200, ""),
  rho: positive(1.6, ""),
  epsilon: positive(1e-6, ""),
  violation_weight: positive(2, ""),
  step_tolerance: positive(0.01, ""),
  feasibility: positive(1e-4, ""),
  max_iterations: count(25, 100_000, ""),
  max_inner_iterations: count(2500, 1_000_000, ""),
  inner_absolute_tolerance: z.number().min(0).default(0),
  inner_relative_tolerance: z.number().min(0).default(0),
  limit_tolerance: positive(0.05, ""),
});
const check = z.strictObject({
  terminal_tolerance: positive(0.002, ""),
  term_tolerance: positive(0.002, ""),
  steps: count(48, 4096, ""),
});

export const settingsSchema = z.strictObject({
  nodes: z.int().min(3).max(LIMITS.nodes).default(16),
  steps: z.int().min(1).max(LIMITS.steps).optional(),
  fast: fast.prefault({}),
  paper: paper.prefault({}),
  check: check.prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;
export type SettingsDefinition = z.input<typeof settingsSchema>;
