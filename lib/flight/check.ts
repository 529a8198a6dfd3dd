import { packed } from "../buffers.ts";
import { type Compiled, compileJs, emitJs } from "../graph/emit_js.ts";
import type { Node } from "../graph/graph.ts";
import { pointsRead, substitute } from "../graph/walk.ts";
import type { Problem } from "../problem/problem.ts";
import type { Method } from "../problem/settings.ts";
import type { AutoScaling } from "../scaling/auto_scaler.ts";
import { limitSize, measureNodes } from "../scaling/constraint_sizes.ts";
import type { Scaling } from "../transcription/model.ts";
import type { System, Trajectory } from "../transcription/system.ts";
import { offGridPlan } from "./off_grid.ts";
import type { Flight, FlightPlan, FlightRequest } from "./propagator.ts";

/** The flight check's finding on one trajectory. */
export interface CheckResult {
  passed: boolean;
  /** The largest miss of a final value, as a share of its state's size. */
  terminalMiss: number;
  /** The largest excess over a limit, as a share of its size; zero if none is exceeded. */
  maxViolation: number;
  /** The constraint or final value that uses most of its tolerance. */
  worst: string;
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
/** A final time this near to a bound that the user did not set is no optimum of theirs. */
const NEAR_DEFAULT_BOUND = 0.98;

function stateGroups({ states }: Problem): { name: string; entries: number[] }[] {
  return [...Map.groupBy(states.keys(), (i) => states[i].group)]
    .map(([name, entries]) => ({ name, entries }));
}

export function flightPlan(problem: Problem): FlightPlan {
  return {
    states: problem.states.length,
    controls: problem.controls.length,
    integrals: problem.integrands.length,
    groups: stateGroups(problem).map(({ entries }) => entries.length),
    constraints: problem.constraints.length,
    results: 1 + problem.outputs.length,
    rates: emitJs([...problem.dynamics, problem.graph.one, ...problem.integrands]),
    measures: emitJs(measureNodes(problem)),
    finals: emitJs([problem.objective, ...problem.outputs.map(({ node }) => node)]),
    offGrid: offGridPlan(problem),
  };
}

/** Prepares flights, and holds what happened in them against the tolerances. */
export class FlightCheck {
  #boundary: Compiled;
  #boundaryValues: Float64Array;
  #atEnds: Compiled;
  #cost: Compiled;
  #isOnStates: boolean[];
  #groups: { name: string; entries: number[] }[];

  constructor(readonly system: System, readonly method: Method) {
    const { problem: { states, controls, constraints, time }, graph } = system;
    const free = graph.constant(NaN);
    this.#boundary = compileJs([
      ...states.map(({ initial }) => initial ?? free),
      ...states.map(({ final }) => final ?? free),
      time.fixed ? time.guess : free,
      time.max ?? free,
      ...time.dilation.map((bound) => time.hasDefaultBounds ? bound : free),
    ]);
    this.#boundaryValues = new Float64Array(2 * states.length + 4);
    this.#atEnds = compileJs([
      ...excessesAt(system.problem, "initial"),
      ...excessesAt(system.problem, "final"),
      ...crossings(system.problem),
    ]);
    this.#cost = compileJs([system.cost]);
    const isControl = (i: number): boolean =>
      i >= states.length && i < states.length + controls.length;
    this.#isOnStates = constraints.map(({ left, right }) =>
      !pointsRead([left, right]).some(isControl)
    );
    this.#groups = stateGroups(system.problem);
  }

  /** The initial values, the final values, the fixed and the latest time, and its default bounds; NaN where free. */
  #boundaryOf(parameters: Float64Array): Float64Array {
    this.#boundary(this.#boundaryValues, parameters);
    return this.#boundaryValues;
  }

  /** Puts back, exactly, the given values that scaling and f32 have rounded. */
  restore(parameters: Float64Array, points: Trajectory): void {
    const count = this.system.problem.states.length;
    const boundary = this.#boundaryOf(parameters);
    for (let i = 0; i < count; i++) {
      if (!Number.isNaN(boundary[i])) points[0][i] = boundary[i];
      if (!Number.isNaN(boundary[count + i])) points.at(-1)![i] = boundary[count + i];
    }
    const duration = nodeTimes(points).at(-1)!;
    const [fixed, latest] = boundary.subarray(-4);
    const stretch = (fixed || Math.min(duration, latest || Infinity)) / duration;
    if (Math.abs(stretch - 1) < 0.01) points.forEach((point) => point[point.length - 1] *= stretch);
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
    const excesses = new Float64Array(3 * constraints.length);
    this.#atEnds(excesses, parameters);
    const broken = excesses.findIndex((excess, i) =>
      excess > settings[this.method].limit_tolerance * sizes[i % constraints.length]
    );
    return broken < 0 ? undefined : constraints[broken % constraints.length].name;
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
    const boundary = this.#boundaryOf(parameters);
    const targets = boundary.subarray(problem.states.length);
    const misses = this.#groups.map(({ name, entries }, group) => {
      const fixed = entries.filter((i) => problem.states[i].final !== undefined);
      return { name: `${name}.final`, share: share(flight, group, fixed, targets, natural) };
    });
    const [fixed, latest, shortest, longest] = boundary.subarray(-4);
    if (fixed) misses.push({ name: "time.final", share: Math.abs(flight.finalTime / fixed - 1) });
    if (latest) misses.push({ name: "time.max", share: flight.finalTime / latest - 1 });

    const sizes = problem.constraints.map((_, c) => {
      const measure = { limit: flight.limit[c], span: -flight.lowest[c], term: flight.term[c] };
      return limitSize(problem, this.method, measure, floors[c]);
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
      const nearness = Math.max(shortest / flight.finalTime, flight.finalTime / longest) || 0;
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
      uses.push({ name: "time.guess", use: nearness / NEAR_DEFAULT_BOUND });
    }
    const passed = flight.finite && uses.every(({ use }) => use <= 1);
    const candidates = passed ? uses.slice(0, shares.length) : uses;
    const worst = candidates.reduce((a, b) => b.use > a.use ? b : a, { name: "", use: -Infinity });
    return {
      passed,
      terminalMiss: Math.max(0, ...misses.map(({ share }) => share)),
      maxViolation: Math.max(0, ...shares),
      worst: worst.name,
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

/** Each constraint's excess at one end, or zero if it depends on anything that is free there. */
function excessesAt({ graph, states, constraints }: Problem, end: "initial" | "final"): Node[] {
  const excesses = constraints.map(({ left, right, equal }) =>
    equal ? graph.apply("abs", graph.sub(left, right)) : graph.sub(left, right)
  );
  const fixed = ({ op, value }: Node): Node | undefined =>
    op === "point" ? states[value]?.[end] : undefined;
  return substitute(graph, excesses, fixed).map((excess) => excess.moves ? graph.zero : excess);
}

/** For each `low <= a` that is followed by `a <= high`, by how much low is above high. */
function crossings({ graph, constraints }: Problem): Node[] {
  return constraints.map(({ name, left, right }) => {
    const other = constraints.find((one) => one.name === name && one.left === right);
    return other && !left.moves && !other.right.moves ? graph.sub(left, other.right) : graph.zero;
  });
}

/** The time at each node. The dilation is linear between nodes, so the trapezoidal rule is exact. */
export function nodeTimes(points: Trajectory): number[] {
  let time = 0;
  return points.map((point, k) =>
    time += k === 0 ? 0 : (points[k - 1].at(-1)! + point.at(-1)!) / (2 * (points.length - 1))
  );
}
