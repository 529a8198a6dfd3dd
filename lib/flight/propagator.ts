import { packed } from "../buffers.ts";
import { type Compiled, loadJs } from "../graph/emit_js.ts";
import { loadOffGrid, type OffGridWatch } from "./off_grid.ts";
import type { FlightPlan, PhasePlan } from "./plan.ts";

export interface FlightRequest {
  parameters: Float64Array;
  /** The first node's states. */
  start: Float64Array;
  /** Node after node: the controls, then the dilation. */
  controls: Float64Array;
  /** The nodes of each phase. */
  nodes: number[];
  /** Runge-Kutta steps in each interval. */
  steps: number;
}

/** What happened when the controls were flown. A NaN anywhere on the way shows in `finite`. */
export interface Flight {
  finite: boolean;
  finalState: Float64Array;
  finalTime: number;
  /** The time at which each phase ended. */
  endTimes: Float64Array;
  results: Float64Array;
  /** For each of the user's states: its largest norm, and its largest distance from the start. */
  largest: Float64Array;
  farthest: Float64Array;
  /** For each constraint: its highest excess, its lowest, its limit and its largest term. */
  highest: Float64Array;
  lowest: Float64Array;
  limit: Float64Array;
  term: Float64Array;
  /** For each constraint: how high a sharp peak between two samples could have been. */
  unseen: Float64Array;
  /** For each table: how far the flight went beyond its grid, as a share of the grid's span. */
  offGrid: Float64Array;
}

/** Sees the problem's `point` after every step, and three values a constraint: NaN for those not in force. */
export type Watch = (point: Float64Array, measured: Float64Array, phase: number) => void;

interface Phase extends Pick<PhasePlan, "constraints" | "marks"> {
  jump: Compiled;
  rates: Compiled;
  measures: Compiled;
  offGrid: OffGridWatch;
  offGridAtJump: OffGridWatch;
}

/**
 * Flies controls open loop in f64 and in the user's units. It shares nothing with the solver but
 * the problem's equations, so it does not inherit the solver's mistakes.
 */
export class Propagator {
  #phases: Phase[];
  #conditions: Compiled;
  #finals: Compiled;
  #offGridAtEnd: OffGridWatch;
  /** The entries of `point` that are integrated. */
  #moving: Int32Array;
  #point: Float64Array;
  #base: Float64Array;
  #total: Float64Array;
  #rate: Float64Array;
  #measured: Float64Array;
  /** Each constraint's excess at the last sample, and at the one before. */
  #recent: Float64Array;

  constructor(readonly plan: FlightPlan) {
    const { states, controls, integrals, offGrid } = plan;
    this.#phases = plan.phases.map((phase, p) => ({
      ...phase,
      jump: loadJs(phase.jump),
      rates: loadJs(phase.rates),
      measures: loadJs(phase.measures),
      offGrid: loadOffGrid(offGrid.along[p], offGrid.tables),
      offGridAtJump: loadOffGrid(offGrid.atJump[p], offGrid.tables),
    }));
    this.#conditions = loadJs(plan.conditions.measures);
    this.#finals = loadJs(plan.finals);
    this.#offGridAtEnd = loadOffGrid(offGrid.atEnd, offGrid.tables);
    this.#moving = Int32Array.from([...Array(states).keys(), states + controls, ...integrals]);
    const size = this.#moving.length;
    this.#point = new Float64Array(states + controls + 1 + plan.functionals);
    this.#base = new Float64Array(size);
    this.#total = new Float64Array(size);
    this.#rate = new Float64Array(size);
    this.#measured = new Float64Array(3 * plan.constraints + plan.extrema.length);
    this.#recent = new Float64Array(2 * plan.constraints);
  }

  fly(request: FlightRequest, watch?: Watch): Flight {
    const { plan } = this, { parameters } = request, point = this.#point.fill(0);
    if (plan.isFlownTwice) this.#flyPhases(request);
    const flight = this.#flyPhases(request, watch);
    this.#conditions(this.#measured, parameters, point);
    this.#record(plan.conditions.constraints, flight);
    this.#finals(flight.results, parameters, point);
    this.#offGridAtEnd(flight.offGrid, parameters, point);
    flight.finalState.set(point.subarray(0, plan.states));
    flight.finalTime = flight.endTimes.at(-1)!;
    for (const squares of [flight.largest, flight.farthest]) {
      squares.forEach((one, i) => squares[i] = Math.sqrt(one));
    }
    flight.finite = [flight.largest, flight.highest, flight.results.subarray(0, 1)]
      .every((values) => values.every(Number.isFinite));
    return flight;
  }

  /** The marks are left as the last flight set them, until this one passes their places. */
  #flyPhases(request: FlightRequest, watch?: Watch): Flight {
    const { states, controls, integrals, extrema } = this.plan, { parameters, steps } = request;
    const point = this.#point, flight = blankFlight(this.plan);
    this.#recent.fill(NaN);
    point.set(request.start);
    for (const entry of [states + controls, ...integrals]) point[entry] = 0;
    for (const { entry, isPeak } of extrema) point[entry] = isPeak ? -Infinity : Infinity;
    for (let p = 0, first = 0; p < this.#phases.length; first += request.nodes[p++]) {
      const phase = this.#phases[p], intervals = request.nodes[p] - 1;
      if (p > 0) {
        phase.offGridAtJump(flight.offGrid, parameters, point);
        phase.jump(this.#base, parameters, point);
        point.set(this.#base.subarray(0, states));
      }
      this.#hold(request, first, 0);
      for (const { from, to } of phase.marks.initial) point[to] = point[from];
      this.#observe(request, p, flight, watch);
      for (let k = first; k < first + intervals; k++) {
        for (let step = 0; step < steps; step++) {
          this.#step(request, phase.rates, k, step, 1 / (intervals * steps));
          this.#observe(request, p, flight, watch);
        }
      }
      for (const { from, to } of phase.marks.final) point[to] = point[from];
      flight.endTimes[p] = point[states + controls];
    }
    return flight;
  }

  /** Sets the controls at `along` of interval k, and returns the dilation there. */
  #hold({ controls: nodes }: FlightRequest, k: number, along: number): number {
    const { states, controls } = this.plan;
    const here = k * (controls + 1), next = here + controls + 1;
    for (let j = 0; j < controls; j++) {
      this.#point[states + j] = nodes[here + j] + along * (nodes[next + j] - nodes[here + j]);
    }
    return nodes[here + controls] + along * (nodes[next + controls] - nodes[here + controls]);
  }

  #step(request: FlightRequest, rates: Compiled, k: number, step: number, length: number): void {
    const point = this.#point, moving = this.#moving, base = this.#base;
    const rate = this.#rate, total = this.#total;
    for (let i = 0; i < moving.length; i++) base[i] = total[i] = point[moving[i]];
    for (let stage = 0; stage < 4; stage++) {
      const at = stage === 0 ? 0 : stage === 3 ? 1 : 0.5;
      const duration = length * this.#hold(request, k, (step + at) / request.steps);
      rates(rate, request.parameters, point);
      const weight = duration / (at === 0.5 ? 3 : 6), offset = stage < 2 ? duration / 2 : duration;
      for (let i = 0; i < moving.length; i++) {
        total[i] += weight * rate[i];
        point[moving[i]] = stage < 3 ? base[i] + offset * rate[i] : total[i];
      }
    }
  }

  /** Math.max and Math.min keep a NaN, which a comparison would drop. */
  #observe({ parameters, start }: FlightRequest, p: number, flight: Flight, watch?: Watch): void {
    const point = this.#point, measured = this.#measured, { groups, extrema } = this.plan;
    const { constraints, measures, offGrid } = this.#phases[p];
    for (let group = 0, i = 0; group < groups.length; group++) {
      let size = 0, distance = 0;
      for (const end = i + groups[group]; i < end; i++) {
        size += point[i] * point[i];
        distance += (point[i] - start[i]) * (point[i] - start[i]);
      }
      flight.largest[group] = Math.max(flight.largest[group], size);
      flight.farthest[group] = Math.max(flight.farthest[group], distance);
    }
    offGrid(flight.offGrid, parameters, point);
    measures(measured, parameters, point);
    this.#record(constraints, flight);
    for (let e = 0; e < extrema.length; e++) {
      const { entry, isPeak } = extrema[e], value = measured[3 * constraints.length + e];
      point[entry] = isPeak ? Math.max(point[entry], value) : Math.min(point[entry], value);
    }
    if (!watch) return;
    const all = new Float64Array(3 * this.plan.constraints).fill(NaN);
    constraints.forEach((c, i) => all.set(measured.subarray(3 * i, 3 * i + 3), 3 * c));
    watch(point, all, p);
  }

  /** Takes in what was last measured of these constraints. */
  #record(constraints: number[], flight: Flight): void {
    const measured = this.#measured, recent = this.#recent;
    for (let i = 0; i < constraints.length; i++) {
      const c = constraints[i],
        now = measured[3 * i],
        last = recent[2 * c],
        before = recent[2 * c + 1];
      flight.highest[c] = Math.max(flight.highest[c], now);
      flight.lowest[c] = Math.min(flight.lowest[c], now);
      flight.limit[c] = measured[3 * i + 1];
      flight.term[c] = Math.max(flight.term[c], measured[3 * i + 2]);
      if (last >= now && last >= before) {
        flight.unseen[c] = Math.max(flight.unseen[c], 2 * last - (now + before) / 2);
      }
      recent[2 * c] = now;
      recent[2 * c + 1] = last;
    }
  }
}

function blankFlight(plan: FlightPlan): Flight {
  const groups = plan.groups.length;
  const [
    finalState,
    endTimes,
    results,
    offGrid,
    largest,
    farthest,
    highest,
    lowest,
    limit,
    term,
    unseen,
  ] = packed([
    plan.states,
    plan.phases.length,
    plan.results,
    plan.offGrid.tables,
    groups,
    groups,
    ...Array(5).fill(plan.constraints),
  ]);
  return {
    finite: true,
    finalState,
    finalTime: 0,
    endTimes,
    results,
    largest,
    farthest,
    limit,
    term,
    offGrid,
    highest: highest.fill(-Infinity),
    lowest: lowest.fill(Infinity),
    unseen: unseen.fill(-Infinity),
  };
}
