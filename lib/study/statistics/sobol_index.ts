import { uniform } from "../../base/numbers/random.ts";

/** With fewer samples, an index is mostly the estimator's own noise. */
export const RUNS_FOR_SOBOL = 100;
/** The outermost bins hold so many samples, and each further one so many times more. */
const TAIL = { least: 2, growth: 1.4 };
/** The largest of so many indices by chance is exceeded by chance once in twenty. */
const SHUFFLES = 19;

/** For each sample in rising order, its bin. Bins hold √n samples, but shrink towards both ends, where an effect may hide. */
function binsOf(samples: number): Uint16Array {
  const bins = new Uint16Array(samples);
  let bin = 0;
  for (let first = 0, size = TAIL.least; 2 * first < samples; size *= TAIL.growth, bin += 2) {
    const width = Math.round(Math.min(size, Math.sqrt(samples)));
    const isMiddle = samples - 2 * first < 3 * width;
    const end = isMiddle ? samples - first : first + width;
    bins.fill(bin + 1, samples - end, samples - first).fill(bin, first, end);
    first = end;
  }
  return bins;
}

/** Values less their mean. */
function centred(values: Float64Array): Float64Array {
  const mean = values.reduce((sum, value) => sum + (value - values[0]), 0) / values.length +
    values[0];
  return values.map((value) => value - mean);
}

/** One less the fraction of the variance that lies within the bins. `binOf` has the bin of each of the centred values. */
function explained(deviations: Float64Array, samples: number, binOf: Uint16Array): number | null {
  const count = deviations.length;
  const bins = 2 * Math.ceil(Math.sqrt(samples)) + 64;
  const [sums, squares, sizes] = [0, 1, 2].map(() => new Float64Array(bins));
  for (let i = 0; i < count; i++) {
    const bin = binOf[i];
    sums[bin] += deviations[i];
    squares[bin] += deviations[i] * deviations[i];
    sizes[bin]++;
  }
  const total = squares.reduce((a, b) => a + b) * samples / (samples - 1);
  if (total === 0 || sizes.includes(count)) return null;
  const within = sizes.reduce((sum, size, bin) => {
    const own = size * samples / count;
    return sum +
      (own < 1.5 ? total * size / count : (squares[bin] - sums[bin] ** 2 / size) * own / (own - 1));
  }, 0);
  return Math.min(1, Math.max(0, 1 - within / total));
}

/**
 * The first-order Sobol index S = 1 − E[Var(y | x)] / Var(y), from any runs. They are put into bins by the rank
 * of x, with equal values together, and each bin gives its own unbiased variance.
 *
 * `ranks` are the centred ranks of x. `samples` are fewer than the runs, where runs share samples.
 */
export function sobolIndex(
  ranks: Float64Array,
  values: Float64Array,
  samples: number = values.length,
): number | null {
  if (samples < RUNS_FOR_SOBOL) return null;
  const bins = binsOf(samples);
  const binOf = new Uint16Array(values.length);
  for (let i = 0; i < binOf.length; i++) {
    binOf[i] = bins[Math.floor((ranks[i] / values.length + 0.5) * samples)];
  }
  return explained(centred(values), samples, binOf);
}

/** The index that an input with no effect stays below, 19 times in 20. */
export function sobolNoise(values: Float64Array, samples: number = values.length): number | null {
  if (samples < RUNS_FOR_SOBOL) return null;
  const bins = binsOf(samples);
  for (let i = samples - 1; i > 0; i--) {
    const other = Math.floor(uniform(i) * (i + 1));
    [bins[i], bins[other]] = [bins[other], bins[i]];
  }
  const deviations = centred(values);
  const binOf = new Uint16Array(values.length);
  const indices = Array.from({ length: SHUFFLES }, (_, n) => {
    const shift = Math.floor(n * samples / SHUFFLES);
    for (let i = 0; i < binOf.length; i++) {
      const at = (Math.floor(i * samples / binOf.length) | 0) + shift;
      binOf[i] = bins[at < samples ? at : at - samples];
    }
    return explained(deviations, samples, binOf);
  });
  return indices.includes(null) ? null : Math.max(...indices as number[]);
}
