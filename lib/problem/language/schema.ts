import * as z from "zod";
import { suggest } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import type { ProblemDefinition } from "./definition.ts";
import { foreignMark } from "./pasted_text.ts";
import { settingsSchema } from "./settings.ts";
import { isTree, type Path, type Source, type Tree } from "./source.ts";

const scalar = z.union([z.number(), z.string()], "Expected a finite number or an expression.");
const expression = z.union(
  [
    scalar,
    z.array(z.union([scalar, z.array(scalar)], "Expected a finite number or an expression.")),
  ],
  "Expected a finite number, an expression, or a list of these.",
);
const boundary = z.union(
  [scalar, z.array(scalar.nullable())],
  "Expected a finite number, an expression, or a list of these with null for a free entry.",
);
const range = z.tuple([scalar, scalar], "Expected [min, max].");
const pair = z.tuple([z.string(), z.string()], 'Expected two in quotes, as ["r[0]", "r[2]"].');
const size = z.int().min(1).max(LIMITS.vectorSize).optional();
const probability = z.number().gt(0).lt(1);

function named<T extends z.ZodType>(value: T, description: string): z.ZodOptional<z.ZodRecord> {
  return z.record(z.string(), value).optional().describe(description);
}

const guess = z.union(
  [
    expression,
    z.strictObject({ from: expression, to: expression }),
    z.strictObject({ through: z.array(expression) }),
  ],
  "Expected one value, {from, to} or {through: [...]}.",
);

const control = z.strictObject({
  size,
  guess: guess.optional(),
  scale: expression.optional(),
});

const grid = z.union(
  [z.array(scalar), scalar],
  "Expected a list of numbers, or a column of the file.",
);
const table = z.strictObject({
  x: grid.describe("The grid of the first argument, or its column in the file."),
  y: grid.optional().describe("The grid of the second argument, or its column in the file."),
  values: expression.describe(
    "One for each x, or with y a row for each x; or their column in the file.",
  ),
  file: z.string().optional().describe(
    "Delimited text, JSON lines or a workbook, beside this file.",
  ),
  sheet: scalar.optional().describe("The workbook's sheet."),
});

const constraint = z.union(
  [
    z.string(),
    z.strictObject({
      when: z.string().optional(),
      holds: z.string(),
      tolerance: scalar.optional().describe(
        "The excess that is allowed, in the unit of the two sides.",
      ),
    }),
  ],
  "Expected a comparison, or {when, holds, tolerance}.",
);

const phase = z.strictObject({
  duration: z.union(
    [scalar, z.strictObject({ guess: scalar, min: scalar.optional(), max: scalar.optional() })],
    "Expected a value, or {guess, min, max}.",
  ),
  define: named(expression.nullable(), "Merged over the top level's. null removes one."),
  dynamics: named(expression.nullable(), "Merged over the top level's."),
  constraints: named(constraint.nullable(), "Merged over the top level's. null removes one."),
  jump: named(expression, "New values of states as the phase begins."),
  guess: named(guess, "Guesses for states and controls within the phase."),
  nodes: z.int().min(2).max(LIMITS.nodes).optional(),
});

const dispersion = z.strictObject({
  uniform: z.strictObject({ min: expression, max: expression }),
  normal: z.strictObject({
    mean: expression,
    sigma: expression,
    covariance: z.array(z.array(scalar)),
    min: expression,
    max: expression,
  }).partial(),
  lognormal: z.strictObject({
    median: expression.optional(),
    mu: expression.optional().describe("The mean of the logarithm."),
    sigma: expression.describe("The standard deviation of the logarithm."),
  }),
  triangular: z.strictObject({ min: expression, mode: expression.optional(), max: expression }),
  discrete: z.strictObject({
    values: z.array(expression).describe("The values that the parameter may take."),
    weights: z.array(scalar).optional().describe("How likely each is. By default all alike."),
  }),
  rotation: z.strictObject({
    sigma: expression.describe("The standard deviation of the rotation vector, in radians."),
  }),
}).partial();

const requirement = z.union([
  z.string(),
  z.strictObject({
    holds: z.string(),
    probability: probability.optional(),
    confidence: probability.optional(),
  }),
], "Expected a comparison, or {holds, probability, confidence}.");

const feedback = z.union([
  z.boolean(),
  z.strictObject({
    errors: named(expression, "For a state, the error that is as bad as each effort."),
    efforts: named(expression, "For a control, the correction that is as bad as each error."),
    law: named(expression, "For a control, its command. It may call planned(e)."),
  }),
], "Expected true, false, {errors, efforts} or {law}.");

const event = z.strictObject({
  when: z.string().describe("The event fires once, when this first holds."),
  set: named(expression, "New values of parameters, or of the vehicle's states."),
  replan: z.boolean().optional().describe("Plan again at once."),
});

const simulation = z.strictObject({
  hidden: z.union([z.array(z.string()), z.string()], "Expected a list of parameters' names.")
    .optional().describe("Parameters that the planner takes at their nominal values."),
  states: named(
    z.strictObject({ size, initial: expression.optional() }),
    "States that only the vehicle has.",
  ),
  stops: named(
    z.tuple(
      [expression.nullable(), expression.nullable()],
      "Expected [min, max], with null for no stop on a side.",
    ),
    "The least and the most that a state can physically be.",
  ),
  processes: named(
    z.strictObject({
      size,
      sigma: expression.describe("The standard deviation."),
      time: scalar.describe("The correlation time."),
    }),
    "Stationary first-order Gauss-Markov noise.",
  ),
  define: named(expression, "The true vehicle's definitions, merged over the planner's."),
  dynamics: named(expression, "The true vehicle's equations, merged over the planner's."),
  constraints: named(
    constraint.nullable(),
    "The true vehicle's limits, merged over the planner's. null removes one.",
  ),
  navigation: named(expression, "What guidance sees of a state. It may call noise(sigma)."),
  feedback: feedback.optional().describe(
    "Track the plan with linear feedback, or by your own law.",
  ),
  period: scalar.optional().describe("The cycle of navigation and feedback."),
  replan: scalar.optional().describe("The period at which guidance plans again."),
  latency: scalar.optional().describe("The time until a plan that is made in flight takes effect."),
  ends: named(z.string(), "For a phase, a comparison that ends it in place of the planned time."),
  events: named(event, "What happens once in a flight, such as a failure or a divert."),
  until: z.string().optional().describe("A comparison that ends the flight."),
  overtime: scalar.optional().describe("How long the vehicle flies on after its plan."),
});

/** The shape of a problem file. What its expressions mean is checked when they are compiled. */
export const problemSchema = z.strictObject({
  $schema: z.string().optional(),
  name: z.string().optional(),
  description: z.string().optional(),
  extends: z.string().optional().describe("A built-in name or a file to start from."),
  parameters: named(expression, "Numbers, vectors, or expressions of other parameters."),
  tables: named(table, "Functions of one or two arguments, given by their values on a grid."),
  time: z.strictObject({
    initial: scalar.describe("The time at the start. Zero by default."),
    final: scalar.describe("A fixed final time."),
    guess: scalar.describe("A guess of a free final time."),
    max: scalar.describe("The latest final time."),
    step: range.describe("Bounds on the duration of an interval."),
    dilation: range.describe("Bounds on the rate of time against normalised time."),
  }).partial().optional(),
  states: named(
    control.extend({
      initial: boundary.optional(),
      final: boundary.optional(),
      tolerance: expression.optional().describe(
        "The final miss that is allowed: its norm, or a list for its entries.",
      ),
    }),
    "The states, with their boundary values.",
  ),
  controls: named(control, "The controls."),
  define: named(expression, "Named sub-expressions."),
  dynamics: named(expression, "The time derivative of each state."),
  constraints: named(constraint, "Comparisons that hold at all times, or at a point."),
  design: named(
    control.extend({ guess: expression.optional() }),
    "Constants that the solver chooses.",
  ),
  phases: named(phase, "The phases of the flight, in order."),
  minimize: scalar.optional().describe("An expression at the final time."),
  maximize: scalar.optional().describe("An expression at the final time."),
  outputs: named(expression, "Expressions at the final time, one result column each."),
  dispersions: named(dispersion, "The distribution of each parameter that varies."),
  requirements: named(requirement, "Comparisons of outputs, cost and final_time."),
  simulate: simulation.optional().describe("Flies each plan with a vehicle that is not the model."),
  units: named(
    z.string().max(40),
    "Labels for t, cost and anything that has a name. Nothing is converted.",
  ),
  report: z.strictObject({
    footprint: pair.describe("The two entries of states over which the ends of flights are drawn."),
    paths: z.array(pair).max(LIMITS.reported).describe(
      "Pairs of expressions to draw the paths in.",
    ),
    series: z.array(z.string()).max(LIMITS.reported).describe(
      "Expressions to draw against time, and to add to trajectories.csv.",
    ),
  }).partial().optional().describe("What the report draws beside its own choice."),
  solver: settingsSchema.optional(),
});

type Issue = z.core.$ZodIssue;

/** The merged tree as a definition, or an error for the first thing wrong with its shape. */
export function checkShape(source: Source): ProblemDefinition {
  for (const { tree } of source.layers) refuseUnknownNulls(source, tree, []);
  const { error } = problemSchema.safeParse(source.tree);
  if (error === undefined) return source.tree as ProblemDefinition;
  const issues = error.issues.flatMap(unwrap);
  // A misspelt key also shows as a missing one, and the spelling is the better clue.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue.code === "unrecognized_keys") {
    const [key] = issue.keys;
    const remedy = /^units?$/.test(key) && issue.path.length > 0
      ? "Units stand at the top level, as in units: { r: m }."
      : foreignMark(key) ?? suggest(key, keysAt(problemSchema, issue.path));
    throw source.error([...issue.path, key], `Unknown key "${key}". ${remedy}`);
  }
  throw source.error(issue.path, explain(issue, valueAt(source.tree, issue.path)));
}

/** Merging drops a key that is null, so a misspelt one would go unseen. */
function refuseUnknownNulls(source: Source, tree: Tree, path: Path): void {
  for (const [key, value] of Object.entries(tree)) {
    if (isTree(value) && path.length < LIMITS.nesting) {
      refuseUnknownNulls(source, value, [...path, key]);
    }
    const known = value === null ? keysAt(problemSchema, path) : [];
    if (known.length === 0 || known.includes(key) || key === "$schema") continue;
    throw source.error(
      [...path, key],
      `Unknown key "${key}". ${foreignMark(key) ?? suggest(key, known)}`,
    );
  }
}

/** Looks inside the alternative of a union that the user evidently meant. */
function unwrap(issue: Issue): Issue[] {
  if (issue.code !== "invalid_union") return [issue];
  const [meant] = issue.errors.map((issues) => issues.flatMap(unwrap))
    .filter((issues) =>
      issues.some(({ path, code }) => path.length > 0 || code === "unrecognized_keys")
    )
    .sort((a, b) => a.length - b.length);
  return meant?.map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue];
}

function explain(issue: Issue, value: unknown): string {
  const mark = typeof value === "string" && foreignMark(value);
  if (mark) return `"${value.slice(0, 60)}" cannot be read. ${mark}`;
  if (value === undefined) return "This key is missing. Add it.";
  if (typeof value === "number" && !Number.isFinite(value)) {
    return `${value} is not a finite number. Write a finite one, or leave the limit out.`;
  }
  const found = isTree(value) ? "keys" : JSON.stringify(value)?.slice(0, 60);
  if (issue.code === "too_big" || issue.code === "too_small") {
    if (issue.origin !== "array") {
      const [side, bound] = issue.code === "too_big"
        ? [issue.inclusive ? "at most" : "below", issue.maximum]
        : [issue.inclusive ? "at least" : "above", issue.minimum];
      return `${found} is out of range. Give a number that is ${side} ${bound}.`;
    }
    if (issue.path[0] === "report") {
      return `Expected two for a pair, and at most ${LIMITS.reported} paths or series. Found ${found}.`;
    }
    return `Expected [min, max]. Found ${found}.`;
  }
  if (issue.code !== "invalid_type" || issue.expected === "tuple") {
    return `${issue.message} Found ${found}.`;
  }
  const words: Record<string, string> = {
    int: "a whole number",
    number: "a number",
    boolean: "true or false",
    string: "text",
    array: "a list",
  };
  return `Expected ${
    words[issue.expected] ?? "keys with values, as {key: value}"
  }. Found ${found}.`;
}

function valueAt(tree: unknown, path: Path): unknown {
  return path.reduce((value, step) => Reflect.get(Object(value), step), tree);
}

function keysAt(schema: z.core.$ZodType, path: Path): string[] {
  if (
    schema instanceof z.ZodOptional || schema instanceof z.ZodNullable ||
    schema instanceof z.ZodPrefault
  ) {
    return keysAt(schema.unwrap(), path);
  }
  if (schema instanceof z.ZodUnion) return schema.options.flatMap((one) => keysAt(one, path));
  if (schema instanceof z.ZodRecord) {
    return path.length > 0 ? keysAt(schema.valueType, path.slice(1)) : [];
  }
  if (!(schema instanceof z.ZodObject)) return [];
  if (path.length === 0) return Object.keys(schema.shape).filter((key) => key !== "$schema");
  return keysAt(schema.shape[path[0] as string], path.slice(1));
}
