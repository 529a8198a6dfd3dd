import { packed } from "../buffers.ts";
import { type Compiled, loadJs } from "../graph/emit_js.ts";
import { loadOffGrid, type OffGridPlan, type OffGridWatch } from "./off_grid.ts";

/** All that a flight needs of a problem: generated source and sizes, which a worker can be sent. */
export interface FlightPlan {
  states: number;
  controls: number;
  integrals: number;
  /** The number of entries in each of the user's states. */
  groups: number[];
  constraints: number;
  results: number;
  /** Over the problem's own `point`: the rates of its states, of time, and of its integrals. */
  rates: string;
  /** Three values a constraint: see `measureNodes`. */
  measures: string;
  /** The objective, then the outputs. */
  finals: string;
  offGrid: OffGridPlan;
}

export interface FlightRequest {
  parameters: Float64Array;
  /** The first node's states. */
  start: Float64Array;
  /** Node after node: the controls, then the dilation. */
  controls: Float64Array;
  /** Runge-Kutta steps in each interval. */
  steps: number;
}

/** What happened when the controls were flown. A NaN anywhere on the way shows in `finite`. */
export interface Flight {
  finite: boolean;
  finalState: Float64Array;
  finalTime: number;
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

/**
 * Flies controls open loop in f64 and in the user's units. It shares nothing with the solver but
 * the problem's equations, so it does not inherit the solver's mistakes.
 */
export class Propagator {
  #rates: Compiled;
  #measures: Compiled;
  #finals: Compiled;
  #offGrid: OffGridWatch;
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
    const { states, controls, integrals } = plan;
    this.#rates = loadJs(plan.rates);
    this.#measures = loadJs(plan.measures);
    this.#finals = loadJs(plan.finals);
    this.#offGrid = loadOffGrid(plan.offGrid.along, plan.offGrid.tables);
    this.#offGridAtEnd = loadOffGrid(plan.offGrid.atEnd, plan.offGrid.tables);
    const size = states + 1 + integrals;
    this.#moving = Int32Array.from({ length: size }, (_, i) => i < states ? i : i + controls);
    this.#point = new Float64Array(size + controls);
    this.#base = new Float64Array(size);
    this.#total = new Float64Array(size);
    this.#rate = new Float64Array(size);
    this.#measured = new Float64Array(3 * plan.constraints);
    this.#recent = new Float64Array(2 * plan.constraints);
  }

  /** `watch` sees the problem's `point` and each constraint's measure after every step. */
  fly(
    request: FlightRequest,
    watch?: (point: Float64Array, measured: Float64Array) => void,
  ): Flight {
    const { states, controls, groups, constraints, results } = this.plan;
    const point = this.#point.fill(0);
    const [finalState, finals, largest, farthest, highest, lowest, limit, term, unseen, offGrid] =
      packed(
        [
          states,
          results,
          groups.length,
          groups.length,
          ...Array(5).fill(constraints),
          this.plan.offGrid.tables,
        ],
      );
    const flight: Flight = {
      finite: true,
      finalState,
      finalTime: 0,
      results: finals,
      largest,
      farthest,
      limit,
      term,
      offGrid,
      highest: highest.fill(-Infinity),
      lowest: lowest.fill(Infinity),
      unseen: unseen.fill(-Infinity),
    };
    this.#recent.fill(NaN);
    const intervals = request.controls.length / (controls + 1) - 1;
    point.set(request.start);
    this.#hold(request, 0, 0);
    this.#observe(request, flight);
    watch?.(point, this.#measured);
    for (let k = 0; k < intervals; k++) {
      for (let step = 0; step < request.steps; step++) {
        this.#step(request, k, step, 1 / (intervals * request.steps));
        this.#observe(request, flight);
        watch?.(point, this.#measured);
      }
    }
    this.#finals(flight.results, request.parameters, point);
    this.#offGridAtEnd(offGrid, request.parameters, point);
    flight.finalState.set(point.subarray(0, states));
    flight.finalTime = point[states + controls];
    for (const squares of [largest, farthest]) {
      squares.forEach((one, i) => squares[i] = Math.sqrt(one));
    }
    flight.finite = [largest, highest, finals.subarray(0, 1)]
      .every((values) => values.every(Number.isFinite));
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

  #step(request: FlightRequest, k: number, step: number, length: number): void {
    const point = this.#point, moving = this.#moving, base = this.#base;
    const rate = this.#rate, total = this.#total;
    for (let i = 0; i < moving.length; i++) base[i] = total[i] = point[moving[i]];
    for (let stage = 0; stage < 4; stage++) {
      const at = stage === 0 ? 0 : stage === 3 ? 1 : 0.5;
      const duration = length * this.#hold(request, k, (step + at) / request.steps);
      this.#rates(rate, request.parameters, point);
      const weight = duration / (at === 0.5 ? 3 : 6), offset = stage < 2 ? duration / 2 : duration;
      for (let i = 0; i < moving.length; i++) {
        total[i] += weight * rate[i];
        point[moving[i]] = stage < 3 ? base[i] + offset * rate[i] : total[i];
      }
    }
  }

  /** Math.max and Math.min keep a NaN, which a comparison would drop. */
  #observe({ parameters, start }: FlightRequest, flight: Flight): void {
    const point = this.#point, measured = this.#measured, { groups, constraints } = this.plan;
    const recent = this.#recent;
    for (let group = 0, i = 0; group < groups.length; group++) {
      let size = 0, distance = 0;
      for (const end = i + groups[group]; i < end; i++) {
        size += point[i] * point[i];
        distance += (point[i] - start[i]) * (point[i] - start[i]);
      }
      flight.largest[group] = Math.max(flight.largest[group], size);
      flight.farthest[group] = Math.max(flight.farthest[group], distance);
    }
    this.#offGrid(flight.offGrid, parameters, point);
    this.#measures(measured, parameters, point);
    for (let c = 0; c < constraints; c++) {
      flight.highest[c] = Math.max(flight.highest[c], measured[3 * c]);
      flight.lowest[c] = Math.min(flight.lowest[c], measured[3 * c]);
      flight.limit[c] = measured[3 * c + 1];
      flight.term[c] = Math.max(flight.term[c], measured[3 * c + 2]);
      const now = measured[3 * c], last = recent[2 * c], before = recent[2 * c + 1];
      if (last >= now && last >= before) {
        flight.unseen[c] = Math.max(flight.unseen[c], 2 * last - (now + before) / 2);
      }
      recent[2 * c] = now;
      recent[2 * c + 1] = last;
    }
  }
}
