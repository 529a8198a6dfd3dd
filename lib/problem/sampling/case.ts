/** One run of a study: its number, and a value for each of the problem's `varied`. */
export interface Case {
  run: number;
  parameters: Float64Array;
  /** `seed` and `sample` decide the navigation noise. All points of a sweep share their samples. */
  seed: number;
  sample: number;
  /** The run's label in the table of cases. */
  label?: string;
}
