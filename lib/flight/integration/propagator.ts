import { allocated, allocatedRows } from "../../base/numbers/buffers.ts";
import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { Breakpoints } from "../../transcription/mesh/breakpoints.ts";
import { type CompiledFlight, compileFlight, variableGroups } from "./compiled_flight.ts";
import type { FlightRequest, MeasuredFlight } from "./flight.ts";
import { loadOffGrid, type OffGridWatch } from "./off_grid.ts";
import { PhaseFlight, type Watch } from "./phase_flight.ts";

/** The error of a step, relative to a state's size, where no tolerance calls for less. */
export const USUAL_ACCURACY = 1e-7;

/** A flight that is under way. Its `end` is the point that it has reached. */
export interface Flying {
  request: FlightRequest;
  flight: MeasuredFlight;
}

/** A way to fly a phase for many cases of one even mesh at once. It may give up on any, which it marks as not `finite`. */
export interface SideBySide {
  fly(phase: number, flying: Flying[]): void;
}

/**
 * Flies controls in f64 and in the user's units. It has nothing in common with the solver but the
 * problem's equations, so it does not inherit the solver's mistakes.
 */
export class Propagator {
  #compiled: CompiledFlight;
  #groups: number;
  #phases: { jump: Compiled; offGridAtJump: OffGridWatch; flight: PhaseFlight }[];
  #conditions: Compiled;
  #finals: Compiled;
  #offGridAtEnd: OffGridWatch;
  #jumped: Float64Array;
  #measured: Float64Array;

  constructor(problem: ControlProblem) {
    const compiled = this.#compiled = compileFlight(problem);
    const { states, offGrid, conditions } = compiled;
    const breakpoints = new Breakpoints(problem);
    this.#groups = variableGroups(problem).length;
    this.#phases = compiled.phases.map(({ jump }, p) => ({
      jump: loadJs(jump),
      offGridAtJump: loadOffGrid(offGrid.atJump[p], offGrid.tables),
      flight: new PhaseFlight(problem, compiled, breakpoints, p),
    }));
    this.#conditions = loadJs(conditions.measures);
    this.#finals = loadJs(compiled.finals);
    this.#offGridAtEnd = loadOffGrid(offGrid.atEnd, offGrid.tables);
    this.#jumped = new Float64Array(states);
    this.#measured = new Float64Array(3 * conditions.constraints.length);
  }

  fly(request: FlightRequest, watch?: Watch): MeasuredFlight {
    const alone = (watch?: Watch): SideBySide => ({
      fly: (p, [{ flight }]) =>
        flight.finite = this.#phases[p].flight.fly(request, flight.end, flight, watch),
    });
    const before = this.#compiled.isFlownTwice ? this.#flyPhases([request], alone()) : undefined;
    return this.#concluded(this.#flyPhases([request], alone(watch), before)[0]);
  }

  /** Flies the requests side by side. Those that `lanes` gives up on are flown again, one at a time. */
  flyAll(requests: FlightRequest[], lanes?: SideBySide): MeasuredFlight[] {
    if (!lanes || requests.some(({ mesh }) => mesh.isAdapted)) {
      return requests.map((request) => this.fly(request));
    }
    const before = this.#compiled.isFlownTwice ? this.#flyPhases(requests, lanes) : undefined;
    return this.#flyPhases(requests, lanes, before).map((one, i) =>
      one.flight.finite && (before?.[i].flight.finite ?? true)
        ? this.#concluded(one)
        : this.fly(one.request)
    );
  }

  /** Adds what is measured when the flight is over. */
  #concluded({ request: { parameters }, flight }: Flying): MeasuredFlight {
    const { states, controls, conditions } = this.#compiled;
    const measured = this.#measured;
    const { end, highest, results } = flight;
    if (!flight.finite) end.fill(NaN);
    this.#conditions(measured, parameters, end);
    conditions.constraints.forEach((c, i) => {
      highest[c] = flight.lowest[c] = measured[3 * i];
      flight.limit[c] = measured[3 * i + 1];
      flight.term[c] = measured[3 * i + 2];
    });
    this.#finals(results, parameters, end);
    this.#offGridAtEnd(flight.offGrid, parameters, end);
    flight.finalTime = end[states + controls];
    flight.finite &&= highest.every(Number.isFinite) && Number.isFinite(results[0]);
    return flight;
  }

  /** One pass through the phases. Each `initial(...)` and `final(...)` has its value from `before` until this pass reaches it. */
  #flyPhases(requests: FlightRequest[], lanes: SideBySide, before?: Flying[]): Flying[] {
    const all = requests.map((request, i) => ({
      request,
      flight: this.#launched(request, before?.[i].flight.end),
    }));
    let flying = all;
    for (let p = 0; p < this.#phases.length && flying.length > 0; p++) {
      for (const one of flying) this.#enter(p, one);
      lanes.fly(p, flying);
      for (const { flight: { end } } of flying) {
        for (const { from, to } of this.#compiled.phases[p].marks.final) end[to] = end[from];
      }
      flying = flying.filter(({ flight }) => flight.finite);
    }
    return all;
  }

  #launched({ nodes, mesh }: FlightRequest, before?: Float64Array): MeasuredFlight {
    const { states, controls, integrals, extrema } = this.#compiled;
    const flight = this.#blankFlight(mesh.nodes);
    const point = flight.end;
    if (before) point.set(before);
    for (let i = 0; i < states; i++) point[i] = nodes[0][i];
    point[states + controls] = 0;
    for (const entry of integrals) point[entry] = 0;
    for (const { entry, isPeak } of extrema) point[entry] = isPeak ? -Infinity : Infinity;
    return flight;
  }

  /** Takes a flight through the jump into a phase. */
  #enter(p: number, { request: { parameters, nodes, firstControl, mesh }, flight }: Flying): void {
    const { states, controls, phases } = this.#compiled;
    const point = flight.end;
    if (p > 0) {
      this.#phases[p].offGridAtJump(flight.offGrid, parameters, point);
      this.#phases[p].jump(this.#jumped, parameters, point);
      point.set(this.#jumped);
    }
    for (let j = 0; j < controls; j++) point[states + j] = nodes[mesh.firsts[p]][firstControl + j];
    for (const { from, to } of phases[p].marks.initial) point[to] = point[from];
  }

  #blankFlight(nodes: number): MeasuredFlight {
    const { states, controls, functionals, phases, constraints, offGrid: { tables } } =
      this.#compiled;
    const width = states + controls + 1;
    return {
      finite: true,
      finalTime: NaN,
      results: allocated(this.#compiled.results),
      offGrid: allocated(tables),
      end: allocated(width + functionals),
      reached: allocatedRows(nodes, width),
      largest: allocatedRows(phases.length, this.#groups),
      farthest: allocatedRows(phases.length, this.#groups),
      highest: allocated(constraints).fill(-Infinity),
      lowest: allocated(constraints).fill(Infinity),
      limit: allocated(constraints),
      term: allocated(constraints),
    };
  }
}
