import { packed } from "../../base/numbers/buffers.ts";
import { type Compiled, loadJs } from "../../problem/graph/emit_js.ts";
import type { CompiledFlight, CompiledPhase } from "./compiled_flight.ts";
import type { Flight, FlightRequest } from "./flight.ts";
import { loadOffGrid, type OffGridWatch } from "./off_grid.ts";
import { loadPhaseFlight, type PhaseFlight } from "./phase_flight.ts";

/**
 * Is called after every step with `point`, and each constraint's excess, limit and largest term (NaN if it is
 * not in force).
 */
export type Watch = (point: Float64Array, measured: Float64Array, phase: number) => void;

interface Phase extends Pick<CompiledPhase, "constraints" | "marks"> {
  jump: Compiled;
  fly: PhaseFlight;
  offGrid: OffGridWatch;
  offGridAtJump: OffGridWatch;
}

/**
 * Flies controls open loop in f64 and in the user's units. It has nothing in common with the solver but
 * the problem's equations, so it does not inherit the solver's mistakes.
 */
export class Propagator {
  #phases: Phase[];
  #conditions: Compiled;
  #finals: Compiled;
  #offGridAtEnd: OffGridWatch;
  #point: Float64Array;
  #jumped: Float64Array;
  #measured: Float64Array;

  constructor(readonly compiled: CompiledFlight) {
    const { states, controls, offGrid } = compiled;
    this.#phases = compiled.phases.map(({ constraints, marks, jump, flight }, p) => ({
      constraints,
      marks,
      jump: loadJs(jump),
      fly: loadPhaseFlight(flight),
      offGrid: loadOffGrid(offGrid.along[p], offGrid.tables),
      offGridAtJump: loadOffGrid(offGrid.atJump[p], offGrid.tables),
    }));
    this.#conditions = loadJs(compiled.conditions.measures);
    this.#finals = loadJs(compiled.finals);
    this.#offGridAtEnd = loadOffGrid(offGrid.atEnd, offGrid.tables);
    this.#point = new Float64Array(states + controls + 1 + compiled.functionals);
    this.#jumped = new Float64Array(states);
    this.#measured = new Float64Array(3 * compiled.constraints);
  }

  fly(request: FlightRequest, watch?: Watch): Flight {
    const { compiled } = this;
    const { parameters } = request;
    const point = this.#point.fill(0);
    if (compiled.isFlownTwice) this.#flyPhases(request);
    const flight = this.#flyPhases(request, watch);
    const measured = this.#measured;
    const { finalState, largest, farthest, highest, results } = flight;
    this.#conditions(measured, parameters, point);
    compiled.conditions.constraints.forEach((c, i) => {
      highest[c] = flight.lowest[c] = measured[3 * i];
      flight.limit[c] = measured[3 * i + 1];
      flight.term[c] = measured[3 * i + 2];
    });
    this.#finals(results, parameters, point);
    this.#offGridAtEnd(flight.offGrid, parameters, point);
    for (let i = 0; i < finalState.length; i++) finalState[i] = point[i];
    flight.finalTime = flight.endTimes[compiled.phases.length - 1];
    for (let group = 0; group < largest.length; group++) {
      largest[group] = Math.sqrt(largest[group]);
      farthest[group] = Math.sqrt(farthest[group]);
    }
    flight.finite = isFinite(largest) && isFinite(highest) && Number.isFinite(results[0]);
    return flight;
  }

  /**
   * One pass through the phases. Each `initial(...)` and `final(...)` keeps its value from the last pass
   * until this one reaches it.
   */
  #flyPhases(request: FlightRequest, watch?: Watch): Flight {
    const { states, controls, integrals, extrema } = this.compiled;
    const { parameters } = request;
    const point = this.#point;
    const flight = blankFlight(this.compiled);
    point.set(request.start);
    point[states + controls] = 0;
    for (const entry of integrals) point[entry] = 0;
    for (const { entry, isPeak } of extrema) point[entry] = isPeak ? -Infinity : Infinity;
    const { firsts, counts } = request.mesh;
    for (let p = 0; p < this.#phases.length; p++) {
      const phase = this.#phases[p];
      const first = firsts[p];
      const visit = this.#visitor(p, parameters, flight, watch);
      if (p > 0) {
        phase.offGridAtJump(flight.offGrid, parameters, point);
        phase.jump(this.#jumped, parameters, point);
        point.set(this.#jumped);
      }
      for (let j = 0; j < controls; j++) {
        point[states + j] = request.controls[first * (controls + 1) + j];
      }
      for (const { from, to } of phase.marks.initial) point[to] = point[from];
      phase.fly(request, first, counts[p] - 1, point, flight, this.#measured, visit);
      for (const { from, to } of phase.marks.final) point[to] = point[from];
      flight.endTimes[p] = point[states + controls];
    }
    return flight;
  }

  /** The callback for each point of a phase, if a watch or a table needs one. */
  #visitor(
    p: number,
    parameters: Float64Array,
    flight: Flight,
    watch?: Watch,
  ): (() => void) | undefined {
    if (!watch && this.compiled.offGrid.tables === 0) return undefined;
    const { constraints, offGrid } = this.#phases[p];
    const measured = this.#measured;
    return () => {
      offGrid(flight.offGrid, parameters, this.#point);
      if (!watch) return;
      const all = new Float64Array(measured.length).fill(NaN);
      constraints.forEach((c, i) => all.set(measured.subarray(3 * i, 3 * i + 3), 3 * c));
      watch(this.#point, all, p);
    };
  }
}

function isFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

function blankFlight(compiled: CompiledFlight): Flight {
  const groups = compiled.groups.length;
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
    compiled.states,
    compiled.phases.length,
    compiled.results,
    compiled.offGrid.tables,
    groups,
    groups,
    ...Array(5).fill(compiled.constraints),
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
