import { packed } from "../../base/numbers/buffers.ts";
import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { Breakpoints } from "../../transcription/mesh/breakpoints.ts";
import { type CompiledFlight, compileFlight, variableGroups } from "./compiled_flight.ts";
import type { FlightRequest, MeasuredFlight } from "./flight.ts";
import { loadOffGrid, type OffGridWatch } from "./off_grid.ts";
import { PhaseFlight, type Watch } from "./phase_flight.ts";

/** The error of a step, relative to a state's size, where no tolerance calls for less. */
export const USUAL_ACCURACY = 1e-7;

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
    const { states, controls, conditions, isFlownTwice } = this.#compiled;
    const { parameters } = request;
    const flight = this.#flyPhases(
      request,
      isFlownTwice ? this.#flyPhases(request).end : undefined,
      watch,
    );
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
  #flyPhases(request: FlightRequest, before?: Float64Array, watch?: Watch): MeasuredFlight {
    const { states, controls, integrals, extrema, phases } = this.#compiled;
    const { parameters, nodes, firstControl, mesh } = request;
    const flight = this.#blankFlight(mesh.nodes);
    const point = flight.end;
    if (before) point.set(before);
    for (let i = 0; i < states; i++) point[i] = nodes[0][i];
    point[states + controls] = 0;
    for (const entry of integrals) point[entry] = 0;
    for (const { entry, isPeak } of extrema) point[entry] = isPeak ? -Infinity : Infinity;
    for (let p = 0; p < phases.length && flight.finite; p++) {
      const phase = this.#phases[p];
      if (p > 0) {
        phase.offGridAtJump(flight.offGrid, parameters, point);
        phase.jump(this.#jumped, parameters, point);
        point.set(this.#jumped);
      }
      for (let j = 0; j < controls; j++) {
        point[states + j] = nodes[mesh.firsts[p]][firstControl + j];
      }
      for (const { from, to } of phases[p].marks.initial) point[to] = point[from];
      flight.finite = phase.flight.fly(request, point, flight, watch);
      for (const { from, to } of phases[p].marks.final) point[to] = point[from];
    }
    return flight;
  }

  #blankFlight(nodes: number): MeasuredFlight {
    const { states, controls, functionals, phases, constraints, offGrid: { tables } } =
      this.#compiled;
    const width = states + controls + 1;
    const [end, results, offGrid] = packed([width + functionals, this.#compiled.results, tables]);
    const [highest, lowest, limit, term] = packed(Array(4).fill(constraints));
    return {
      finite: true,
      finalTime: NaN,
      results,
      offGrid,
      end,
      reached: packed(Array(nodes).fill(width)),
      largest: packed(Array(phases.length).fill(this.#groups)),
      farthest: packed(Array(phases.length).fill(this.#groups)),
      highest: highest.fill(-Infinity),
      lowest: lowest.fill(Infinity),
      limit,
      term,
    };
  }
}
