/** With fewer samples, an index is mostly the estimator's own noise. */
export const RUNS_FOR_SOBOL = 100;

/**
 * The first-order Sobol index S = Var(E[y | x]) / Var(y), from any runs. They are put into B ≈ √n bins by
 * the rank of x, with equal values together. If R² is the fraction of the variance that lies between the
 * bins' means, then b = (B − 1) / (n − 1) is expected by chance, and S = (R² − b) / (1 − b).
 *
 * `ranks` are the centred ranks of x. `samples` is the n above: fewer than the runs, where runs share
 * samples.
 */
export function sobolIndex(
  ranks: Float64Array,
  values: Float64Array,
  samples: number = values.length,
): number | null {
  if (samples < RUNS_FOR_SOBOL) return null;
  const count = values.length;
  const bins = Math.round(Math.sqrt(samples));
  const mean = values.reduce((sum, value) => sum + (value - values[0]), 0) / count + values[0];
  const sums = new Float64Array(bins);
  const sizes = new Float64Array(bins);
  let total = 0;
  let between = 0;
  let filled = 0;
  values.forEach((value, i) => {
    const bin = Math.floor((ranks[i] / count + 0.5) * bins);
    sums[bin] += value - mean;
    sizes[bin]++;
    total += (value - mean) ** 2;
  });
  sizes.forEach((size, bin) => size > 0 && (filled++, between += sums[bin] ** 2 / size));
  if (total === 0 || filled < 2) return null;
  const chance = (filled - 1) / (samples - 1);
  return Math.min(1, Math.max(0, (between / total - chance) / (1 - chance)));
}
