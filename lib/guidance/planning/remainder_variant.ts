import type { Tolerances } from "../../flight/check/tolerances.ts";
import { markDependentRows } from "../../methods/scp/dependence.ts";
import type { ScpAttempt } from "../../solver/attempts/attempt.ts";
import { type Configuration, systemOf } from "../../solver/attempts/configuration.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import { type Tools, toolsFor } from "../../solver/attempts/tools.ts";
import type { Solver } from "../../solver/running/solver.ts";
import type { Variant } from "../../solver/running/variant.ts";
import { attemptFrom, centredOn } from "../../solver/starts/scp_starts.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import { buildModel, type Scaling } from "../../transcription/model/model.ts";
import { farFromZero } from "../../transcription/scaling/auto_scaler.ts";
import { counterparts, restOfPlan } from "./rest_of_plan.ts";

/** The scales of the states shrink with what is left of the flight, down to this fraction of the first plan's. */
const LEAST_FRACTION = 0.1;

/** One re-plan, as a case of a remainder. */
export interface RemainderCase {
  parameters: Float64Array;
  /** The states that it starts from. */
  start: Float64Array;
  /** The solution whose rest is the guess, from the normalised time `from` on. */
  last: { system: System; result: AttemptResult };
  from: number;
  /** The flight's first plan, and the fraction of that which is left. */
  first: AttemptResult;
  fractionLeft: number;
  costSize: number;
}

/** The remainder or its relaxation, as a variant of the solver. It carries scales and tolerances over from first plans. */
export class RemainderVariant {
  readonly system: System;
  readonly tools: Tools;
  readonly variant: Variant;
  /** For each variable and each condition, the place of the whole problem's that it stands for, or -1. */
  #variables: number[];
  #conditions: number[];

  constructor(solver: Solver, configuration: Configuration) {
    const { system: whole, nominalSolution: { best } } = solver.setUp;
    const system = this.system = systemOf(configuration);
    this.tools = toolsFor(system, "fast");
    this.#variables = counterparts(system, whole);
    this.#conditions = conditionsIn(system, whole);
    const isFar = farFromZero(best.autoScaling);
    const model = buildModel(system, "fast", this.#variables.map((i) => isFar[i] ?? false));
    this.variant = solver.variantOf(configuration);
    const { scaler } = this.variant.equip(model, {}, this.tools);
    const wholeFlight: RemainderCase = {
      parameters: Float64Array.from(system.problem.nominal),
      start: best.points[0].subarray(0, system.problem.states.length),
      last: { system: whole, result: best },
      from: 0,
      first: best,
      fractionLeft: 1,
      costSize: best.autoScaling.cost,
    };
    markDependentRows(model, scaler.job(wholeFlight.parameters, this.attemptAt(wholeFlight)));
  }

  attemptAt(one: RemainderCase): ScpAttempt {
    const { parameters, last, from, start, first } = one;
    const { guess, duals } = restOfPlan(this.tools.guesser, parameters, last, from, start);
    const moved = { ...last.result, points: guess, duals, steps: first.steps };
    return attemptFrom(this.system.problem.settings, "further", moved, this.#scalingOf(one, guess));
  }

  /**
   * A re-plan is held to the tolerances of its whole flight. Those of its last moments alone would ask for far
   * more than the first plan had to meet. A relaxed one has no final values, so its end is held to its last node.
   */
  tolerancesOf({ tolerances, autoScaling }: AttemptResult): Tolerances {
    const { states, constraints, settings: { fast, check } } = this.system.problem;
    return {
      stateSizes: tolerances.stateSizes,
      limitSizes: constraints.map(({ origin }) =>
        origin === undefined ? 1 : tolerances.limitSizes[origin]
      ),
      terminal: check.terminal_tolerance,
      limit: fast.limit_tolerance,
      drifts: states.map((_, i) => check.terminal_tolerance * autoScaling.magnitudes.variables[i]),
    };
  }

  /**
   * The first plan's scaling, but a control moves the states less as time runs out, so their scales shrink with it.
   * The cost keeps its size, since what a re-plan gains counts against the cost of the whole flight.
   */
  #scalingOf(
    { parameters, first, fractionLeft, costSize }: RemainderCase,
    guess: Trajectory,
  ): Scaling {
    const { states, regions } = this.system;
    const known = first.autoScaling;
    const own = this.#variables.includes(-1)
      ? this.tools.verifier.autoScaler.find(parameters, guess, "fast", true).scales
      : [];
    const scales = this.#variables.map((j, i, { length }) => {
      if (j < 0) return own[i];
      if (i === length - 1) return known.scales[j] * fractionLeft;
      return known.scales[j] * (i < states ? Math.max(fractionLeft, LEAST_FRACTION) : 1);
    });
    // The axes of a ball or a cone have one scale.
    for (const { axes } of regions) {
      const lead = Math.min(...axes.map(({ index }) => index));
      for (const { index } of axes) scales[index] = scales[lead];
    }
    const sizes = this.#conditions.map((c) => known.sizes[c] ?? 1);
    return centredOn(guess, { scales, sizes, cost: costSize, offsets: [], phaseFractions: [1] });
  }
}

/** A constraint knows its origin. The conditions that a formulation adds, as for a peak or a trigger, go by name and order. */
function conditionsIn({ conditions, problem: { constraints } }: System, whole: System): number[] {
  const added = [...whole.conditions.keys()].slice(whole.problem.constraints.length);
  return conditions.map(({ name }, c) => {
    if (c < constraints.length) return constraints[c].origin ?? -1;
    const named = added.filter((other) => whole.conditions[other].name === name);
    const before = conditions.slice(constraints.length, c).filter((one) => one.name === name);
    return named[before.length % named.length] ?? -1;
  });
}
