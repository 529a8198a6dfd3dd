import * as z from "zod";
import { LIMITS } from "../../limits.ts";

export const METHODS = ["fast", "paper"] as const;
export type Method = typeof METHODS[number];

export const DEFAULT_NODES = 16;
export const DEFAULT_TOLERANCE = 0.01;

const POSITIVE = z.number().min(1e-12).max(1e12);
const MOST_ITERATIONS = 100_000;

function positive(value: number, description: string): z.ZodDefault<z.ZodNumber> {
  return POSITIVE.default(value).describe(description);
}

function fraction(value: number, description: string): z.ZodDefault<z.ZodNumber> {
  return z.number().min(0).lt(1).default(value).describe(description);
}

function count(value: number, max: number, description: string): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(max).default(value).describe(description);
}

const fast = z.strictObject({
  tolerance: positive(
    DEFAULT_TOLERANCE,
    "Tolerance on the projected gradient, as a fraction of the cost.",
  ),
  feasibility: positive(3e-4, "Tolerance on the scaled defects."),
  limit_tolerance: positive(0.01, "The fraction by which the flight may exceed a limit."),
  max_iterations: count(500, MOST_ITERATIONS, "Iterations of a case, over all its attempts."),
  max_inner_iterations: z.int().min(1).max(MOST_ITERATIONS).optional()
    .describe(
      "Iterations of one subproblem. By default 1,000 in a first attempt from a warm start, and else 120.",
    ),
  inner_tolerance: positive(0.05, "The error of a subproblem's step, as a fraction of that step."),
  prox_weight: positive(2, "The first proximal weight. It adapts from there."),
  penalty: positive(30, "The weight of the exact penalty. It rises with the duals."),
  momentum: fraction(
    0.75,
    "The largest fraction of the last step that is added to the proximal centre.",
  ),
  slots: z.int().min(1).max(64).optional()
    .describe(
      "Path constraints enforced at once in an interval. By default to suit the problem.",
    ),
  warm_start: z.boolean().default(true).describe(
    "Start each case from solved ones near it.",
  ),
});

const paper = z.strictObject({
  step_tolerance: positive(0.035, "Tolerance on the largest entry of the scaled step."),
  feasibility: positive(4.5e-4, "Tolerance on the scaled defects."),
  limit_tolerance: positive(0.05, "The fraction by which the flight may exceed a limit."),
  max_iterations: count(25, MOST_ITERATIONS, "SCP iterations."),
  max_inner_iterations: count(2500, MOST_ITERATIONS, "PIPG iterations of one subproblem."),
  inner_absolute_tolerance: fraction(0, "PIPG's stopping test. With both at zero it is off."),
  inner_relative_tolerance: fraction(0, "PIPG's stopping test, as a fraction of the iterate."),
  inner_check_every: count(25, MOST_ITERATIONS, "PIPG iterations between stopping tests."),
  warm_primal: z.boolean().default(false).describe("Start PIPG from the last step, not from zero."),
  cost_weight: positive(0.95, "The paper's w_cost."),
  prox_weight: positive(1, "The paper's w_prox."),
  penalty: positive(400, "The paper's w_ep."),
  omega: positive(200, "The ratio of PIPG's dual step to its primal step."),
  rho: z.number().min(1).lt(2).default(1.6).describe("PIPG's extrapolation."),
  epsilon: positive(1e-5, "The most that the violation integral may grow in an interval."),
  violation_weight: positive(13, "Multiplies the violation integrand."),
  power_tolerance: positive(1e-4, "The relative change at which the power iteration stops."),
  power_buffer: fraction(0.1, "The relative margin added to the result of the power iteration."),
  max_power_iterations: count(200, MOST_ITERATIONS, "The most power iterations."),
});

const check = z.strictObject({
  terminal_tolerance: positive(
    0.002,
    "The miss of a final value, as a fraction of its state's size.",
  ),
  term_tolerance: positive(
    0.002,
    "The excess over a zero or moving limit, as a fraction of its largest term.",
  ),
  steps: count(32, 4096, "The least Runge-Kutta steps of the flight in an interval."),
});

export const settingsSchema = z.strictObject({
  nodes: z.int().min(3).max(LIMITS.nodes).default(DEFAULT_NODES).describe(
    "Nodes of the trajectory. If none are given, 16 is raised where it costs more than 0.3%.",
  ),
  mesh: z.enum(["even", "adaptive"]).optional().describe(
    "With adaptive, nodes may be placed where the error is. That is the default unless their number is given.",
  ),
  steps: z.int().min(1).max(LIMITS.steps).optional()
    .describe(
      "Runge-Kutta steps in an interval, to begin with. By default as many as the dynamics need.",
    ),
  audit: z.int().min(0).max(LIMITS.runs).optional().describe(
    "Runs that are solved again with more care; 0 for none. By default as many as take about two seconds, or a tenth of the study.",
  ),
  fast: fast.prefault({}),
  paper: paper.prefault({}),
  check: check.prefault({}),
});

export type Settings = z.output<typeof settingsSchema>;
export type SettingsDefinition = z.input<typeof settingsSchema>;
