import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Method } from "../../problem/language/settings.ts";
import type { System } from "../../transcription/formulation/system.ts";
import type { Trajectory } from "../../transcription/mesh/times.ts";
import type { FlightRequest, MeasuredFlight } from "../integration/flight.ts";
import { Propagator, type SideBySide, USUAL_ACCURACY } from "../integration/propagator.ts";
import { Boundary, type BoundaryValues, durationKey } from "./boundary.ts";
import { durationOf } from "./sizes.ts";
import { byInterval, isUnstable } from "./stability.ts";
import { allowedExcesses, targetedStates, ToleranceRule, type Tolerances } from "./tolerances.ts";

/** The flight check's finding on one trajectory. */
export interface CheckResult {
  /** Whether the trajectory can be flown. Nothing else decides that. */
  passed: boolean;
  /** The largest miss of a final value or a duration, relative to its size. */
  terminalMiss: number;
  /** The largest excess over a limit, relative to its size; zero if none is exceeded. */
  maxViolation: number;
  /** For each of the `targetedStates`, the norm of its miss in its own unit. */
  misses: number[];
  /** The constraint or final value that uses most of its tolerance, and how many times its tolerance that is. */
  missed: string;
  use: number;
  /** That tolerance in its own unit, or 0 for a test that has none. */
  allowed: number;
  /** The same name, unless the solver has found another limit to stand in the way. */
  worst: string;
  /** What all misses and excesses save, as a fraction of the cost. It is only worked out if each is allowed. */
  worth: number;
  /** Each constraint's highest excess, relative to its size. */
  excesses: number[];
}

/** What a solver's multipliers say that errors save, in units of the cost. */
export interface Prices {
  /** For each interval's defects, as `Ending.duals`. Those of the last interval price the final values. */
  duals: Float64Array;
  /** For each constraint, for a unit of excess. */
  limits: number[];
}

export interface Standards {
  /** By default they are made from the flight itself. */
  tolerances?: Tolerances;
  prices?: Prices;
  /** Whether each interval is flown from its own node, as an unstable plant must be. */
  isByInterval?: boolean;
}

/** A case with a trajectory that is to be judged. */
export interface Trial extends Standards {
  parameters: Float64Array;
  points: Trajectory;
}

export interface Judged {
  flight: MeasuredFlight;
  tolerances: Tolerances;
  check: CheckResult;
}

/** An error, as a multiple of its tolerance. */
interface Use {
  name: string;
  use: number;
}

/** The error that uses most of its tolerance, with that tolerance in its own unit if it has one. */
class WorstUse implements Use {
  name = "";
  use = -Infinity;
  allowed = 0;
  /** Whether every error so far is within its tolerance. A NaN is not. */
  areMet = true;

  add(name: string, use: number, allowed: number = 0): void {
    this.areMet &&= use <= 1;
    if (!(use > this.use)) return;
    this.name = name;
    this.use = use;
    this.allowed = allowed;
  }
}

/** A duration that comes this near to a bound that the user did not set is held there by that bound. */
const NEAR_DEFAULT_BOUND = 0.98;
/** A step may have this fraction of the tightest tolerance as its error, down to what f64 can tell. */
const ACCURACY = { ofTolerance: 1e-3, best: 1e-13 };

/** Flies trajectories, and holds what happens against tolerances. */
export class FlightCheck {
  readonly rule: ToleranceRule;
  readonly propagator: Propagator;
  #boundary: Boundary;
  #cost: Compiled;
  #targeted: number[][];
  #targetNames: string[];
  #promised = new Float64Array(1);

  constructor(readonly system: System, method: Method) {
    this.rule = new ToleranceRule(system, method);
    this.propagator = new Propagator(system.problem);
    this.#boundary = new Boundary(system.problem);
    this.#cost = compileJs([system.cost]);
    this.#targetNames = this.rule.targets.map(({ state }) => `${state}.final`);
    this.#targeted = [...targetedStates(system.problem).values()];
  }

  restore(parameters: Float64Array, points: Trajectory): void {
    this.#boundary.restore(parameters, points);
  }

  request(parameters: Float64Array, points: Trajectory): FlightRequest {
    const { problem: { settings }, states } = this.system;
    return {
      parameters,
      nodes: points,
      firstControl: states,
      mesh: points.mesh,
      steps: settings.check.steps,
      accuracy: USUAL_ACCURACY,
    };
  }

  isUnstable(parameters: Float64Array, points: Trajectory): boolean {
    return isUnstable(this.propagator, this.rule.sizes, this.request(parameters, points));
  }

  /** A constraint that its own bounds or the fixed initial or final values break, whatever is done. */
  brokenAtEnds(parameters: Float64Array, limitSizes: number[]): string | undefined {
    const { problem } = this.system;
    const allowed = allowedExcesses(problem, this.rule.method, limitSizes);
    const excesses = this.#boundary.excesses(parameters);
    return problem.constraints.find((_, c) => excesses[c] > allowed[c])?.name;
  }

  run(parameters: Float64Array, points: Trajectory, standards: Standards = {}): Judged {
    return this.runAll([{ ...standards, parameters, points }])[0];
  }

  /** Flies trajectories and judges them. If a tolerance turns out too fine for a flight's accuracy, that one is flown again. */
  runAll(trials: Trial[], lanes?: SideBySide): Judged[] {
    const states = this.system.problem.states.length;
    const requests = trials.map(({ parameters, points, isByInterval }) => {
      const openLoop = this.request(parameters, points);
      return isByInterval ? byInterval(openLoop, states) : openLoop;
    });
    const tolerancesOf = ({ parameters, points, tolerances }: Trial, flight: MeasuredFlight) =>
      tolerances ?? this.rule.of(parameters, points, flight);
    const flights = this.propagator.flyAll(requests, lanes);
    const tolerances = trials.map((trial, i) => tolerancesOf(trial, flights[i]));
    const again: number[] = [];
    requests.forEach((request, i) => {
      const needed = flights[i].finite ? this.#accuracyFor(flights[i], tolerances[i]) : Infinity;
      if (!(needed < request.accuracy)) return;
      request.accuracy = needed;
      again.push(i);
    });
    this.propagator.flyAll(again.map((i) => requests[i]), lanes).forEach((flight, n) => {
      flights[again[n]] = flight;
      tolerances[again[n]] = tolerancesOf(trials[again[n]], flight);
    });
    return trials.map(({ parameters, points, prices, isByInterval }, i) => ({
      flight: flights[i],
      tolerances: tolerances[i],
      check: this.judge(parameters, points, flights[i], {
        tolerances: tolerances[i],
        prices,
        isByInterval,
      }),
    }));
  }

  judge(
    parameters: Float64Array,
    points: Trajectory,
    flight: MeasuredFlight,
    { tolerances, prices, isByInterval }: Standards & { tolerances: Tolerances },
  ): CheckResult {
    const { constraints, settings: { check: { terminal_tolerance } } } = this.system.problem;
    const { costSize, drifts } = tolerances;
    const { targets } = this.rule;
    const boundary = this.#boundary.of(parameters);
    const misses = targets.map(({ entries }) => distance(flight.end, boundary.final, entries));
    const lateness = this.#lateness(points, flight, boundary);
    const excesses = tolerances.limitSizes.map((size, c) => ratio(flight.highest[c], size));
    const worst = new WorstUse();
    constraints.forEach(({ name }, c) =>
      worst.add(name, ratio(flight.highest[c], tolerances.excesses[c]), tolerances.excesses[c])
    );
    const { name, use, allowed } = worst;
    misses.forEach((miss, i) =>
      worst.add(this.#targetNames[i], ratio(miss, tolerances.misses[i]), tolerances.misses[i])
    );
    for (const late of lateness) worst.add(late.name, late.use / terminal_tolerance);
    let worth = 0;
    // The further tests are blamed only where all that the user asked for is met.
    if (worst.areMet && isByInterval) {
      worst.add("dynamics", this.#gaps(points, flight) / terminal_tolerance);
    }
    if (worst.areMet && costSize !== undefined) {
      const overrun = ratio(this.#overrun(parameters, points, flight), costSize);
      worst.add("dynamics", overrun / terminal_tolerance);
      for (const near of this.#nearnessToDefaultBounds(points, flight, boundary)) {
        worst.add(near.name, near.use);
      }
      if (prices) {
        const saving = this.#worth(points, flight, boundary, prices, isByInterval);
        worth = ratio(saving.use, costSize);
        worst.add(saving.name, worth / allowedWorth(terminal_tolerance));
      }
    }
    if (worst.areMet) {
      const end = points[points.length - 1];
      drifts.forEach((drift, i) =>
        worst.add("dynamics", ratio(Math.abs(flight.end[i] - end[i]), drift))
      );
    }
    const passed = flight.finite && worst.areMet;
    // A trajectory that passes is described by the constraint that is nearest its limit.
    const named = passed
      ? { name, use, allowed }
      : flight.finite
      ? worst
      : { name: "dynamics", use: Infinity, allowed: 0 };
    return {
      passed,
      terminalMiss: Math.max(
        0,
        ...misses.map((miss, i) => ratio(miss, tolerances.stateSizes[i] || miss)),
        ...lateness.map(({ use }) => use),
      ),
      maxViolation: Math.max(0, ...excesses),
      misses: this.#targeted.map((entries) => distance(flight.end, boundary.final, entries)),
      missed: named.name,
      use: named.use,
      allowed: named.allowed,
      worst: named.name,
      worth,
      excesses,
    };
  }

  /** An early error is relative to a state's size then, which may be far above its size where it is judged. */
  #accuracyFor(flight: MeasuredFlight, { misses, excesses }: Tolerances): number {
    const { targets, sizes } = this.rule;
    const { states, phases, constraints, settings } = this.system.problem;
    const wholeOf = (entry: number): number =>
      flight.largest.reduce((most, own) => Math.max(most, own[sizes.groupOf[entry]]), 0);
    let tightest = Infinity;
    const lower = (value: number): void => void (value < tightest && (tightest = value));
    targets.forEach(({ entries }, i) => lower(misses[i] / wholeOf(entries[0])));
    constraints.forEach(({ isPoint }, c) => isPoint || lower(excesses[c] / flight.term[c]));
    for (let phase = 0; phase < phases.length && phases.length > 1; phase++) {
      states.forEach((_, i) =>
        lower(settings.check.terminal_tolerance * sizes.ofVariable(flight, phase, i) / wholeOf(i))
      );
    }
    constraints.forEach(({ isPoint, tolerance }, c) =>
      isPoint && tolerance && lower(tolerance / flight.term[c])
    );
    return Math.max(ACCURACY.best, ACCURACY.ofTolerance * tightest);
  }

  /** The relative misses of the bounds on time. */
  #lateness(
    { mesh }: Trajectory,
    flight: MeasuredFlight,
    { latest, spans }: BoundaryValues,
  ): Use[] {
    const { problem } = this.system;
    const misses: Use[] = [];
    spans.forEach(({ fixed, min, max }, p) => {
      const duration = durationOf(flight, mesh, p);
      const add = (key: "final" | "max", use: number): void =>
        void misses.push({ name: durationKey(problem, p, key), use });
      if (fixed) add("final", Math.abs(duration / fixed - 1));
      if (min) add("max", 1 - duration / min);
      if (max) add("max", duration / max - 1);
    });
    if (latest) misses.push({ name: "time.max", use: flight.finalTime / latest - 1 });
    return misses;
  }

  /** The largest sum over a phase of a state's jumps at the nodes, relative to its size there. */
  #gaps(points: Trajectory, flight: MeasuredFlight): number {
    const { sizes } = this.rule;
    const { firsts, counts } = points.mesh;
    const groups = Map.groupBy(this.system.problem.states.keys(), (i) => sizes.groupOf[i]);
    return Math.max(...[...groups.values()].flatMap((entries) =>
      firsts.map((first, phase) => {
        const gaps = points.slice(first, first + counts[phase]).map((node, k) =>
          distance(flight.reached[first + k], node, entries)
        );
        return ratio(gaps.reduce((a, b) => a + b), sizes.ofVariable(flight, phase, entries[0]));
      })
    ));
  }

  /** By how much the flight's cost is worse than the one that the solver minimised. */
  #overrun(parameters: Float64Array, points: Trajectory, flight: MeasuredFlight): number {
    const promised = this.#promised;
    this.#cost(promised, parameters, points.at(-1)!);
    return (this.system.problem.maximize ? -1 : 1) * flight.results[0] - promised[0];
  }

  /**
   * A small miss can save much cost, where the last of the way is dear. This gives the saving of all that has no stated
   * tolerance, in units of the cost, with the name of the largest part.
   */
  #worth(
    points: Trajectory,
    flight: MeasuredFlight,
    { final }: BoundaryValues,
    { duals, limits }: Prices,
    isByInterval = false,
  ): Use {
    const { states: width, problem: { states, constraints } } = this.system;
    const last = duals.length - width;
    const dearest = new WorstUse();
    dearest.add("dynamics", 0);
    let ofStates = 0;
    for (let target = 0; target < this.#targetNames.length; target++) {
      for (const i of this.rule.targets[target].entries) {
        if (states[i].tolerance) continue;
        const saving = duals[last + i] * (flight.end[i] - final[i]);
        dearest.add(this.#targetNames[target], Math.abs(saving));
        ofStates += saving;
      }
    }
    for (let k = 1; isByInterval && k + 1 < points.length; k++) {
      for (let i = 0; i < states.length; i++) {
        const saving = duals[(k - 1) * width + i] * (flight.reached[k][i] - points[k][i]);
        dearest.add("dynamics", Math.abs(saving));
        ofStates += saving;
      }
    }
    let ofLimits = 0;
    for (let c = 0; c < constraints.length; c++) {
      if (constraints[c].tolerance) continue;
      const saving = limits[c] * Math.max(0, flight.highest[c]);
      dearest.add(constraints[c].name, Math.abs(saving));
      ofLimits += saving;
    }
    return { name: dearest.name, use: Math.abs(ofStates) + ofLimits };
  }

  #nearnessToDefaultBounds(
    { mesh }: Trajectory,
    flight: MeasuredFlight,
    { spans }: BoundaryValues,
  ): Use[] {
    return spans.map(({ shortest, longest }, p) => {
      const duration = durationOf(flight, mesh, p);
      const nearness = Math.max(shortest / duration || 0, duration / longest || 0);
      return {
        name: durationKey(this.system.problem, p, "guess"),
        use: nearness / NEAR_DEFAULT_BOUND,
      };
    });
  }
}

/** The fraction of the cost that errors may save. It is half of `check.terminal_tolerance`. */
export function allowedWorth(terminalTolerance: number): number {
  return terminalTolerance / 2;
}

/** No error is within any tolerance, also one of zero. */
function ratio(error: number, size: number): number {
  return error === 0 ? 0 : error / size;
}

function distance(a: Float64Array, b: Float64Array, entries: number[]): number {
  let square = 0;
  for (const i of entries) square += (a[i] - b[i]) * (a[i] - b[i]);
  return Math.sqrt(square);
}
