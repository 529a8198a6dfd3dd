import { packed } from "../../base/numbers/buffers.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { System } from "../../transcription/formulation/system.ts";
import { meshOf } from "../../transcription/mesh/mesh.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { Magnitudes } from "../../transcription/scaling/auto_scaler.ts";
import type { Flight, FlightRequest } from "../integration/flight.ts";
import { Boundary, type BoundaryValues, durationKey } from "./boundary.ts";
import { stateSize, ToleranceRule, type Tolerances } from "./tolerances.ts";

/** The flight check's finding on one trajectory. */
export interface CheckResult {
  /** Whether the trajectory can be flown. Nothing else decides that. */
  passed: boolean;
  /** The largest miss of a final value or a duration, relative to its size. */
  terminalMiss: number;
  /** The largest excess over a limit, relative to its size; zero if none is exceeded. */
  maxViolation: number;
  /** The constraint or final value that uses most of its tolerance. */
  missed: string;
  /** The error of `missed`, as a multiple of its tolerance. */
  use: number;
  /** The limit to report: `missed`, unless the interior-point solver blames another for infeasibility. */
  worst: string;
  /** Whether a limit on the states may have been broken between two samples of the flight. */
  mayHideViolation: boolean;
  /** Each constraint's highest excess, relative to its size. */
  excesses: number[];
}

/** An error, as a multiple of its tolerance. */
interface Use {
  name: string;
  use: number;
}

/**
 * A duration whose ratio to a default bound is nearer one than this counts as held by that bound, and fails.
 */
const NEAR_DEFAULT_BOUND = 0.98;

/** Prepares flights, and compares their results with the tolerances. */
export class FlightCheck {
  readonly rule: ToleranceRule;
  #boundary: Boundary;
  #cost: Compiled;
  #isOnStates: boolean[];

  constructor(readonly system: System, method: Method) {
    const { states, controls, constraints } = system.problem;
    this.rule = new ToleranceRule(system.problem, method);
    this.#boundary = new Boundary(system.problem);
    this.#cost = compileJs([system.cost]);
    const isControl = (i: number): boolean =>
      i >= states.length && i < states.length + controls.length;
    this.#isOnStates = constraints.map(({ left, right, guards }) =>
      guards.length === 0 && !pointsRead([left, right]).some(isControl)
    );
  }

  restore(parameters: Float64Array, points: Trajectory): void {
    this.#boundary.restore(parameters, points);
  }

  request(parameters: Float64Array, points: Trajectory, solverSteps: number): FlightRequest {
    const { problem, states } = this.system;
    const width = problem.controls.length + 1;
    const [start, controls] = packed([problem.states.length, points.length * width]);
    start.set(points[0].subarray(0, start.length));
    points.forEach((point, k) => {
      for (let j = 0; j < width - 1; j++) controls[k * width + j] = point[states + j];
      controls[k * width + width - 1] = point[point.length - 1];
    });
    return {
      parameters,
      start,
      controls,
      mesh: meshOf(problem, points.length),
      steps: Math.max(problem.settings.check.steps, 8 * solverSteps),
    };
  }

  /** How far apart two flights of the same controls end, in multiples of the terminal tolerance. */
  disagreement(fine: Flight, coarse: Flight, magnitudes: Magnitudes): number {
    const errors = this.rule.groups.map(({ entries }, group) =>
      relativeMiss(fine, entries, coarse.finalState, stateSize(fine, group, entries, magnitudes))
    );
    const cost = Math.abs(fine.results[0] - coarse.results[0]) / magnitudes.cost;
    return Math.max(cost, ...errors) / this.system.problem.settings.check.terminal_tolerance;
  }

  /**
   * A constraint that no control can meet, since its bounds cross or the fixed initial or final values break
   * it.
   */
  brokenAtEnds(parameters: Float64Array, limitSizes: number[]): string | undefined {
    const { constraints, settings } = this.system.problem;
    const { limit_tolerance } = settings[this.rule.method];
    const excesses = this.#boundary.excesses(parameters);
    return constraints.find((_, c) => excesses[c] > limit_tolerance * limitSizes[c])?.name;
  }

  /** `finalDuals` are those of the last interval: how the cost falls as each final value rises. */
  judge(
    parameters: Float64Array,
    points: Trajectory,
    flight: Flight,
    tolerances: Tolerances,
    finalDuals?: Float64Array,
  ): CheckResult {
    const { constraints } = this.system.problem;
    const { limitSizes, limit, terminal, costSize } = tolerances;
    const boundary = this.#boundary.of(parameters);
    const misses = this.#misses(flight, boundary, tolerances);
    const excesses = limitSizes.map((size, c) => flight.highest[c] / size);
    const uses: Use[] = [
      ...excesses.map((excess, c) => ({ name: constraints[c].name, use: excess / limit })),
      ...misses.map(({ name, miss }) => ({ name, use: miss / terminal })),
    ];
    const areMet = (): boolean => uses.every(({ use }) => use <= 1);
    // The tests of the cost and the default bounds run only if the user's own limits are met, so those are
    // named first.
    if (costSize !== undefined && areMet()) {
      const overrun = this.#overrun(parameters, points, flight);
      uses.push(
        { name: "dynamics", use: overrun / costSize / terminal },
        ...finalDuals
          ? [this.#costOfMisses(flight, boundary, finalDuals, costSize * terminal)]
          : [],
        ...this.#nearnessToDefaultBounds(flight, boundary),
      );
    }
    if (areMet()) {
      const end = points[points.length - 1];
      tolerances.drifts.forEach((drift, i) =>
        uses.push({ name: "dynamics", use: Math.abs(flight.finalState[i] - end[i]) / drift })
      );
    }
    const passed = flight.finite && areMet();
    const candidates = passed ? uses.slice(0, excesses.length) : uses;
    const worst = candidates.reduce((a, b) => b.use > a.use ? b : a, { name: "", use: -Infinity });
    return {
      passed,
      terminalMiss: Math.max(0, ...misses.map(({ miss }) => miss)),
      maxViolation: Math.max(0, ...excesses),
      missed: worst.name,
      use: worst.use,
      worst: worst.name,
      mayHideViolation: limitSizes.some((size, c) =>
        this.#isOnStates[c] && flight.unseen[c] > limit * size
      ),
      excesses,
    };
  }

  /** The relative misses of the final values, and of the bounds on time. */
  #misses(
    flight: Flight,
    { final, latest, spans }: BoundaryValues,
    { stateSizes }: Tolerances,
  ): { name: string; miss: number }[] {
    const { problem } = this.system;
    const misses = this.rule.groups.map(({ name }, group) => ({
      name: `${name}.final`,
      miss: relativeMiss(flight, this.rule.targeted[group], final, stateSizes[group]),
    }));
    spans.forEach(({ fixed, min, max }, p) => {
      const duration = durationOf(flight, p);
      const add = (key: "final" | "max", miss: number): void =>
        void misses.push({ name: durationKey(problem, p, key), miss });
      if (fixed) add("final", Math.abs(duration / fixed - 1));
      if (min) add("max", 1 - duration / min);
      if (max) add("max", duration / max - 1);
    });
    if (latest) misses.push({ name: "time.max", miss: flight.finalTime / latest - 1 });
    return misses;
  }

  /** By how much the flight's cost is worse than the one that the solver minimised. */
  #overrun(parameters: Float64Array, points: Trajectory, flight: Flight): number {
    const predicted = new Float64Array(1);
    this.#cost(predicted, parameters, points.at(-1)!);
    return (this.system.problem.maximize ? -1 : 1) * flight.results[0] - predicted[0];
  }

  /**
   * What the final misses are worth in cost, |Σ dual × miss|, over `allowed`. A small miss can save much
   * where the last part of the way is expensive.
   */
  #costOfMisses(
    { finalState }: Flight,
    { final }: BoundaryValues,
    duals: Float64Array,
    allowed: number,
  ): Use {
    const { states } = this.system.problem;
    const costs = states.map((state, i) => state.final ? duals[i] * (finalState[i] - final[i]) : 0);
    const costliest = costs.reduce((a, one, i) => Math.abs(one) > Math.abs(costs[a]) ? i : a, 0);
    const total = Math.abs(costs.reduce((a, b) => a + b));
    return { name: `${states[costliest].group}.final`, use: total / allowed };
  }

  #nearnessToDefaultBounds(flight: Flight, { spans }: BoundaryValues): Use[] {
    return spans.map(({ shortest, longest }, p) => {
      const duration = durationOf(flight, p);
      const nearness = Math.max(shortest / duration || 0, duration / longest || 0);
      return {
        name: durationKey(this.system.problem, p, "guess"),
        use: nearness / NEAR_DEFAULT_BOUND,
      };
    });
  }
}

function durationOf({ endTimes }: Flight, phase: number): number {
  return endTimes[phase] - (phase > 0 ? endTimes[phase - 1] : 0);
}

/** The distance of some entries of the final state from their targets, over `size`. */
function relativeMiss(
  { finalState }: Flight,
  entries: number[],
  targets: Float64Array,
  size: number,
): number {
  let square = 0;
  for (const i of entries) square += (finalState[i] - targets[i]) ** 2;
  return square === 0 ? 0 : Math.sqrt(square) / size;
}
