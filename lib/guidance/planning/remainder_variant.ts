import {
  allowedExcesses,
  type Target,
  targetsOf,
  type Tolerances,
} from "../../flight/check/tolerances.ts";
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
import { buildModel, scaleIn, type Scaling } from "../../transcription/model/model.ts";
import { farFromZero } from "../../transcription/scaling/auto_scaler.ts";
import { counterparts, type RestOf, restOfPlan } from "./rest_of_plan.ts";

/** State scales shrink with the remaining flight, down to this fraction of the first plan's. */
const LEAST_FRACTION = 0.1;

/** One re-plan, as a case of the remainder: the problem of what is left of the flight. */
export interface RemainderCase {
  parameters: Float64Array;
  /** The states at the start of the re-plan. */
  start: Float64Array;
  /** The solution that supplies the guess. */
  last: RestOf;
  /** The flight's first plan, and the fraction of the present phase's normalised time in it that is left. */
  first: AttemptResult;
  fractionLeft: number;
  costSize: number;
}

/**
 * The remainder or its relaxation as a solver variant, with scales and tolerances from a flight's first
 * plan.
 */
export class RemainderVariant {
  readonly system: System;
  readonly tools: Tools;
  readonly variant: Variant;
  /** For each variable and each condition, the index of its counterpart in the whole problem, or -1. */
  #variables: number[];
  #conditions: number[];
  /** The whole problem's. */
  #targets: Target[];

  /** The remainder begins in the whole problem's `phase`. */
  constructor(solver: Solver, configuration: Configuration, readonly phase: number) {
    const { system: whole, nominalSolution: { best } } = solver.setUp;
    const system = this.system = systemOf(configuration);
    this.tools = toolsFor(system, "fast", configuration.isUnstable);
    this.#targets = targetsOf(whole.problem);
    this.#variables = counterparts(system, whole);
    this.#conditions = conditionsIn(system, whole);
    const isFar = farFromZero(best.autoScaling);
    const model = buildModel(system, "fast", this.#variables.map((i) => isFar[i] ?? false));
    this.variant = solver.variantOf(configuration);
    const { scaler } = this.variant.equip(model, {}, this.tools);
    const wholeFlight: RemainderCase = {
      parameters: Float64Array.from(system.problem.nominal),
      start: best.points[best.points.mesh.firsts[phase]].subarray(0, system.problem.states.length),
      last: { system: whole, result: best, phase, from: 0 },
      first: best,
      fractionLeft: 1,
      costSize: best.autoScaling.cost,
    };
    markDependentRows(model, scaler.job(wholeFlight.parameters, this.attemptAt(wholeFlight)));
  }

  attemptAt(one: RemainderCase): ScpAttempt {
    const { parameters, last, start, first } = one;
    const { guess, duals } = restOfPlan(this.tools.guesser, parameters, last, start);
    const moved = { ...last.result, points: guess, duals, steps: first.steps };
    return attemptFrom(this.system.problem.settings, "further", moved, this.#scalingOf(one, guess));
  }

  /**
   * A re-plan is checked against the tolerances of its whole flight, since tolerances derived from a
   * short remainder would be far tighter. A relaxed plan has no final values, so `drifts` bound the
   * difference between its flight and its last node.
   */
  tolerancesOf({ tolerances, autoScaling }: AttemptResult): Tolerances {
    const { problem } = this.system;
    const { states, constraints, settings: { check } } = problem;
    const limitSizes = constraints.map(({ origin }) =>
      origin === undefined ? 1 : tolerances.limitSizes[origin]
    );
    // A final value that held a design value was a condition in the whole flight, and has no size from there.
    const stateSizes = this.tools.verifier.flightCheck.rule.targets.map(({ entries }) =>
      tolerances.stateSizes[this.#targets.findIndex((one) => one.entries.includes(entries[0]))] ??
        autoScaling.magnitudes.variables[entries[0]]
    );
    return {
      stateSizes,
      misses: this.tools.verifier.flightCheck.rule.targets.map(({ stated }, i) =>
        stated ?? check.terminal_tolerance * stateSizes[i]
      ),
      limitSizes,
      excesses: allowedExcesses(problem, "fast", limitSizes),
      drifts: states.map((_, i) => check.terminal_tolerance * autoScaling.magnitudes.variables[i]),
    };
  }

  /**
   * The first plan's scaling, with the state scales shrunk, since controls move the states less as time
   * runs out. The cost's scale does not shrink, since a re-plan's gain counts against the cost of the
   * whole flight.
   */
  #scalingOf(
    { parameters, first, fractionLeft, costSize }: RemainderCase,
    guess: Trajectory,
  ): Scaling {
    const { states, regions, firstQuadrature, isConstant, phaseClock, problem: { phases } } =
      this.system;
    const known = first.autoScaling;
    const dilation = this.#variables.length - 1;
    const own = this.#variables.includes(-1)
      ? this.tools.verifier.autoScaler.find(parameters, guess, "fast", true).scales
      : [];
    const shrinks = (i: number): boolean =>
      phases.length === 1 ? i < states && i !== phaseClock : i < firstQuadrature && !isConstant[i];
    const byPhase = phases.map((_, p) => {
      const left = p === 0 ? fractionLeft : 1;
      const scales = this.#variables.map((j, i) =>
        j < 0 ? own[i] : scaleIn(known, this.phase + p, j) *
          (i === dilation ? left : shrinks(i) ? Math.max(left, LEAST_FRACTION) : 1)
      );
      // All axes of a ball or a cone must have the same scale, for its projection to hold.
      for (const { axes } of regions.filter(({ phase }) => phase === p)) {
        const lead = Math.min(...axes.map(({ index }) => index));
        for (const { index } of axes) scales[index] = scales[lead];
      }
      return scales;
    });
    const scales = byPhase[0].map((_, i) => Math.max(...byPhase.map((one) => one[i])));
    const factors = byPhase.map((one) => one.map((scale, i) => scale / scales[i]));
    return centredOn(guess, {
      scales,
      sizes: this.#conditions.map((c) => known.sizes[c] ?? 1),
      cost: costSize,
      offsets: [],
      phaseFractions: factors.map((one) => one[dilation]),
      phaseFactors: phases.length > 1 ? factors.flat() : [],
    });
  }
}

/**
 * For each condition, the index of its counterpart in `whole`, or -1. Constraints record their `origin`.
 * Conditions that the formulation adds, as for a peak or a trigger, are matched by name and order.
 */
function conditionsIn({ conditions, problem: { constraints } }: System, whole: System): number[] {
  const added = [...whole.conditions.keys()].slice(whole.problem.constraints.length);
  return conditions.map(({ name }, c) => {
    if (c < constraints.length) return constraints[c].origin ?? -1;
    const named = added.filter((other) => whole.conditions[other].name === name);
    const before = conditions.slice(constraints.length, c).filter((one) => one.name === name);
    return named[before.length % named.length] ?? -1;
  });
}
