import type { Problem } from "../../problem/language/problem.ts";
import { farFromZero } from "../../transcription/scaling/auto_scaler.ts";
import { type Job, OUTCOME } from "../../methods/scp/backend.ts";
import { markDependentRows } from "../../methods/scp/dependence.ts";
import { type AttemptRunner, runnerHere } from "../../solver/attempts/scp_tools.ts";
import { attemptFrom, centredOn } from "../../solver/starts/scp_starts.ts";
import type { Attempt } from "../../solver/attempts/scaler.ts";
import type { NominalSolution } from "../../solver/nominal/nominal_solution.ts";
import { followsNodes, type SolveResult } from "../../solver/attempts/result.ts";
import { type Finisher, openFinisher } from "../../solver/running/stubborn_cases.ts";
import { liftedSystem } from "../../transcription/formulation/lifting.ts";
import { buildModel, type Model, type Scaling } from "../../transcription/model/model.ts";
import {
  buildSystem,
  type System,
  type Trajectory,
} from "../../transcription/formulation/system.ts";
import { counterparts, type Planned, restOfPlan } from "./rest_of_plan.ts";

/** The scales of the states shrink with what is left of the flight, down to this share of the first plan's. */
const LEAST_SHARE = 0.1;
const NEWTON_ITERATIONS = 100;

/** Where re-plans are solved. */
export interface Machinery {
  /** Opens the study's back end for another model. The opener closes it. */
  open(system: System, model: Model, sample: Job): Promise<AttemptRunner>;
  /** For Newton's method. With none it works in this thread. */
  workers: number;
}

/** One re-plan, as a case of a remainder. */
export interface Task {
  parameters: Float64Array;
  /** The states that it starts from. */
  start: Float64Array;
  /** The plan whose rest is the guess, from `place` on. */
  last: Planned;
  place: number;
  /** The flight's first plan, and the share of that which is left. */
  first: SolveResult;
  shareLeft: number;
  costSize: number;
}

/** Solves one formulation of what is left of a flight. Nothing is opened until it is needed. */
export class RemainderSolver {
  readonly system: System;
  #here: AttemptRunner;
  #isLifted: boolean;
  /** For each variable and each condition, the place of the first plan's that it stands for, or -1. */
  #variables: number[];
  #conditions: number[];
  #runner?: Promise<AttemptRunner>;
  #finisher?: Finisher;

  constructor(
    problem: Problem,
    mayLift: boolean,
    readonly nominal: NominalSolution,
    readonly machinery: Machinery,
  ) {
    const lifted = mayLift ? liftedSystem(problem) : undefined;
    this.system = lifted ?? buildSystem(problem);
    this.#isLifted = lifted !== undefined;
    this.#variables = counterparts(this.system, nominal.system);
    const named = Map.groupBy(nominal.system.conditions.entries(), ([, { name }]) => name);
    this.#conditions = this.system.conditions.map(({ name }, c, all) => {
      const own = named.get(name),
        place = all.slice(0, c).filter((one) => one.name === name).length;
      return own?.[place % own.length][0] ?? -1;
    });
    const isFar = farFromZero(nominal.best.autoScaling);
    const centred = this.#variables.map((i) => isFar[i] ?? false);
    this.#here = runnerHere(this.system, buildModel(this.system, "fast", centred));
    const whole = this.#wholeFlight(), { model, scaler } = this.#here;
    markDependentRows(model, scaler.job(whole.parameters, this.attemptAt(whole)));
  }

  attemptAt(task: Task): Attempt {
    const { guesser, model } = this.#here, { parameters, last, place, start, first } = task;
    const { guess, duals } = restOfPlan(guesser, parameters, last, place, start);
    const from = { ...last.result, points: guess, duals, steps: first.steps };
    return attemptFrom(model, "further", from, this.#scalingOf(task, guess));
  }

  isBrokenAtEnds({ parameters }: Task, { scaling }: Attempt): boolean {
    return this.#here.verifier.flightCheck.brokenAtEnds(parameters, scaling) !== undefined;
  }

  /** A solve that settles on a plan that cannot be flown goes on once, with more steps and tighter tolerances. */
  async onBackend(task: Task, attempt: Attempt): Promise<SolveResult[]> {
    const { system, model, scaler } = this.#here, { parameters } = task;
    this.#runner ??= this.machinery.open(system, model, scaler.job(parameters, attempt));
    const runner = await this.#runner, result = await runner.run(parameters, attempt);
    if (result.outcome !== OUTCOME.converged || this.canBeFlown(task, result)) return [result];
    const { points: guess, duals, weight } = result, toleranceFactor = attempt.toleranceFactor / 4;
    const steps = await runner.verifier.stepsFor(parameters, result, attempt.steps);
    const again = { ...attempt, guess, duals, weight, steps, toleranceFactor };
    return [result, await runner.run(parameters, again)];
  }

  async byNewton({ parameters }: Task, { guess, steps }: Attempt): Promise<SolveResult[]> {
    const { system, nominal, machinery: { workers } } = this;
    this.#finisher ??= openFinisher({ ...nominal, system, isLifted: this.#isLifted }, workers);
    const { history } = await this.#finisher.ask({
      parameters,
      from: { guess, steps, start: "stuck" },
      triesGuess: false,
      maxIterations: NEWTON_ITERATIONS,
    });
    return history;
  }

  /**
   * The solver's test and the flight check, but by the sizes of the whole flight. Those of its last moments would ask for far
   * more than the first plan was held to.
   */
  canBeFlown({ first }: Task, result: SolveResult): boolean {
    const { settings: { fast, check }, constraints } = this.system.problem;
    const { natural, sizes } = first.autoScaling, { outcome, flight } = result;
    return outcome === OUTCOME.converged && flight.finite &&
      constraints.every((_, c) =>
        flight.highest[c] <= fast.limit_tolerance * (sizes[this.#conditions[c]] ?? 1)
      ) &&
      followsNodes(result, natural, check.terminal_tolerance);
  }

  close(): void {
    this.#finisher?.close();
  }

  /** The nominal case as a re-plan at its very start. */
  #wholeFlight(): Task {
    const { system, best } = this.nominal, { nominal, states } = this.system.problem;
    return {
      parameters: Float64Array.from(nominal),
      start: best.points[0].subarray(0, states.length),
      last: { system, result: best },
      ...{ place: 0, first: best, shareLeft: 1, costSize: best.autoScaling.cost },
    };
  }

  /**
   * The first plan's, but a control moves the states less as time runs out, so their scales shrink with it.
   * The cost keeps its size, since what a re-plan gains counts against the cost of the whole flight.
   */
  #scalingOf({ parameters, first, shareLeft, costSize }: Task, guess: Trajectory): Scaling {
    const { states, regions } = this.system, known = first.autoScaling;
    const own = this.#variables.includes(-1)
      ? this.#here.verifier.autoScaler.find(parameters, guess, "fast", true).scales
      : [];
    const scales = this.#variables.map((j, i, { length }) => {
      if (j < 0) return own[i];
      if (i === length - 1) return known.scales[j] * shareLeft;
      return known.scales[j] * (i < states ? Math.max(shareLeft, LEAST_SHARE) : 1);
    });
    // The axes of a ball or a cone share one scale.
    for (const { axes } of regions) {
      const lead = Math.min(...axes.map(({ index }) => index));
      for (const { index } of axes) scales[index] = scales[lead];
    }
    const sizes = this.#conditions.map((c) => known.sizes[c] ?? 1);
    return centredOn(guess, { scales, sizes, cost: costSize, offsets: [], shares: [1] });
  }
}
