/** One run of a study: its number, and a value for each of the problem's `varied`. */
export interface Case {
  run: number;
  parameters: Float64Array;
  /** `seed` and `sample` decide the navigation noise. All points of a sweep share their samples. */
  seed: number;
  sample: number;
  /**
   * Sets the slow part of the noise, for a search. Each source of noise has: the draws in a block, a power of two; its
   * draw 0; and for each block of the later draws, their sum over the root of their number. If those are standard
   * normal, the noise has its usual distribution.
   */
  trends?: Float64Array[];
  /** The run's label in the table of cases. */
  label?: string;
}
