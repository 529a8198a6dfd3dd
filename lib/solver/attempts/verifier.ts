import { byInterval } from "../../flight/check/stability.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import { allowedWorth, FlightCheck, type Judged, type Trial } from "../../flight/check/check.ts";
import type { Tolerances } from "../../flight/check/tolerances.ts";
import type { SideBySide } from "../../flight/integration/propagator.ts";
import { LIMITS } from "../../limits.ts";
import { OUTCOME } from "../../methods/scp/backend.ts";
import type { Method, Settings } from "../../problem/language/settings.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { scaleIn, type Scaling } from "../../transcription/model/model.ts";
import { AutoScaler, type AutoScaling, mismatch } from "../../transcription/scaling/auto_scaler.ts";
import { SCALE_MISMATCH } from "./attempt.ts";
import type { AttemptResult, Ending } from "./result.ts";
import type { Status } from "./status.ts";

/** The fraction of the terminal tolerance that the solver's integration error may use. */
const INTEGRATION_ALLOWANCE = 0.5;
/** The steps are not raised for a state that stays within this fraction of its magnitude. */
const LEAST_SIZE = 0.1;
/** A limit is scaled down by at most this factor for the sake of its tolerance. Beyond that, f64 has to finish. */
const MOST_NARROWING = 10;
const ARRIVAL_ACCURACY = 1e-10;

export interface Standards {
  /** The check's tolerances, by default derived from the trajectory. A re-plan uses its whole flight's. */
  tolerances?: Tolerances;
  /** Lower bounds on the variables' magnitudes. */
  leastMagnitudes?: number[];
  /** The attempt's scaling. If given, `converged` requires it to match the result's automatic scaling. */
  scaling?: Scaling;
  /** The nominal solution. A solution that passes the check and `isAlike` takes its automatic scaling. */
  nominal?: AttemptResult;
}

export interface EndedCase extends Pick<Standards, "tolerances"> {
  parameters: Float64Array;
  ending: Ending;
}

/** A flight with the check's finding. */
export interface Flown extends Judged {
  isByInterval: boolean;
}

/** Decides an attempt's status by flying its controls through the flight check. */
export class Verifier {
  readonly autoScaler: AutoScaler;
  readonly flightCheck: FlightCheck;

  /** `isUnstable` is left out while that is not known, and is then found for each solution that fails in open loop. */
  constructor(readonly system: System, readonly method: Method, public isUnstable?: boolean) {
    this.autoScaler = new AutoScaler(system);
    this.flightCheck = new FlightCheck(system, method);
  }

  fly(parameters: Float64Array, ending: Ending, { tolerances }: Standards = {}): Flown {
    return this.flyAll([{ parameters, ending, tolerances }])[0];
  }

  /** Puts endings through the flight check. Their fixed values, which scaling has rounded, are restored first. */
  flyAll(cases: EndedCase[], lanes?: SideBySide): Flown[] {
    const { flightCheck, method } = this;
    const isByInterval = this.isUnstable ?? false;
    const trials = cases.map(({ parameters, ending, tolerances }): Trial => {
      const { points, duals, outcome } = ending;
      flightCheck.restore(parameters, points);
      const isPriced = outcome === OUTCOME.converged && method === "fast";
      const prices = isPriced ? { duals, limits: ending.prices } : undefined;
      return { parameters, points, tolerances, prices, isByInterval };
    });
    return flightCheck.runAll(trials, lanes).map(({ flight, tolerances, check }, i) => {
      const { parameters, points } = trials[i];
      const mayBeUnstable = cases[i].ending.outcome === OUTCOME.converged && !check.passed &&
        this.isUnstable === undefined;
      return mayBeUnstable && flightCheck.isUnstable(parameters, points)
        ? {
          ...flightCheck.run(parameters, points, { ...trials[i], isByInterval: true }),
          isByInterval: true,
        }
        : { flight, tolerances, check, isByInterval };
    });
  }

  verify(
    parameters: Float64Array,
    ending: Ending,
    standards: Standards = {},
    found: Flown = this.fly(parameters, ending, standards),
  ): AttemptResult {
    const { method } = this;
    const { points, steps } = ending;
    const isSettled = ending.outcome === OUTCOME.converged;
    const { nominal, scaling, leastMagnitudes } = standards;
    const autoScaling =
      nominal && scaling && found.check.passed && isAlike(nominal, points, found, scaling)
        ? nominal.autoScaling
        : this.autoScaler.find(parameters, points, method, true, leastMagnitudes);
    const { flight: { finite, finalTime, results, highest, offGrid }, check } = found;
    // Under a poor scaling any point may look stationary, so the solver's test cannot be trusted.
    const wasWellScaled = !scaling || mismatch(autoScaling, scaling) < SCALE_MISMATCH;
    const status = statusOf(ending, check.passed, wasWellScaled);
    const flight = { finite, finalTime, results, highest, offGrid };
    const { tolerances, isByInterval } = found;
    const result = {
      ...ending,
      status,
      autoScaling,
      wasWellScaled,
      isByInterval,
      flight,
      tolerances,
      check,
      neededSteps: steps,
      aimedSizes: this.#aimedSizes(autoScaling.sizes, { tolerances, prices: ending.prices }),
    };
    const mayLackSteps = isSettled && finite && status !== "converged" && method === "fast" &&
      ending.kind !== "interior_point";
    if (mayLackSteps) result.neededSteps = this.stepsFor(parameters, result, steps);
    return result;
  }

  /** A triggered limit keeps its size, which also sets how sharply it is switched on. */
  #aimedSizes(sizes: number[], result: Pick<AttemptResult, "tolerances" | "prices">): number[] {
    const { constraints, settings } = this.system.problem;
    const aims = aimedExcesses(result, settings);
    return sizes.map((size, c) =>
      constraints[c]?.guards.length === 0
        ? Math.min(
          size,
          Math.max(aims[c] / settings.fast.limit_tolerance, size / MOST_NARROWING),
        ) || size
        : size
    );
  }

  /** The Runge-Kutta steps per interval, at least `steps`, that bring a back end's flight near the check's. */
  stepsFor(
    parameters: Float64Array,
    { points, duals, autoScaling: { magnitudes }, isByInterval, tolerances }: AttemptResult,
    steps: number,
  ): number {
    const { flightCheck: { propagator, rule }, system: { problem } } = this;
    const openLoop = this.flightCheck.request(parameters, points);
    const request = isByInterval ? byInterval(openLoop, problem.states.length) : openLoop;
    const fine = propagator.fly(request);
    const coarse = propagator.fly({ ...request, steps, accuracy: Infinity });
    const errors = problem.states.map((_, i) => {
      const size = Math.max(
        rule.sizes.ofVariable(fine, problem.phases.length - 1, i),
        LEAST_SIZE * magnitudes.variables[i],
      );
      const ends = isByInterval ? [...points.keys()] : [points.length - 1];
      return ends.reduce((sum, k) => sum + Math.abs(fine.reached[k][i] - coarse.reached[k][i]), 0) /
        size;
    });
    const error = Math.max(
      Math.abs(fine.results[0] - coarse.results[0]) / magnitudes.cost,
      ...errors,
    );
    const { terminal_tolerance } = problem.settings.check;
    const last = duals.length - this.system.states;
    const worth = problem.states.reduce(
      (sum, { final }, i) => final ? sum + duals[last + i] * (fine.end[i] - coarse.end[i]) : sum,
      0,
    );
    const excess = Math.max(
      error / terminal_tolerance,
      Math.abs(worth) / (allowedWorth(terminal_tolerance) * tolerances.costSize!) || 0,
    ) / INTEGRATION_ALLOWANCE;
    // The global error of RK4 is proportional to 1 / steps⁴.
    return Math.min(
      Math.ceil(steps * (Math.max(1, Math.min(4, excess ** 0.25)) || 2)),
      LIMITS.steps,
    );
  }

  /** The states with which an accurate flight of each interval arrives at each node. */
  arrivals(parameters: Float64Array, points: Trajectory): Float64Array[] {
    const { flightCheck, system: { problem: { states } } } = this;
    const request = { ...flightCheck.request(parameters, points), accuracy: ARRIVAL_ACCURACY };
    const { finite, reached } = flightCheck.propagator.fly(byInterval(request, states.length));
    return finite ? reached : reached.map((one) => one.fill(NaN));
  }
}

/**
 * The excess that the solver aims to keep each constraint within: its tolerance, or less where the excesses would
 * otherwise be worth more of the cost than the flight check allows.
 */
export function aimedExcesses(
  { tolerances: { excesses, costSize = Infinity }, prices }: Pick<
    AttemptResult,
    "tolerances" | "prices"
  >,
  settings: Settings,
): number[] {
  let left = allowedWorth(settings.check.terminal_tolerance) * costSize;
  if (excesses.every((allowed, c) => allowed * prices[c] * excesses.length <= left)) {
    return excesses;
  }
  const worths = excesses.map((allowed, c) => allowed * prices[c]).sort((a, b) => a - b);
  // The cheap ones keep their tolerances, and the others get even parts of what is left.
  while (worths.length > 0 && worths[0] * worths.length <= left) left -= worths.shift()!;
  return excesses.map((allowed, c) =>
    Math.min(allowed, left / worths.length / prices[c] || allowed)
  );
}

/**
 * The steps per interval that keep RK4 stable: a step must stay within about two time constants, and an
 * interval may last twice the mean.
 */
export function stableSteps(nodes: number, { stiffnessRatio }: AutoScaling): number {
  return Math.min(Math.max(2, Math.ceil(stiffnessRatio / (nodes - 1)) || 2), LIMITS.steps);
}

/**
 * Whether a solution would have about the scales of the nominal one, which `scaling` suits: it is within a scale
 * of that at every node, and its cost is within half. Finding them again would be a fifth of the work of such a case.
 */
function isAlike(
  nominal: AttemptResult,
  points: Trajectory,
  { flight }: Flown,
  scaling: Scaling,
): boolean {
  const { scales, magnitudes } = nominal.autoScaling;
  const { firsts, counts } = points.mesh;
  for (let phase = 0; phase < firsts.length; phase++) {
    for (let i = 0; i < scales.length; i++) {
      const scale = scaleIn(nominal.autoScaling, phase, i);
      for (let k = firsts[phase]; k < firsts[phase] + counts[phase]; k++) {
        if (!(Math.abs(points[k][i] - nominal.points[k][i]) <= scale)) return false;
      }
    }
  }
  return Math.abs(flight.results[0] - nominal.flight.results[0]) <= magnitudes.cost / 2 &&
    mismatch(nominal.autoScaling, scaling) < SCALE_MISMATCH;
}

function statusOf({ kind, outcome }: Ending, passed: boolean, wasWellScaled: boolean): Status {
  if (outcome === OUTCOME.converged) {
    return !passed ? "unverified" : wasWellScaled ? "converged" : "iteration_limit";
  }
  if (outcome === OUTCOME.numericalError) return "numerical_error";
  // The fast method only sees duals stuck at the penalty weight, which may just be too low.
  const isInfeasible = outcome === OUTCOME.infeasible &&
    (kind === "interior_point" || kind === "paper");
  return isInfeasible ? "infeasible" : "iteration_limit";
}
