import { type Compiled, compileJs, loadJs } from "../../problem/graph/emit_js.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Breakpoints } from "../../transcription/mesh/breakpoints.ts";
import { nodeAt } from "../../transcription/mesh/mesh.ts";
import { fractionAfter } from "../../transcription/mesh/times.ts";
import type { CompiledFlight } from "./compiled_flight.ts";
import type { FlightRequest, MeasuredFlight } from "./flight.ts";
import { emptyRamp } from "./integrator.ts";
import { loadOffGrid, type OffGridWatch } from "./off_grid.ts";
import { Path, type Stretch } from "./path.ts";
import { PeakFinder, type Search } from "./peaks.ts";
import { LEAST_SIZE, NO_SIZE, phaseEquations, PRECISION, SIZING_ROWS } from "./phase_equations.ts";

/** Is called with every `point` that a flight passes. */
export type Watch = (point: Float64Array, phase: number) => void;

/** A quantity with no size has it found by flying, up to so many times. */
const MOST_RESIZINGS = 8;

/** Flies one phase, and measures it. */
export class PhaseFlight {
  #path: Path;
  #groups: number[][];
  #constraints: number[];
  #readsControls: boolean[];
  #measures: Compiled;
  #measured: Float64Array;
  #rates: Compiled;
  #offGrid: OffGridWatch;
  #stretch: Omit<Stretch, "parameters" | "accuracy">;
  /** The least size of each integrated quantity. */
  #floors: Float64Array;
  #unsized: number[] = [];

  constructor(
    readonly problem: ControlProblem,
    readonly compiled: CompiledFlight,
    readonly breakpoints: Breakpoints,
    readonly phase: number,
  ) {
    const { states, controls } = problem;
    const { constraints, measures } = compiled.phases[phase];
    const { equations, watched, switches, groups, readsControls } = phaseEquations(
      problem,
      breakpoints,
      phase,
    );
    this.#path = new Path(equations, watched, switches);
    this.#groups = groups;
    this.#constraints = constraints;
    this.#readsControls = readsControls;
    this.#measures = loadJs(measures);
    this.#measured = new Float64Array(3 * constraints.length + compiled.extrema.length);
    this.#rates = compileJs(equations.integrated.slice(states.length).map(({ rate }) => rate));
    this.#offGrid = loadOffGrid(compiled.offGrid.along[phase], compiled.offGrid.tables);
    this.#floors = new Float64Array(equations.integrated.length);
    this.#stretch = { ramp: emptyRamp(controls.length), sizes: this.#floors.slice() };
  }

  /** Goes on from `point`, and leaves the phase's end there. Returns false if the flight broke off. */
  fly(request: FlightRequest, point: Float64Array, flight: MeasuredFlight, watch?: Watch): boolean {
    this.#findFloors(request, point);
    let isWhole = this.#integrate(request, point, flight);
    for (let again = 0; again < MOST_RESIZINGS && this.#resize(); again++) {
      isWhole = this.#integrate(request, point, flight);
    }
    point.set(this.#path.pointAt(this.#path.last));
    this.#takeSizes(request.parameters, flight, watch);
    this.#findPeaks(request, point, flight);
    return isWhole;
  }

  #integrate(request: FlightRequest, start: Float64Array, flight: MeasuredFlight): boolean {
    const { phase, problem: { clock } } = this;
    const { parameters, mesh, steps, restart } = request;
    const path = this.#path;
    const stops = request.accuracy < Infinity ? this.breakpoints.times(parameters, phase) : [];
    const first = nodeAt(mesh, phase, "initial");
    const last = nodeAt(mesh, phase, "final");
    path.begin(start);
    let isWhole = true;
    for (let k = first, next = 0; isWhole; k++) {
      const reached = flight.reached[k];
      for (let i = 0; i < reached.length; i++) reached[i] = path.rows[path.last * path.stride + i];
      if (k > 0 && k + 1 < mesh.nodes) restart?.(k, path.pointAt(path.last));
      if (k === last) break;
      const stretch = this.#stretchOf(request, k);
      const {
        first: { [this.compiled.controls]: s0 },
        last: { [this.compiled.controls]: s1 },
        length,
      } = stretch.ramp;
      const began = reached[clock.value];
      let along = 0;
      for (; isWhole && stops[next] < began + length * (s0 + s1) / 2; next++) {
        const to = stops[next] > began ? fractionAfter((stops[next] - began) / length, s0, s1) : 0;
        if (to > along) isWhole = path.advance(stretch, k, along, along = to, 1 / steps);
      }
      isWhole &&= path.advance(stretch, k, along, 1, 1 / steps);
    }
    return isWhole;
  }

  /**
   * What is zero at every node has no size to measure an error by. If it has moved, its floor comes from the flight
   * that was just made. Returns whether that flight must be made again.
   */
  #resize(): boolean {
    const { rows, stride, last, equations } = this.#path;
    let isStale = false;
    for (const i of this.#unsized) {
      let largest = 0;
      for (let at = equations.integrated[i].entry; at < (last + 1) * stride; at += stride) {
        if (Math.abs(rows[at]) > largest) largest = Math.abs(rows[at]);
      }
      if (largest < NO_SIZE || (this.#floors[i] > 0 && this.#floors[i] <= largest)) continue;
      this.#floors[i] = LEAST_SIZE * largest;
      isStale = true;
    }
    return isStale;
  }

  /** A state's floor comes from the phase's nodes, and that of the time or an integral from its rates there. */
  #findFloors({ parameters, nodes, mesh, firstControl }: FlightRequest, start: Float64Array): void {
    const { states, controls } = this.compiled;
    const floors = this.#floors.fill(0);
    const point = start.slice();
    const rates = new Float64Array(floors.length - states);
    for (let k = nodeAt(mesh, this.phase, "initial"); k <= nodeAt(mesh, this.phase, "final"); k++) {
      const node = nodes[k];
      const duration = mesh.weights[k] * node[node.length - 1];
      this.#raiseToNorms(floors, node, LEAST_SIZE);
      for (let i = 0; i < states; i++) point[i] = node[i];
      for (let j = 0; j < controls; j++) point[states + j] = node[firstControl + j];
      this.#rates(rates, parameters, point);
      for (let i = 0; i < rates.length; i++) {
        if (Number.isFinite(rates[i])) floors[states + i] += duration * Math.abs(rates[i]);
      }
      point[states + controls] += duration;
    }
    this.#unsized.length = 0;
    for (let i = 0; i < floors.length; i++) {
      if (floors[i] >= NO_SIZE) continue;
      floors[i] = 0;
      this.#unsized.push(i);
    }
  }

  /** Raises each state's entry of `sizes` to `factor` × the norm at a node of the user's state that it is part of. */
  #raiseToNorms(sizes: Float64Array, node: Float64Array, factor: number): void {
    for (const entries of this.#groups) {
      if (entries[0] >= this.compiled.states) break;
      let square = 0;
      for (const i of entries) square += node[i] * node[i];
      const size = factor * Math.sqrt(square);
      if (size > Math.max(sizes[entries[0]], NO_SIZE)) { for (const i of entries) sizes[i] = size; }
    }
  }

  /** The result holds until the next call. */
  #stretchOf(
    { parameters, nodes, mesh, firstControl, accuracy }: FlightRequest,
    k: number,
  ): Stretch {
    const { ramp, sizes } = this.#stretch;
    const { controls } = this.compiled;
    const dilation = nodes[k].length - 1;
    for (let j = 0; j <= controls; j++) {
      ramp.first[j] = nodes[k][j < controls ? firstControl + j : dilation];
      ramp.last[j] = nodes[k + 1][j < controls ? firstControl + j : dilation];
    }
    ramp.length = 1 / mesh.densities[k];
    sizes.set(this.#floors);
    this.#raiseToNorms(sizes, nodes[k], 1);
    this.#raiseToNorms(sizes, nodes[k + 1], 1);
    return { parameters, ramp, sizes, accuracy };
  }

  #takeSizes(parameters: Float64Array, flight: MeasuredFlight, watch?: Watch): void {
    const path = this.#path;
    const { rows, stride, last } = path;
    const measured = this.#measured;
    const largest = flight.largest[this.phase];
    const farthest = flight.farthest[this.phase];
    for (let row = 0; row <= last && (watch || this.compiled.offGrid.tables > 0); row++) {
      this.#offGrid(flight.offGrid, parameters, path.pointAt(row));
      watch?.(path.pointAt(row), this.phase);
    }
    for (let next = 0; next < last + SIZING_ROWS; next += SIZING_ROWS) {
      const row = Math.min(next, last);
      for (let group = 0; group < largest.length; group++) {
        let square = 0;
        let distance = 0;
        for (const i of this.#groups[group]) {
          const value = rows[row * stride + i];
          square += value * value;
          distance += (value - rows[i]) * (value - rows[i]);
        }
        largest[group] = Math.max(largest[group], Math.sqrt(square));
        farthest[group] = Math.max(farthest[group], Math.sqrt(distance));
      }
      this.#measures(measured, parameters, path.pointAt(row));
      this.#constraints.forEach((c, i) => {
        flight.limit[c] = measured[3 * i + 1];
        flight.term[c] = Math.max(flight.term[c], measured[3 * i + 2]);
      });
    }
  }

  #findPeaks(request: FlightRequest, point: Float64Array, flight: MeasuredFlight): void {
    const path = this.#path;
    const constraints = this.#constraints;
    const { extrema } = this.compiled;
    const searches = this.#readsControls.map((readsControls, m): Search => {
      const search = {
        highest: -Infinity,
        lowest: Infinity,
        level: 0,
        precision: 0,
        readsControls,
      };
      if (m < constraints.length) {
        search.precision = PRECISION.limit * request.accuracy * flight.term[constraints[m]];
        return search;
      }
      let size = 0;
      for (let row = 0; row <= path.last; row++) {
        size = Math.max(size, Math.abs(path.rows[row * path.stride + path.columns.measures + m]));
      }
      return { ...search, level: -Infinity, precision: PRECISION.result * request.accuracy * size };
    });
    new PeakFinder(path, searches, (k) => this.#stretchOf(request, k)).search(0, path.last);
    constraints.forEach((c, m) => {
      flight.highest[c] = searches[m].highest;
      flight.lowest[c] = searches[m].lowest;
    });
    extrema.forEach(({ entry, isPeak }, e) => {
      const { highest } = searches[constraints.length + e];
      point[entry] = isPeak ? Math.max(point[entry], highest) : Math.min(point[entry], -highest);
    });
  }
}
