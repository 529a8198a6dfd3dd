/** Checks what a user's simulator gives to `replan`. */
import { InputError, suggest } from "../../errors.ts";
import type { Plan } from "../../guidance/planning/plan.ts";
import { type Problem, startTimeOf } from "../../problem/language/problem.ts";
import { isTree } from "../../problem/language/source.ts";
import { entryValues } from "../cases/given_cases.ts";

/**
 * The time and state to re-plan from. Vectors may be given whole, as `r: [1, 2]`, or by entry, as `"r[0]":
 * 1`.
 */
export interface ReplanOptions {
  /** The value of `t`. It must lie before the plan's end. */
  time: number;
  /** The value of every state at `time`. */
  state: Record<string, number | number[]>;
  /** New values of parameters, which also hold in later plans. */
  parameters?: Record<string, number | number[]>;
}

const KEYS = ["time", "state", "parameters"];

/** Gives the time since the start, the states in the problem's order, and the new values of parameters by entry. */
export function readReplanOptions(
  options: ReplanOptions,
  problem: Problem,
  { times, parameters: known }: Plan,
): { elapsed: number; states: number[]; changes: Map<string, number> } {
  const origin = startTimeOf(problem, known);
  const [startTime, endTime] = [origin + times[0], origin + times.at(-1)!];
  if (!isTree(options)) throw new InputError("replan: give { time, state } after the plan.");
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key));
  if (unknown) {
    throw new InputError(`replan: unknown option "${unknown}". ${suggest(unknown, KEYS)}`);
  }
  const { time, state, parameters = {} } = options;
  if (typeof time !== "number" || !(startTime <= time && time < endTime)) {
    throw new InputError(
      `replan: time is ${time}, but this plan runs from ${startTime} to ${+endTime.toPrecision(
        12,
      )}. Give a time before its end, counted as t is in the whole flight.`,
    );
  }
  const own = problem.states.filter(({ isDesign }) => !isDesign);
  const groups = Map.groupBy(own, ({ group }) => group);
  // What `at` gives may be passed on as it is.
  const others = [
    "t",
    "dilation",
    ...[...problem.controls, ...problem.states.slice(own.length)].map(({ name }) => name),
  ];
  const seen = valuesIn(
    isTree(state)
      ? Object.fromEntries(Object.entries(state).filter(([name]) => !others.includes(name)))
      : state,
    "state",
    new Map([...groups].map(([name, { length }]) => [name, length])),
  );
  const missing = own.filter(({ name }) => !seen.has(name)).map(({ name }) => name);
  if (missing.length > 0) {
    throw new InputError(`replan: state lacks ${missing.join(", ")}. Give every state.`);
  }
  const sizes = new Map([...problem.parameters].map(([name, { length }]) => [name, length]));
  return {
    elapsed: Math.max(time - origin, times[0]),
    states: own.map(({ name }) => seen.get(name)!),
    changes: valuesIn(parameters, "parameters", sizes),
  };
}

function valuesIn(
  given: ReplanOptions["state"],
  key: "state" | "parameters",
  sizes: Map<string, number>,
): Map<string, number> {
  const place = `replan: ${key}`;
  if (!isTree(given)) throw new InputError(`${place} must be an object of names and numbers.`);
  const named = Object.entries(given).map(([name, value]): [string, number | number[]] => [
    name,
    ArrayBuffer.isView(value) ? Array.from(value as number[]) : value,
  ]);
  const values = entryValues(named, sizes, place, key === "state" ? key : "parameter");
  refuseNotFinite(values, place);
  return values;
}

export function refuseNotFinite(values: Iterable<[string, number]>, place: string): void {
  for (const [name, value] of values) {
    if (Number.isFinite(value)) continue;
    throw new InputError(
      `${place}: ${name} is ${typeof value === "string" ? "text" : value}. Give a finite number.`,
    );
  }
}
