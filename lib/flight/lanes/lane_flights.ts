import { Instance, type VectorCode } from "../../base/vectors/instance.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { nodeAt } from "../../transcription/mesh/mesh.ts";
import { fractionAfter } from "../../transcription/mesh/times.ts";
import type { FlightRequest, MeasuredFlight } from "../integration/flight.ts";
import type { Flying, SideBySide } from "../integration/propagator.ts";
import { MODE } from "./memory.ts";
import { type LaneDesign, laneDesign } from "./program.ts";

/**
 * Flies a phase for as many cases at once as a vector has lanes. It is the twin of `PhaseFlight`. No result depends
 * on the other lanes, nor on how many there are.
 */
export class LaneFlights implements SideBySide {
  #design: LaneDesign;
  #instance: Instance<Float64Array>;

  /** `code` is compiled from the `flightSource` of this problem and number of nodes. */
  constructor(readonly problem: ControlProblem, nodes: number, readonly code: VectorCode) {
    this.#design = laneDesign(problem, nodes);
    this.#instance = new Instance(code);
  }

  fly(phase: number, flying: Flying[]): void {
    if (this.#instance.isOutdated) this.#instance = new Instance(this.code);
    const { lanes } = this.#instance;
    for (let first = 0; first < flying.length; first += lanes) {
      this.#flyTogether(phase, flying.slice(first, first + lanes));
    }
  }

  close(): void {
    this.#instance.close();
  }

  #flyTogether(phase: number, flying: Flying[]): void {
    const { numbers, lanes, routines } = this.#instance;
    const { at } = this.#design.memory;
    const { mesh } = flying[0].request;
    const first = nodeAt(mesh, phase, "initial");
    const last = nodeAt(mesh, phase, "final");
    const floors = routines[`floors_${phase}`];
    numbers.fill(MODE.lost, lanes * at.mode, lanes * (at.mode + 1));
    flying.forEach(({ request, flight }, lane) =>
      this.#load(lane, request, flight.end, first, last)
    );
    routines.begin(0);
    for (let k = first; k <= last; k++) floors(k);
    const stops = flying.map(({ request }) =>
      this.#design.breakpoints.times(request.parameters, phase)
    );
    for (let k = first;; k++) {
      for (let lane = 0; lane < flying.length; lane++) this.#reach(lane, flying[lane], k);
      if (k === last) break;
      routines.interval(k);
      this.#flyInterval(phase, flying, k, stops, k + 1 === last);
    }
    flying.forEach(({ flight }, lane) => this.#unload(lane, phase, flight));
  }

  /** Flies from one breakpoint in time to the next, and removes those that it has passed from `stops`. */
  #flyInterval(
    phase: number,
    flying: Flying[],
    k: number,
    stops: number[][],
    isLast: boolean,
  ): void {
    const { numbers, lanes, routines } = this.#instance;
    const { at } = this.#design.memory;
    const advance = routines[`advance_${phase}`];
    for (let isOver = false; !isOver;) {
      isOver = true;
      for (let lane = 0; lane < flying.length; lane++) {
        const to = stops[lane].length > 0 ? nextStop(flying[lane], k, stops[lane]) : 1;
        numbers[lanes * at.to + lane] = Math.max(to, numbers[lanes * at.along + lane]);
        numbers[lanes * at.isLast + lane] = +(isLast && to === 1);
        isOver &&= to === 1;
      }
      advance(0);
    }
  }

  #load(
    lane: number,
    request: FlightRequest,
    point: Float64Array,
    first: number,
    last: number,
  ): void {
    const { numbers, lanes } = this.#instance;
    const { at, node: nodeSize } = this.#design.memory;
    const { parameters, nodes, mesh, firstControl } = request;
    const { states, controls } = this.#design.phases[0].equations;
    numbers[lanes * at.mode + lane] = MODE.starting;
    numbers[lanes * at.accuracy + lane] = request.accuracy;
    this.#write(lane, at.given, parameters, this.problem.nominal.length);
    this.#write(lane, at.current, point, point.length);
    for (let k = first; k <= last; k++) {
      const node = nodes[k];
      let to = lanes * (at.nodes + k * nodeSize) + lane;
      for (let i = 0; i < states; i++, to += lanes) numbers[to] = node[i];
      for (let j = 0; j < controls; j++, to += lanes) numbers[to] = node[firstControl + j];
      numbers[to] = node[node.length - 1];
      numbers[to + lanes] = mesh.weights[k];
      if (k < last) numbers[to + 2 * lanes] = 1 / mesh.densities[k];
    }
  }

  /** Notes how the flight has arrived at a node, and lets the request change that. */
  #reach(lane: number, { request: { restart, mesh }, flight }: Flying, k: number): void {
    const { numbers, lanes } = this.#instance;
    const { at } = this.#design.memory;
    this.#read(lane, at.current, flight.reached[k]);
    if (!restart || k === 0 || k + 1 === mesh.nodes) return;
    restart(k, this.#read(lane, at.current, flight.end));
    this.#write(lane, at.current, flight.end, flight.end.length);
    if (numbers[lanes * at.mode + lane] !== MODE.lost) {
      numbers[lanes * at.mode + lane] = MODE.starting;
    }
  }

  #unload(lane: number, phase: number, flight: MeasuredFlight): void {
    const { numbers, lanes } = this.#instance;
    const { memory: { at }, phases } = this.#design;
    const { constraints, extrema, groups } = phases[phase];
    const get = (vector: number): number => numbers[lanes * vector + lane];
    const { end, offGrid, largest, farthest } = flight;
    flight.finite = get(at.mode) !== MODE.lost;
    this.#read(lane, at.current, end);
    for (let m = 0; m < constraints.length; m++) {
      const c = constraints[m].index;
      flight.highest[c] = get(at.highest + m);
      flight.lowest[c] = get(at.lowest + m);
      flight.limit[c] = get(at.limit + m);
      flight.term[c] = get(at.term + m);
    }
    extrema.forEach(({ entry, isPeak }, e) => {
      const highest = get(at.highest + constraints.length + e);
      end[entry] = isPeak ? Math.max(end[entry], highest) : Math.min(end[entry], -highest);
    });
    for (let group = 0; group < groups.length; group++) {
      largest[phase][group] = Math.sqrt(get(at.largestSquare + group));
      farthest[phase][group] = Math.sqrt(get(at.farthestSquare + group));
    }
    for (let i = 0; i < offGrid.length; i++) offGrid[i] = Math.max(offGrid[i], get(at.offGrid + i));
  }

  #write(lane: number, vector: number, values: Float64Array, count: number): void {
    const { numbers, lanes } = this.#instance;
    for (let i = 0; i < count; i++) numbers[lanes * (vector + i) + lane] = values[i];
  }

  #read(lane: number, vector: number, into: Float64Array): Float64Array {
    const { numbers, lanes } = this.#instance;
    for (let i = 0; i < into.length; i++) into[i] = numbers[lanes * (vector + i) + lane];
    return into;
  }
}

/** Takes the first of the `stops` if it lies in the interval, and gives it as a fraction of that. Else it gives 1. */
function nextStop(
  { request: { nodes, mesh }, flight }: Flying,
  k: number,
  stops: number[],
): number {
  const [s0, s1] = [nodes[k], nodes[k + 1]].map((node) => node[node.length - 1]);
  const length = 1 / mesh.densities[k];
  const began = flight.reached[k].at(-1)!;
  if (!(stops[0] < began + length * (s0 + s1) / 2)) return 1;
  const stop = stops.shift()!;
  return stop > began ? Math.min(fractionAfter((stop - began) / length, s0, s1), 1) : 0;
}
