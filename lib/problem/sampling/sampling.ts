import { allocated } from "../../base/numbers/buffers.ts";
import { hash, uniform } from "../../base/numbers/random.ts";
import { InputError } from "../../errors.ts";
import type { Problem } from "../language/problem.ts";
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

/** Returns the function from a run's number to its values of `varied`. Pinned entries stay nominal. */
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
  const isPinned = varied.map((name) => pinned.includes(name));
  return (run) => {
    const values = allocated(varied.length);
    let next = 0;
    for (const { entries, distribution } of dispersions) {
      for (const value of quantiles(distribution, entries.map((_, i) => units[next + i](run)))) {
        values[next] = isPinned[next] ? nominal[next] : value;
        next++;
      }
    }
    return values;
  };
}

/** The 5th and 95th percentiles of each dispersed entry. */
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

/**
 * Values of `varied` for cases that are spread evenly over the dispersions, whatever the study's seed.
 * Every prefix of the list is evenly spread too. The list is empty if nothing is dispersed.
 */
export function spreadCases(problem: Problem, count: number, pinned: string[]): Float64Array[] {
  const entries = problem.dispersions.flatMap(({ entries }) => entries);
  const places = problem.varied.map((name) => pinned.includes(name) ? -1 : entries.indexOf(name));
  if (places.every((place) => place < 0)) return [];
  const sampler = entries.length > SOBOL_DIMENSIONS ? "random" : "sobol";
  const sample = makeSampler(
    { ...problem, varied: entries },
    { sampler, seed: -1, runs: count },
    [],
  );
  return Array.from({ length: count }, (_, run) => {
    const values = sample(run);
    return Float64Array.from(places, (place, i) => place < 0 ? problem.nominal[i] : values[place]);
  });
}

/**
 * Returns one entry's sampler of the open interval (0, 1). Its random numbers are keyed by the entry's
 * name, so that dispersing one more parameter does not change them.
 */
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

/** A random permutation of 0 … count − 1, applied to `index`: a Feistel network with cycle walking. */
function shuffled(index: number, count: number, key: number): number {
  const half = Math.max(2, Math.ceil(Math.log2(count) / 2));
  const mask = 2 ** half - 1;
  do {
    let left = index >>> half;
    let right = index & mask;
    for (let round = 0; round < 8; round++) {
      [left, right] = [right, left ^ hash(key, round, right) & mask];
    }
    index = left << half | right;
  } while (index >= count);
  return index;
}
