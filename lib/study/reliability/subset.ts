/**
 * Subset simulation (Au and Beck, 2001): follows the margin down to zero, through levels that are each a tenth as
 * likely as the last. It finds the ways of failing that announce themselves by a falling margin.
 */
import type { RandomStream, Trial, Trials } from "./trials.ts";

/** The fraction of a level that starts the next level's chains. */
const KEPT = 0.1;
/** The search gives up below this probability. */
export const LEAST_PROBABILITY = 1e-9;
/** The chains' step is steered towards this rate of acceptance (Papaioannou and others, 2015). */
const ACCEPTANCE = 0.44;

export interface Descent {
  /** The last level's failures, which are distributed as the failures of their kind are. */
  failures: Trial[];
  /** The probability of failure, or with no failure that of the last level. It is rough: see `spread`. */
  probability: number;
  /** About the standard deviation of its logarithm. */
  spread: number;
  tried: Trial[];
}

/** One margin for a trial. Each comparison's is measured in its own spread, since they may have other units. It is above zero unless the trial fails. */
export function oneMargin(sample: Trial[]): (trial: Trial) => number {
  const known = sample.flatMap(({ margins }) => margins ? [margins] : []);
  const spreads = Array.from(known[0] ?? [], (_, i) => {
    const sorted = Float64Array.from(known, (margins) => margins[i]).sort();
    return sorted[Math.floor(0.5 * sorted.length)] - sorted[Math.floor(0.05 * sorted.length)] ||
      Math.abs(sorted[0]) || 1;
  });
  return ({ fails, margins }) => {
    if (!margins) return 0;
    const least = Math.min(...spreads.map((spread, i) => margins[i] / spread));
    return fails ? Math.min(least, 0) : Math.max(least, Number.MIN_VALUE);
  };
}

/** `sample` is a plain one. Each level has `size` trials, and no level is begun that would pass `most` in all. */
export async function descend(
  trials: Trials,
  random: RandomStream,
  sample: Trial[],
  { size, most }: { size: number; most: number },
): Promise<Descent> {
  const marginOf = oneMargin(sample);
  const chains = Math.ceil(KEPT * size);
  const tried = [...sample];
  let level = sample;
  let probability = 1;
  let variance = 0;
  let step = 0.6;
  for (let count = 1;; count++) {
    const margins = Float64Array.from(level, marginOf).sort();
    let bound = margins[Math.ceil(KEPT * level.length) - 1];
    // On a plateau of the margin, the next level is whatever lies below it.
    if (bound === margins.at(-1)) bound = margins.findLast((margin) => margin < bound) ?? bound;
    const isLast = bound <= 0 || bound === margins.at(-1) || probability < LEAST_PROBABILITY ||
      trials.used + size > most;
    const within = level.filter((trial) => marginOf(trial) <= (isLast ? 0 : bound));
    if (within.length > 0) {
      probability *= within.length / level.length;
      // A chain's trials are worth about a third of as many independent ones.
      variance += (level === sample ? 1 : 3) * (1 / within.length - 1 / level.length);
    }
    if (isLast) return { failures: within, probability, spread: Math.sqrt(variance), tried };
    let heads = Array.from(
      { length: chains },
      (_, i) => within[Math.floor(i * within.length / chains)],
    );
    level = [...heads];
    while (level.length + chains <= size) {
      // This proposal keeps the standard normal as it is, so only the margin can refuse it.
      const proposed = await trials.run(
        heads.map(({ point }) =>
          point.map((value) => Math.sqrt(1 - step * step) * value + step * random.normal())
        ),
        `following the margin, level ${count}`,
      );
      heads = heads.map((head, i) => marginOf(proposed[i]) <= bound ? proposed[i] : head);
      const rate = heads.filter((head, i) => head === proposed[i]).length / chains;
      step = Math.min(1, Math.max(0.1, step * Math.exp(rate - ACCEPTANCE)));
      level.push(...heads);
      tried.push(...proposed);
    }
  }
}
