import { logGamma } from "../../problem/sampling/special.ts";

/** The probability of at most `k` successes in `n` trials. */
export function binomialCdf(k: number, n: number, p: number): number {
  if (k < 0) return 0;
  if (k >= n || p <= 0) return 1;
  if (p >= 1) return 0;
  // The terms shrink away from the mean, so for k above the mean the upper tail is summed instead.
  if (k > n * p) return 1 - binomialCdf(n - k - 1, n, 1 - p);
  const ways = k === 0 ? 0 : logGamma(n + 1) - logGamma(k + 1) - logGamma(n - k + 1);
  let term = Math.exp(ways + k * Math.log(p) + (n - k) * Math.log1p(-p));
  let sum = term;
  for (let j = k; j > 0 && term > 1e-17 * sum; j--) sum += term *= j * (1 - p) / ((n - j + 1) * p);
  return sum;
}

/** Clopper and Pearson's exact one-sided lower bound on a probability. */
export function lowerBound(successes: number, trials: number, confidence: number): number {
  if (successes === 0) return 0;
  let low = 0;
  let high = 1;
  for (let step = 0; step < 55; step++) {
    const middle = (low + high) / 2;
    if (binomialCdf(successes - 1, trials, middle) > confidence) low = middle;
    else high = middle;
  }
  return low;
}

/** Clopper and Pearson's exact two-sided interval for a probability. */
export function exactInterval(
  successes: number,
  trials: number,
  confidence: number,
): [number, number] {
  const side = (1 + confidence) / 2;
  return [lowerBound(successes, trials, side), 1 - lowerBound(trials - successes, trials, side)];
}

/**
 * The lowest rank, from 1, whose order statistic lies above the `p` quantile with this confidence.
 * It is `n + 1` if even the largest does not.
 */
export function rankAbove(n: number, p: number, confidence: number): number {
  let low = 0;
  let high = n + 1;
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (binomialCdf(middle - 1, n, p) >= confidence) high = middle;
    else low = middle;
  }
  return high;
}

/** The fewest runs that can show a probability with this confidence, if every one of them passes. */
export function runsNeeded(probability: number, confidence: number): number {
  return Math.ceil(Math.log(1 - confidence) / Math.log(probability) - 1e-9);
}

/** The fewest runs that show a probability with this confidence, if so many of them fail. */
export function runsNeededAfter(failures: number, probability: number, confidence: number): number {
  const shows = (runs: number): boolean =>
    binomialCdf(failures, runs, 1 - probability) <= 1 - confidence;
  let high = runsNeeded(probability, confidence);
  if (failures === 0) return high;
  let low = high;
  while (!shows(high)) [low, high] = [high, 2 * high];
  while (high - low > Math.max(1, high * Number.EPSILON)) {
    const middle = Math.floor((low + high) / 2);
    if (shows(middle)) high = middle;
    else low = middle;
  }
  return high;
}
