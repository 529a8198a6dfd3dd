import { flightPlan } from "../../flight/integration/compiled_flight.ts";
import { flightsHere } from "../../flight/integration/pool.ts";
import { LIMITS } from "../../limits.ts";
import { Equations } from "../../methods/interior_point/equations.ts";
import { Newton, type NewtonJob } from "../../methods/interior_point/stages.ts";
import { pauser } from "../../base/threads/pause.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import { Guesser } from "../../transcription/formulation/guess.ts";
import type { System, Trajectory } from "../../transcription/formulation/system.ts";
import { iterationsOf, type Solved, type SolveResult } from "./result.ts";
import { stableSteps, Verifier } from "./verifier.ts";

/** The parts into which samples cut an interval, at first and at most. */
const SAMPLES = { first: 8, most: 64 };
/** The first start bends the controls by this share of their scales, which takes it off a plane of symmetry. */
const NUDGE = 0.03;
/** What the starts multiply a free final time by, in turn. A long time is where feasible points are easiest to find. */
export const STRETCHES = [1, 1 / 2, 2, 1, 8, 1 / 4, 4, 1 / 8];

/** A start that is only tried in case it does better is given up after this many iterations. */
export const PATIENCE = 100;

/** Where Newton's method begins. What is left out is found from the guess, or taken from the settings. */
export type NewtonStart =
  & Pick<NewtonJob, "guess" | "start" | "deadEnd">
  & Partial<Pick<NewtonJob, "scaling" | "steps" | "tolerance" | "maxIterations">>;

/** Solves cases of one system by Newton's method, on any number of nodes, and verifies them. */
export class NewtonSolver {
  readonly guesser: Guesser;
  readonly verifier: Verifier;
  /** Iterations so far, each counted by its nodes and steps: a measure of time that is the same on every machine. */
  work = 0;
  #equations: Equations;
  #pause: () => Promise<void>;

  constructor(readonly system: System, signal?: AbortSignal) {
    this.guesser = new Guesser(system);
    this.verifier = new Verifier(system, "fast", flightsHere(flightPlan(system.problem)));
    this.#equations = new Equations(system);
    this.#pause = pauser(signal);
  }

  /**
   * Start number `start` from the problem's own guess. The first is hardly bent. The others are bent by the
   * scales of a solution, or with none in their controls alone, since a guess says too little about its states.
   */
  roughStart(
    parameters: Float64Array,
    nodes: number,
    start: number,
    solved?: AutoScaling,
  ): NewtonStart {
    const { guesser, system: { states } } = this, stretch = STRETCHES[start % STRETCHES.length];
    const straight = guesser.bent(parameters, this.system.variables.map(() => 0), 0, {
      nodes,
      stretch,
    });
    const scaling = this.#scalingOf(parameters, straight, false), isBent = solved && start > 0;
    const sizes = (isBent ? solved : scaling).scales.map((scale, i) =>
      isBent ? scale : i < states ? 0 : NUDGE * scale
    );
    return {
      guess: guesser.bent(parameters, sizes, start, { nodes, stretch }),
      scaling,
      start: "rough",
    };
  }

  /** One solve, as it ends. */
  async run(
    parameters: Float64Array,
    from: NewtonStart,
    samples: number = SAMPLES.first,
  ): Promise<SolveResult> {
    const { settings } = this.system.problem, { guess, start, deadEnd } = from;
    const scaling = from.scaling ?? this.#scalingOf(parameters, guess, start === "near");
    const job: NewtonJob = {
      ...{ parameters, guess, start, deadEnd, scaling, samples },
      steps: from.steps ?? settings.steps ?? stableSteps(guess.length, scaling),
      tolerance: from.tolerance ?? settings.fast.tolerance,
      maxIterations: from.maxIterations ?? settings.fast.max_iterations,
    };
    const found = await new Newton(this.#equations, this.verifier.autoScaler, job, this.#pause)
      .solve();
    const { outcome, points, duals, history, faults, grid: { steps } } = found;
    this.work += history.length * guess.length * (steps + 2);
    const result = await this.verifier.verify(parameters, {
      ...{ kind: "newton", outcome, points, duals, history, steps },
      ...{ iterations: history.length, innerIterations: 0 },
    }, outcome === OUTCOME.converged ? found.scaling.natural : []);
    // Of limits that are about equally at fault, the one that the flight breaks is named.
    if (faults[0] && !faults.includes(result.check.worst)) result.check.worst = faults[0];
    return result;
  }

  /** Solves, and again with more samples and steps while only the flight check objects. The last result counts. */
  async solve(parameters: Float64Array, from: NewtonStart): Promise<Solved> {
    const { maxIterations: budget = this.system.problem.settings.fast.max_iterations } = from;
    const history = [await this.run(parameters, from)];
    for (let samples = 2 * SAMPLES.first; samples <= SAMPLES.most; samples *= 2) {
      const last = history.at(-1)!, maxIterations = budget - iterationsOf(history);
      if (
        last.status !== "unverified" || last.check.worst.endsWith(".guess") || maxIterations <= 0
      ) {
        break;
      }
      const steps = Math.min(2 * last.steps, LIMITS.steps);
      const again = { ...nearStart(last), tolerance: from.tolerance, steps, maxIterations };
      history.push(await this.run(parameters, again, samples));
    }
    return { best: history.at(-1)!, history };
  }

  #scalingOf(parameters: Float64Array, guess: Trajectory, solved: boolean): AutoScaling {
    return this.verifier.autoScaler.find(parameters, guess, "fast", solved);
  }
}

/** A start at a result, or at a trajectory that was made from it. */
export function nearStart(
  { points, autoScaling, steps }: SolveResult,
  guess: Trajectory = points,
): NewtonStart {
  const fewer = Math.ceil(steps * (points.length - 1) / (guess.length - 1));
  return { guess, start: "near", scaling: autoScaling, steps: Math.min(fewer, LIMITS.steps) };
}
