import { InputError } from "../errors.ts";
import type { Problem } from "../problem/problem.ts";
import { hash, uniform } from "../random.ts";
import { entryQuantile, quantiles } from "./quantiles.ts";
import { directionNumbers, scramble, SOBOL_DIMENSIONS, sobolBits } from "./sobol.ts";

export const SAMPLERS = ["random", "lhs", "sobol"] as const;
export type Sampler = typeof SAMPLERS[number];

export interface Sampling {
  sampler: Sampler;
  seed: number;
  /** The size of the whole study, which only a Latin hypercube depends on. */
  runs: number;
}

/** Gives the value of each of the problem's `varied` in a run. Pinned entries stay nominal. */
export function makeSampler(
  problem: Problem,
  sampling: Sampling,
  pinned: string[],
): (run: number) => Float64Array {
  const { varied, nominal, dispersions } = problem;
  if (sampling.sampler === "sobol" && varied.length > SOBOL_DIMENSIONS) {
    throw new InputError(
      `Sobol sampling takes up to ${SOBOL_DIMENSIONS} dispersed values, and there are ${varied.length}. Use --sampler lhs.`,
    );
  }
  const units = varied.map((name, dimension) => unitSampler(sampling, name, dimension));
  return (run) => {
    let next = 0;
    const values = dispersions.flatMap(({ entries, distribution }) =>
      quantiles(distribution, entries.map(() => units[next++](run)))
    );
    return Float64Array.from(values, (value, i) => pinned.includes(varied[i]) ? nominal[i] : value);
  };
}

/** For each dispersed entry, the values that 5% of the runs lie below and above. */
export function usualRanges({ dispersions }: Problem): Map<string, number[]> {
  return new Map(
    dispersions.flatMap(({ entries, distribution }) =>
      entries.map((name, i): [string, number[]] => [
        name,
        [0.05, 0.95].map((u) => entryQuantile(distribution, entries.length, i, u)),
      ])
    ),
  );
}

/** Strictly between 0 and 1. Keyed by name, so that dispersing one more parameter moves no other. */
function unitSampler(
  { sampler, seed, runs }: Sampling,
  name: string,
  dimension: number,
): (run: number) => number {
  const key = hash(...[...name].map((letter) => letter.codePointAt(0)!));
  const within = (run: number): number =>
    Math.min(Math.max(uniform(seed, key, run), 1e-6), 1 - 1e-6);
  if (sampler === "random") return (run) => uniform(seed, key, run);
  if (sampler === "lhs") {
    return (run) => (shuffled(run, runs, hash(seed, key)) + within(run)) / runs;
  }
  const directions = directionNumbers(dimension);
  return (run) => (scramble(sobolBits(directions, run), hash(seed, key)) + within(run)) / 2 ** 32;
}

/** Where `index` lands in a random order of `count` things: a Feistel network, repeated until in range. */
function shuffled(index: number, count: number, key: number): number {
  const half = Math.max(2, Math.ceil(Math.log2(count) / 2)), mask = 2 ** half - 1;
  do {
    let left = index >>> half, right = index & mask;
    for (let round = 0; round < 8; round++) {
      [left, right] = [right, left ^ hash(key, round, right) & mask];
    }
    index = left << half | right;
  } while (index >= count);
  return index;
}
