import type { Node } from "../graph/graph.ts";
import type { Names } from "./names.ts";

/** The bounds on time, as expressions of parameters. */
export interface Time {
  guess: Node;
  /** Whether `guess` is the final time. */
  fixed: boolean;
  max?: Node;
  step?: [min: Node, max: Node];
  dilation: [min: Node, max: Node];
  /** Whether a free final time is bounded by our default, and not by the user's `dilation`. */
  hasDefaultBounds: boolean;
}

/** The default bounds on the dilation, as multiples of the guess. */
const FIXED_DILATION = [1 / 5, 3];
const FREE_DILATION = [1 / 100, 100];

export function compileTime(names: Names, nodes: number): Time {
  const { source, graph } = names;
  const time = names.definition.time ?? {};
  if ((time.final == null) === (time.guess == null)) {
    throw source.error(["time"], "Give either final, for a fixed time, or guess, for a free one.");
  }
  const duration = (key: "final" | "guess" | "max"): Node => {
    const [node] = names.fixed(["time", key], time[key]!, 1);
    if (names.numbers([node])[0] > 0) return node;
    throw source.error(["time", key], "Give a time above zero.");
  };
  const range = (key: "step" | "dilation"): [Node, Node] | undefined => {
    if (time[key] == null) return undefined;
    const [min, max] = names.fixed(["time", key], time[key], 2);
    const [low, high] = names.numbers([min, max]);
    if (low >= 0 && low <= high && high > 0) return [min, max];
    throw source.error(["time", key], "Give [min, max] with 0 <= min <= max, and max above zero.");
  };
  const fixed = time.final != null;
  const guess = duration(fixed ? "final" : "guess");
  const [low, high] = (fixed ? FIXED_DILATION : FREE_DILATION).map((by) => graph.times(by, guess));
  const compiled: Time = {
    guess,
    fixed,
    max: time.max == null ? undefined : duration("max"),
    step: range("step"),
    dilation: range("dilation") ?? [low, high],
    hasDefaultBounds: !fixed && time.dilation == null,
  };
  checkRoom(names, compiled, nodes - 1);
  return compiled;
}

/** Each bound allows a range of final times, and the ranges must meet. */
function checkRoom(names: Names, time: Time, intervals: number): void {
  const ranges = Object.entries({
    dilation: names.numbers(time.dilation),
    final: time.fixed && names.numbers([time.guess, time.guess]),
    max: time.max && names.numbers([names.graph.zero, time.max]),
    step: time.step && names.numbers(time.step).map((step) => step * intervals),
  }).filter((entry): entry is [string, number[]] => Boolean(entry[1]));
  for (const [key, [earliest]] of ranges) {
    for (const [other, [, latest]] of ranges) {
      if (earliest <= latest * (1 + 1e-9)) continue;
      throw names.source.error(
        ["time", key],
        `With ${intervals} intervals this needs a final time of at least ` +
          `${+earliest.toPrecision(6)}, but time.${other} allows at most ` +
          `${+latest.toPrecision(6)}. Widen one of them.`,
      );
    }
  }
}
