import {
  allowedExcesses,
  type Target,
  targetsOf,
  type Tolerances,
} from "../../flight/check/tolerances.ts";
import { markDependentRows } from "../../methods/scp/dependence.ts";
import type { Job } from "../../methods/scp/backend.ts";
import { metricAt } from "../../methods/scp/metric.ts";
import type { Scaler } from "../../solver/attempts/scaler.ts";
import type { ScpAttempt } from "../../solver/attempts/attempt.ts";
import { type Configuration, systemOf } from "../../solver/attempts/configuration.ts";
import type { AttemptResult } from "../../solver/attempts/result.ts";
import { type Tools, toolsFor } from "../../solver/attempts/tools.ts";
import type { Solver } from "../../solver/running/solver.ts";
import type { Variant } from "../../solver/running/variant.ts";
import { attemptFrom, centredOn, scalingAfter } from "../../solver/starts/scp_starts.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import { buildModel, type Model, type Scaling } from "../../transcription/model/model.ts";
import { farFromZero } from "../../transcription/scaling/auto_scaler.ts";
import type { RemainderCase } from "./remainder_case.ts";
import { counterparts, restOfPlan } from "./rest_of_plan.ts";

/** The metric is found along the nominal flight, where ratio⁰, ratio¹, ... of the phase's time is left. */
const STATIONS = { ratio: Math.SQRT1_2, last: 8 };
/** A relaxed plan's duals grow with its shortfall, so its defects are penalised at least this much more. */
const RELAXED_PENALTY_FACTOR = 10;

/**
 * The remainder or its relaxation as a solver variant, with tolerances from a flight's first
 * plan.
 */
export class RemainderVariant {
  readonly system: System;
  readonly tools: Tools;
  readonly variant: Variant;
  readonly isRelaxed: boolean;
  /** For each variable and each condition, the index of its counterpart in the whole problem, or -1. */
  #variables: number[];
  #conditions: number[];
  /** The whole problem's. */
  #targets: Target[];

  #model: Model;
  #scaler: Scaler;
  #metrics: ReturnType<typeof metricAt>[] = [];

  /** `nominalAt` gives the remainder's nominal case, with a fraction of its first phase's time left. About `jobs` will be solved. */
  constructor(
    solver: Solver,
    configuration: Configuration,
    readonly nominalAt: (left: number) => RemainderCase,
    jobs: number,
  ) {
    const { system: whole, nominalSolution: { best } } = solver.setUp;
    const system = this.system = systemOf(configuration);
    this.tools = toolsFor(system, "fast", configuration.isUnstable);
    this.isRelaxed = configuration.origin.derivations.at(-1)!.kind === "relaxation";
    this.#targets = targetsOf(whole.problem);
    this.#variables = counterparts(system, whole);
    this.#conditions = conditionsIn(system, whole);
    const isFar = farFromZero(best.autoScaling);
    const model = this.#model = buildModel(
      system,
      "fast",
      this.#variables.map((i) => isFar[i] ?? false),
    );
    this.variant = solver.variantOf(configuration, jobs);
    this.#scaler = this.variant.equip(model, {}, this.tools).scaler;
    markDependentRows(model, this.#nominalJob(1));
  }

  /** An attempt from the rest of the last plan and its duals, with the metric and the active limits of the nearest station. */
  async attemptAt(one: RemainderCase): Promise<ScpAttempt> {
    const station = Math.min(
      Math.max(Math.round(Math.log(one.timeFraction) / Math.log(STATIONS.ratio)), 0),
      STATIONS.last,
    ) || 0;
    this.#metrics[station] ??= metricAt(
      this.#model,
      this.#nominalJob(STATIONS.ratio ** station),
      () => Promise.resolve(),
    );
    return {
      ...this.#unconditioned(one),
      ...await this.#metrics[station],
    };
  }

  #nominalJob(left: number): Job {
    const one = this.nominalAt(left);
    return this.#scaler.job(one.parameters, this.#unconditioned(one));
  }

  #unconditioned(one: RemainderCase): ScpAttempt {
    const { parameters, last, start, first } = one;
    const { guess, duals } = restOfPlan(this.tools.guesser, parameters, last, start);
    const { settings } = this.system.problem;
    const moved = { ...last.result, points: guess, duals, steps: first.steps, weight: undefined };
    const attempt = {
      ...attemptFrom(settings, "warm", moved, this.#scalingOf(one, guess)),
      kind: "further" as const,
    };
    if (this.isRelaxed) {
      attempt.penaltyFactor = Math.max(attempt.penaltyFactor!, RELAXED_PENALTY_FACTOR);
    }
    return attempt;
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
   * The variables have the scales of the guess. The limits and the cost keep those of the first plan, since a
   * re-plan is held to the whole flight's tolerances, and its gain counts against the whole cost.
   */
  #scalingOf({ parameters, first, costSize }: RemainderCase, guess: Trajectory): Scaling {
    const { states, firstIntegral } = this.system;
    const own = this.tools.verifier.autoScaler.find(parameters, guess, "fast", true);
    const { sizes } = scalingAfter(first);
    // The integral of the slacks is zero in a guess, and is in units of shortfall.
    const scales = own.scales.map((scale, i) =>
      i >= firstIntegral && i < states && this.#variables[i] < 0 ? 1 : scale
    );
    return centredOn(guess, {
      ...own,
      scales,
      cost: costSize,
      sizes: this.#conditions.map((c) => sizes[c] ?? 1),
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
