/** What is flown, and what comes of it. */
import type { Mesh } from "../../transcription/mesh/mesh.ts";

export interface FlightRequest {
  parameters: Float64Array;
  /** For each node: the problem's states first, its controls from `firstControl` on, and the dilation last. */
  nodes: Float64Array[];
  firstControl: number;
  mesh: Mesh;
  /** The least Runge-Kutta steps in an interval. */
  steps: number;
  /** The error that one step may have, relative to a state's size in that interval. Infinity gives fixed steps. */
  accuracy: number;
  /** May change the states with which an interval begins. By default the flight is open loop from the first node. */
  restart?(node: number, point: Float64Array): void;
}

/** What happened when the controls were flown. */
export interface Flight {
  /** False after a NaN, or where no step was short enough, as at a pole. */
  finite: boolean;
  finalTime: number;
  /** The objective, then the outputs. */
  results: Float64Array;
  /** For each constraint, its highest excess. */
  highest: Float64Array;
  /** For each table: how far the flight went beyond its grid, as a fraction of the grid's span. */
  offGrid: Float64Array;
}

/** A flight with all that the check needs of it. */
export interface MeasuredFlight extends Flight {
  /** The problem's `point` at the end, with every `initial(...)` and `final(...)`. */
  end: Float64Array;
  /** For each node, the `point` with which the flight arrived there, up to the time. */
  reached: Float64Array[];
  /** For each phase, and each of the user's states and then controls: its largest norm, and its largest distance from its value at the phase's start. */
  largest: Float64Array[];
  farthest: Float64Array[];
  /** For each constraint: its lowest excess, its constant limit and its largest term. */
  lowest: Float64Array;
  limit: Float64Array;
  term: Float64Array;
}
