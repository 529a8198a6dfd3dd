/** One run of a study: its number, and a value for each of the problem's `varied`. */
export interface Case {
  run: number;
  parameters: Float64Array;
  /** These two decide its noise. The runs at all points of a sweep share their samples. */
  seed: number;
  sample: number;
  /** What the table of cases calls it. */
  label?: string;
}
