/** The input and the result of an open-loop flight. */
import type { Mesh } from "../../transcription/mesh/mesh.ts";

export interface FlightRequest {
  parameters: Float64Array;
  /** The first node's states. */
  start: Float64Array;
  /** Node after node: the controls, then the dilation. */
  controls: Float64Array;
  mesh: Mesh;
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
  /** For each constraint on states alone: how high a sharp peak between two samples could have been. */
  unseen: Float64Array;
  /** For each table: how far the flight went beyond its grid, as a fraction of the grid's span. */
  offGrid: Float64Array;
}
