/** A problem's random inputs as independent standard normal coordinates: its dispersions, and then the trends of its noise. */
import type { Distribution } from "../../problem/language/dispersions.ts";
import type { Problem } from "../../problem/language/problem.ts";
import type { Case } from "../../problem/sampling/case.ts";
import { quantiles } from "../../problem/sampling/quantiles.ts";
import { normalCdf, normalQuantile } from "../../problem/sampling/special.ts";
import type { Point } from "../reliability/trials.ts";

/** The noise's sources share about so many coordinates, and each has between the other two. */
const NOISE = { coordinates: 64, least: 3, most: 32 };
/** The noise of a flight that lasts this many times the nominal one still has a trend. */
const LONGER = 1.1;

/**
 * Discrete outcomes are laid along their coordinate by value, as the distribution function has them, or with the
 * rarest last. Then a rare one lies in the tail, where the searches for failures look.
 */
export type OutcomeOrder = "by_value" | "rarest_last";

export class StandardSpace {
  /** The dispersed entries that are not pinned, each with one coordinate. */
  readonly inputs: string[];
  readonly dimensions: number;
  #distributions: { entries: string[]; distribution: Distribution }[];
  /** For each source of noise: the draws in a block, and its coordinates. See `Case.trends`. */
  #trends: { width: number; count: number }[];

  /** `draws` has, for each source of noise, how many a nominal flight takes. Without it the noise has no coordinates. */
  constructor(
    readonly problem: Problem,
    pinned: string[],
    order: OutcomeOrder,
    draws: number[] = [],
  ) {
    this.inputs = problem.varied.filter((entry) => !pinned.includes(entry));
    this.#distributions = problem.dispersions.map(({ entries, distribution }) => ({
      entries,
      distribution: ordered(distribution, order),
    }));
    const blocks = Math.min(Math.max(NOISE.coordinates / draws.length, NOISE.least), NOISE.most);
    this.#trends = draws.map((own) => {
      const width = 2 ** Math.max(0, Math.round(Math.log2(LONGER * own / blocks)));
      return { width, count: 1 + Math.ceil(LONGER * own / width) };
    });
    this.dimensions = this.#trends.reduce((sum, { count }) => sum + count, this.inputs.length);
  }

  /** For each input that picks among discrete outcomes: the coordinate nearest to zero of each outcome. */
  get choices(): (number[] | undefined)[] {
    return this.inputs.map((input) => {
      const { entries, distribution } = this.#distributions.find(({ entries }) =>
        entries.includes(input)
      )!;
      if (distribution.kind !== "discrete") return undefined;
      if (distribution.isJoint && input !== entries[0]) return [0];
      let below = 0;
      return distribution.outcomes.map(({ probability }) => {
        const [low, high] = [below, below += probability];
        const inset = 1e-6 * probability;
        return low + inset > 0.5
          ? normalQuantile(low + inset)
          : high - inset < 0.5
          ? normalQuantile(high - inset)
          : 0;
      });
    });
  }

  /** The parameters at a point, and the trends of its noise if it has coordinates for those. */
  at(point: Point): Pick<Case, "parameters" | "trends"> {
    const { problem: { nominal, varied }, inputs } = this;
    const parameters = Float64Array.from(nominal);
    let entry = 0;
    let next = 0;
    for (const { entries, distribution } of this.#distributions) {
      const isFree = entries.map((_, i) => varied[entry + i] === inputs[next] && ++next > 0);
      let at = next - isFree.filter(Boolean).length;
      const units = isFree.map((free) =>
        free ? Math.min(Math.max(normalCdf(point[at++]), 1e-16), 1 - 1e-16) : 0.5
      );
      quantiles(distribution, units).forEach((value, i) =>
        isFree[i] && (parameters[entry + i] = value)
      );
      entry += entries.length;
    }
    if (point.length === inputs.length) return { parameters };
    const trends = this.#trends.map(({ width, count }) =>
      Float64Array.of(width, ...point.subarray(next, next += count))
    );
    return { parameters, trends };
  }

  /** Names the discrete outcomes at a point. */
  outcomesAt(point: Point): string {
    const { parameters } = this.at(point.subarray(0, this.inputs.length));
    return this.#distributions.filter(({ distribution }) => distribution.kind === "discrete")
      .flatMap(({ entries }) =>
        entries.map((entry) => parameters[this.problem.varied.indexOf(entry)])
      ).join();
  }

  /** The inputs at a point: by their values, and by their coordinates. */
  named(point: Point): { inputs: Record<string, number>; sigmas: Record<string, number> } {
    const { parameters } = this.at(point);
    return {
      inputs: Object.fromEntries(
        this.inputs.map((input) => [input, parameters[this.problem.varied.indexOf(input)]]),
      ),
      sigmas: Object.fromEntries(this.inputs.map((input, i) => [input, point[i] + 0])),
    };
  }
}

function ordered(distribution: Distribution, order: OutcomeOrder): Distribution {
  if (distribution.kind !== "discrete") return distribution;
  const byValue = order === "by_value" && !distribution.isJoint;
  const outcomes = distribution.outcomes.toSorted((a, b) =>
    byValue ? a.value[0] - b.value[0] : b.probability - a.probability
  );
  return { ...distribution, outcomes };
}
