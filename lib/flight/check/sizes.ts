/** How large a flight's quantities are where each condition applies. They are read off the flight alone. */
import { type Entry, jacobian } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { type Mesh, nodeAt } from "../../transcription/mesh/mesh.ts";
import { variableGroups } from "../integration/compiled_flight.ts";
import type { MeasuredFlight } from "../integration/flight.ts";

/** A state that stays far from zero is measured against this many times the distance that it moves. */
const DISTANCES = 4;
/** A state that is at rest in a phase is measured against this fraction of its largest norm in the whole flight. */
const RESOLUTION = 1e-6;

export class FlightSizes {
  /** For each entry of the states and controls, the index of the user's variable that it is part of. */
  readonly groupOf: number[];
  /** The gradients of the conditions at a point, and then of each phase's path constraints. */
  #gradients: { entries: Entry[]; columns: number[]; compute: Compiled; values: Float64Array }[];
  #point: Float64Array;
  #sizes: Float64Array;

  constructor(readonly problem: ControlProblem) {
    const { graph, constraints, phases, functionals: { first, list } } = problem;
    this.groupOf = variableGroups(problem).flatMap(({ entries }, group) =>
      entries.map(() => group)
    );
    this.#point = new Float64Array(first + list.length);
    this.#sizes = this.#point.slice();
    this.#gradients = [-1, ...phases.keys()].map((phase) => {
      const differences = constraints.map((one) =>
        (one.isPoint ? -1 : one.phase) === phase ? graph.sub(one.left, one.right) : graph.zero
      );
      const entries = jacobian(graph, differences, first + list.length);
      return {
        entries,
        columns: [...new Set(entries.map(({ column }) => column))],
        compute: compileJs(entries.map(({ node }) => node)),
        values: new Float64Array(entries.length),
      };
    });
  }

  /**
   * The size in a phase of the state that an entry is part of. One that cannot move there is sized by the last phase in which
   * it does. A control's is its largest norm in the whole flight.
   */
  ofVariable({ largest, farthest }: MeasuredFlight, phase: number, entry: number): number {
    const group = this.groupOf[entry];
    let whole = 0;
    for (const own of largest) whole = Math.max(whole, own[group]);
    if (entry >= this.problem.states.length) return whole;
    while (phase >= 0 && farthest[phase][group] === 0) phase--;
    if (phase < 0) return whole;
    return Math.max(
      Math.min(largest[phase][group], DISTANCES * farthest[phase][group]),
      RESOLUTION * whole,
    );
  }

  /**
   * For each constraint, how far it would move if its variables moved by their sizes: √Σ (derivative × size)². A path
   * constraint has the largest of that at the first, the middle and the last node of its phase.
   */
  ranges(parameters: Float64Array, flight: MeasuredFlight, mesh: Mesh): number[] {
    const ranges = this.problem.constraints.map(() => 0);
    this.#point.set(flight.end);
    this.#raise(ranges, parameters, -1, this.#sizesIn(flight, mesh, -1));
    for (let phase = 0; phase < mesh.counts.length; phase++) {
      const count = mesh.counts[phase];
      const sizes = this.#sizesIn(flight, mesh, phase);
      for (const k of [0, count >> 1, count - 1]) {
        this.#point.set(flight.reached[mesh.firsts[phase] + k]);
        this.#raise(ranges, parameters, phase, sizes);
      }
    }
    return ranges;
  }

  /** The sizes of the entries that a phase's constraints read. The result holds until the next call. */
  #sizesIn(flight: MeasuredFlight, mesh: Mesh, phase: number): Float64Array {
    for (const column of this.#gradients[phase + 1].columns) {
      this.#sizes[column] = this.#ofEntry(flight, mesh, phase, column);
    }
    return this.#sizes;
  }

  #raise(ranges: number[], parameters: Float64Array, phase: number, sizes: Float64Array): void {
    const { entries, compute, values } = this.#gradients[phase + 1];
    compute(values, parameters, this.#point);
    for (let e = 0, square = 0; e < entries.length; e++) {
      const { row, column } = entries[e];
      const move = values[e] * sizes[column];
      square += move * move;
      if (e + 1 < entries.length && entries[e + 1].row === row) continue;
      if (square < Infinity) ranges[row] = Math.max(ranges[row], Math.sqrt(square));
      square = 0;
    }
  }

  /** A state where two phases meet has the smaller of its sizes in them. The size of a time is its phase's duration. */
  #ofEntry(flight: MeasuredFlight, mesh: Mesh, phase: number, entry: number): number {
    const { clock, functionals: { first, list } } = this.problem;
    const mark = entry >= first ? list[entry - first] : undefined;
    if (mark?.kind === "mark") {
      const own = this.#ofEntry(flight, mesh, mark.phase, mark.variable);
      const other = mark.phase + (mark.at === "final" ? 1 : -1);
      if (mark.variable === clock.value || other < 0 || other === mesh.counts.length) return own;
      return Math.min(own, this.ofVariable(flight, other, mark.variable));
    }
    if (mark) return Math.abs(flight.end[entry]);
    return entry === clock.value
      ? durationOf(flight, mesh, phase)
      : this.ofVariable(flight, Math.max(phase, 0), entry);
  }
}

export function durationOf({ reached }: MeasuredFlight, mesh: Mesh, phase: number): number {
  return reached[nodeAt(mesh, phase, "final")].at(-1)! -
    reached[nodeAt(mesh, phase, "initial")].at(-1)!;
}
