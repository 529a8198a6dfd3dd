import { packed } from "../../base/numbers/buffers.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { meshOf } from "../../problem/language/mesh.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { AutoScaling } from "../../transcription/scaling/auto_scaler.ts";
import { limitSize } from "../../transcription/scaling/constraint_sizes.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import type { System, Trajectory } from "../../transcription/formulation/system.ts";
import { Boundary, durationKey } from "./boundary.ts";
import { stateGroups } from "../integration/compiled_flight.ts";
import type { Flight, FlightRequest } from "../integration/flight.ts";

/** The flight check's finding on one trajectory. */
export interface CheckResult {
  passed: boolean;
  /** The largest miss of a final value, as a share of its state's size. */
  terminalMiss: number;
  /** The largest excess over a limit, as a share of its size; zero if none is exceeded. */
  maxViolation: number;
  /** The constraint or final value that uses most of its tolerance. */
  worst: string;
  /** The same. It stays, where the solver puts in `worst` a limit that stands in the way of this one. */
  missed: string;
  /** How many times its tolerance that is. */
  use: number;
  /** Whether a limit on the states may have been broken between two samples of the flight. */
  isDoubtful: boolean;
  /** Each constraint's size and its highest excess as a share of that. */
  sizes: number[];
  shares: number[];
}

/** A state that stays near zero is measured against this share of its scale. */
const TERMINAL_FLOOR = 0.1;
/** A state that is mostly an offset is measured against this many times the way that it moves. */
const TERMINAL_SPANS = 4;
/** A duration this near to a bound that the user did not set is no optimum of theirs. */
const NEAR_DEFAULT_BOUND = 0.98;

/** Prepares flights, and holds what happened in them against the tolerances. */
export class FlightCheck {
  #boundary: Boundary;
  #cost: Compiled;
  #isOnStates: boolean[];
  #groups: { name: string; entries: number[] }[];

  constructor(readonly system: System, readonly method: Method) {
    const { states, controls, constraints } = system.problem;
    this.#boundary = new Boundary(system.problem);
    this.#cost = compileJs([system.cost]);
    const isControl = (i: number): boolean =>
      i >= states.length && i < states.length + controls.length;
    this.#isOnStates = constraints.map(({ left, right, guards }) =>
      guards.length === 0 && !pointsRead([left, right]).some(isControl)
    );
    this.#groups = stateGroups(system.problem);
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
      nodes: meshOf(problem, points.length).counts,
      steps: Math.max(problem.settings.check.steps, 8 * solverSteps),
    };
  }

  /** How far apart two flights of the same controls end, in tolerances of the flight check. */
  disagreement(fine: Flight, coarse: Flight, autoScaling: AutoScaling): number {
    const shares = this.#groups.map(({ entries }, group) =>
      share(fine, group, entries, coarse.finalState, autoScaling.natural)
    );
    const cost = Math.abs(fine.results[0] - coarse.results[0]) / autoScaling.costMeasure;
    return Math.max(cost, ...shares) / this.system.problem.settings.check.terminal_tolerance;
  }

  /** A constraint that its own bounds or the fixed initial or final values break, whatever is done. */
  brokenAtEnds(parameters: Float64Array, { sizes }: Scaling): string | undefined {
    const { constraints, settings } = this.system.problem;
    const excesses = this.#boundary.excesses(parameters);
    return constraints.find((_, c) =>
      excesses[c] > settings[this.method].limit_tolerance * sizes[c]
    )?.name;
  }

  /** `finalDuals` are those of the last interval: how the cost falls as each final value rises. */
  judge(
    parameters: Float64Array,
    points: Trajectory,
    flight: Flight,
    autoScaling: AutoScaling,
    finalDuals?: Float64Array,
  ): CheckResult {
    const { problem } = this.system, { natural, floors, costMeasure } = autoScaling;
    const { check, [this.method]: { limit_tolerance } } = problem.settings;
    const { final: targets, latest, spans } = this.#boundary.of(parameters);
    const misses = this.#groups.map(({ name, entries }, group) => {
      const fixed = entries.filter((i) => problem.states[i].final !== undefined);
      return { name: `${name}.final`, share: share(flight, group, fixed, targets, natural) };
    });
    const durations = spans.map((_, p) =>
      flight.endTimes[p] - (p > 0 ? flight.endTimes[p - 1] : 0)
    );
    spans.forEach(({ fixed, min, max }, p) => {
      if (fixed) {
        misses.push({
          name: durationKey(problem, p, "final"),
          share: Math.abs(durations[p] / fixed - 1),
        });
      }
      if (min) misses.push({ name: durationKey(problem, p, "max"), share: 1 - durations[p] / min });
      if (max) misses.push({ name: durationKey(problem, p, "max"), share: durations[p] / max - 1 });
    });
    if (latest) misses.push({ name: "time.max", share: flight.finalTime / latest - 1 });

    const sizes = problem.constraints.map(({ isPoint }, c) => {
      const measure = { limit: flight.limit[c], span: -flight.lowest[c], term: flight.term[c] };
      return limitSize(problem, this.method, measure, floors[c], isPoint);
    });
    const shares = sizes.map((size, c) => flight.highest[c] / size);
    const uses = [
      ...shares.map((share, c) => ({
        name: problem.constraints[c].name,
        use: share / limit_tolerance,
      })),
      ...misses.map(({ name, share }) => ({ name, use: share / check.terminal_tolerance })),
    ];
    const overrun = this.#overrun(parameters, points, flight) / costMeasure;
    // These are blamed only where all that the user asked for is met.
    if (uses.every(({ use }) => use <= 1)) {
      uses.push({ name: "dynamics", use: overrun / check.terminal_tolerance });
      // A small miss can be worth much, where the last of the way is dear.
      const worths = problem.states.map(({ final }, i) =>
        final && finalDuals ? finalDuals[i] * (flight.finalState[i] - targets[i]) : 0
      );
      const dearest = worths.reduce(
        (a, worth, i) => Math.abs(worth) > Math.abs(worths[a]) ? i : a,
        0,
      );
      const worth = Math.abs(worths.reduce((a, b) => a + b)) / costMeasure;
      uses.push({
        name: `${problem.states[dearest].group}.final`,
        use: worth / check.terminal_tolerance,
      });
      spans.forEach(({ shortest, longest }, p) => {
        const nearness = Math.max(shortest / durations[p] || 0, durations[p] / longest || 0);
        uses.push({ name: durationKey(problem, p, "guess"), use: nearness / NEAR_DEFAULT_BOUND });
      });
    }
    const passed = flight.finite && uses.every(({ use }) => use <= 1);
    const candidates = passed ? uses.slice(0, shares.length) : uses;
    const worst = candidates.reduce((a, b) => b.use > a.use ? b : a, { name: "", use: -Infinity });
    return {
      passed,
      terminalMiss: Math.max(0, ...misses.map(({ share }) => share)),
      maxViolation: Math.max(0, ...shares),
      worst: worst.name,
      missed: worst.name,
      use: worst.use,
      isDoubtful: sizes.some((size, c) =>
        this.#isOnStates[c] && flight.unseen[c] > limit_tolerance * size
      ),
      sizes,
      shares,
    };
  }

  /** By how much the flight's cost is worse than the one that the solver minimised. */
  #overrun(parameters: Float64Array, points: Trajectory, flight: Flight): number {
    const promised = new Float64Array(1);
    this.#cost(promised, parameters, points.at(-1)!);
    return (this.system.problem.maximize ? -1 : 1) * flight.results[0] - promised[0];
  }
}

/** The distance of some entries of a state from their targets, as a share of the state's size. */
function share(
  flight: Flight,
  group: number,
  entries: number[],
  targets: Float64Array,
  scales: number[],
): number {
  let square = 0, floor = 0;
  for (const i of entries) {
    square += (flight.finalState[i] - targets[i]) ** 2;
    floor = Math.max(floor, TERMINAL_FLOOR * scales[i]);
  }
  const size = Math.min(flight.largest[group], TERMINAL_SPANS * flight.farthest[group]);
  return square === 0 ? 0 : Math.sqrt(square) / Math.max(size, floor);
}
