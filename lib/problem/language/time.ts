import type { Graph, Node } from "../graph/graph.ts";
import { conditionAt, type Constraint } from "./constraints.ts";
import { entriesOf } from "./definition.ts";
import type { Names } from "./names.ts";
import type { Written } from "./sections.ts";

/** How long a phase or the whole flight lasts, as expressions of parameters. */
export interface Duration {
  guess: Node;
  /** Whether `guess` is the duration itself. */
  fixed: boolean;
  min?: Node;
  max?: Node;
  dilation: [min: Node, max: Node];
  /** For each side of `dilation`, whether it is a default bound on a free duration, and not the user's. */
  isDefaultBound: [min: boolean, max: boolean];
}

/** With `phases`, the flight's duration is free, and each phase has its own. */
export interface Time extends Duration {
  step?: [min: Node, max: Node];
  /** Whether `dilation` is the user's own. */
  hasOwnDilation?: boolean;
}

/** A duration, and the constraints that replace those of its bounds that depend on a design value. */
export interface Timed<T> {
  time: T;
  conditions: Constraint[];
}

/** The default bounds on the dilation, as multiples of the guess. */
const FIXED_DILATION = [1 / 5, 3];
const FREE_DILATION = [1 / 100, 100];

/** A duration with the default bounds on its dilation, and no others. */
export function durationOf(graph: Graph, guess: Node, fixed: boolean): Duration {
  const [low, high] = (fixed ? FIXED_DILATION : FREE_DILATION).map((by) => graph.times(by, guess));
  return { guess, fixed, dilation: [low, high], isDefaultBound: [!fixed, !fixed] };
}

/** A free duration whose dilation is bounded as if it were fixed at `factor` times its guess. */
export function narrowed(graph: Graph, duration: Duration, factor: number): Duration {
  const bound = (side: number): Node =>
    duration.isDefaultBound[side]
      ? graph.times(factor * FIXED_DILATION[side], duration.guess)
      : duration.dilation[side];
  return { ...duration, dilation: [bound(0), bound(1)] };
}

type Values = Partial<Record<"fixed" | "guess" | "min" | "max", Written<number | string>>>;

/** `elapsed` is the duration as an expression at the end of `phase`. */
function compileDuration(
  names: Names,
  values: Values,
  phase: number,
  elapsed: () => Node,
  name: (key: string) => string,
): Timed<Duration> {
  const { source, graph } = names;
  const conditions: Constraint[] = [];
  const compile = (key: keyof Values): { node?: Node; guess?: Node } => {
    if (values[key] === undefined) return {};
    const { path, value } = values[key];
    const [written] = names.constant(path, value, 1, phase);
    // The keys of `time` are times of the clock, and those of a phase are durations.
    const start = path[0] === "time" && path.length > 1 ? names.start : graph.zero;
    const node = graph.sub(written, start);
    const [guess] = names.guessed([node]);
    const [number] = names.numbers([guess]);
    if (!(key === "min" ? number >= 0 : number > 0)) {
      const remedy = node.moves ? " That includes the guess of a design value in it." : "";
      throw source.error(
        path,
        `Give a time ${
          key === "min"
            ? "of zero or more"
            : start === graph.zero
            ? "above zero"
            : "after time.initial"
        }.${remedy}`,
      );
    }
    if (!node.moves || key === "guess") return { node: guess, guess };
    const [left, right] = key === "min" ? [node, elapsed()] : [elapsed(), node];
    const condition = { name: name(key), path, left, right, equal: key === "fixed" };
    conditions.push(conditionAt(names, { phase, at: "final" }, condition));
    return { guess };
  };
  const [fixed, guessed, { node: min }, { node: max }] = (["fixed", "guess", "min", "max"] as const)
    .map(compile);
  const time = durationOf(graph, (fixed.guess ?? guessed.guess)!, fixed.node !== undefined);
  return { time: { ...time, min, max }, conditions };
}

export function compilePhaseDuration(names: Names, phase: number): Timed<Duration> {
  const { graph, phases, functionals, source } = names;
  const path = ["phases", phases[phase], "duration"];
  const given = names.definition.phases![phases[phase]]!.duration!;
  const values: Values = typeof given !== "object"
    ? { fixed: { path, value: given } }
    : Object.fromEntries(
      entriesOf<number | string>(given).map((
        [key, value],
      ) => [key, { path: [...path, key], value }]),
    );
  const elapsed = (): Node =>
    graph.sub(names.time, functionals.at({ phase, at: "initial" }, [names.time])[0]);
  const { time, conditions } = compileDuration(
    names,
    values,
    phase,
    elapsed,
    () => `${phases[phase]}.duration`,
  );
  const { min, max } = time;
  if (min && max && names.numbers([graph.sub(min, max)])[0] > 0) {
    throw source.error([...path, "min"], "This is above max. Lower it, or raise max.");
  }
  return { time: withinBounds(graph, time), conditions };
}

/** A phase's duration whose default bounds on the dilation are widened where it has `min` or `max`, so that those bind. */
export function withinBounds(graph: Graph, time: Duration): Duration {
  const { min, max, fixed, dilation: [low, high] } = time;
  const dilation: Duration["dilation"] = [
    min ? graph.times(FREE_DILATION[0], low) : low,
    max ? graph.apply("max", high, graph.times(FIXED_DILATION[1], max)) : high,
  ];
  return { ...time, dilation, isDefaultBound: [!fixed && !min, !fixed && !max] };
}

/** `phases` are the durations of the phases, if the problem has any. */
export function compileTime(names: Names, nodes: number, phases?: Duration[]): Timed<Time> {
  const { source, graph } = names;
  const written = names.definition.time ?? {};
  const value = (key: "final" | "guess" | "max"): Values["max"] =>
    written[key] == null ? undefined : { path: ["time", key], value: written[key] };
  const compile = (values: Values): Timed<Duration> =>
    compileDuration(
      names,
      values,
      names.phases.length - 1,
      () => names.time,
      (key) => `time.${key === "fixed" ? "final" : key}`,
    );
  if (phases) {
    const [other] = entriesOf<unknown>(written).filter(([key]) =>
      key !== "max" && key !== "initial"
    );
    if (other) {
      throw source.error(
        ["time", other[0]],
        "With phases, time holds at most initial and max. Give each phase its duration, and remove this.",
      );
    }
    const { time, conditions } = compile({
      guess: { path: ["time"], value: 1 },
      max: value("max"),
    });
    const least = graph.sum(
      phases.map(({ fixed, guess, min }) => fixed ? guess : min ?? graph.zero),
    );
    const [shortest, latest] = names.numbers([least, time.max ?? least]);
    if (shortest > latest * (1 + 1e-9)) {
      throw source.error(
        ["time", "max"],
        `The phases last at least ${+shortest.toPrecision(6)}. Raise this, or shorten them.`,
      );
    }
    const guess = graph.sum(phases.map(({ guess }) => guess));
    return { time: { ...time, guess, isDefaultBound: [false, false] }, conditions };
  }
  if ((written.final == null) === (written.guess == null)) {
    throw source.error(["time"], "Give either final, for a fixed time, or guess, for a free one.");
  }
  const range = (key: "step" | "dilation"): [Node, Node] | undefined => {
    if (written[key] == null) return undefined;
    const [min, max] = names.fixed(["time", key], written[key], 2);
    const [low, high] = names.numbers([min, max]);
    if (low >= 0 && low <= high && high > 0) return [min, max];
    throw source.error(["time", key], "Give [min, max] with 0 <= min <= max, and max above zero.");
  };
  const { time: duration, conditions } = compile({
    fixed: value("final"),
    guess: value("guess"),
    max: value("max"),
  });
  const step = range("step");
  const dilation = range("dilation");
  const time: Time = {
    ...duration,
    step,
    ...dilation && { dilation, hasOwnDilation: true, isDefaultBound: [false, false] },
  };
  checkRoom(names, time, nodes - 1);
  return { time, conditions };
}

/** Throws if the ranges of final times that the keys of `time` allow do not overlap. */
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
