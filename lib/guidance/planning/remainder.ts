/** What is left of a problem in mid-flight, as a problem of its own whose start is a parameter. */
import { compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { nodesOf } from "../../problem/language/constraints.ts";
import {
  entriesOf,
  entryNames,
  type ProblemDefinition,
} from "../../problem/language/definition.ts";
import { functionOf } from "../../problem/language/functionals.ts";
import type { Problem } from "../../problem/language/problem.ts";
import {
  asOperand,
  mapTexts,
  replaceCalls,
  replaceName,
  unusedPrefix,
} from "../../problem/language/rewriting.ts";

/** Where a flight stands when it is planned again. */
export interface Situation {
  /** The first plan's. */
  parameters: Float64Array;
  /** The vehicle's `point`, with the states as guidance sees them. */
  point: Float64Array;
  /** The time that the last plan has left, and the share of the first plan's normalised time that this is. */
  timeLeft: number;
  shareLeft: number;
}

export interface Remainder {
  definition: ProblemDefinition;
  varied: string[];
  parametersOf(situation: Situation): Float64Array;
}

/**
 * Its own time starts at zero, so `t` in its equations has the start added, and each integral in its cost
 * has what was gathered before. Design values and `initial(...)` are settled, and become parameters. A
 * constraint on those alone is dropped. `start` is any state from which the planner's equations can be evaluated.
 */
export function remainderOf(planner: Problem, vehicle: Problem, start: Float64Array): Remainder {
  const { definition: whole, states, settings, names } = planner;
  const prefix = unusedPrefix(whole, "remainder"), parameters = { ...whole.parameters };
  const [timeLeft, shareLeft] = [`${prefix}time`, `${prefix}share`];
  Object.assign(parameters, { [timeLeft]: names.numbers([planner.time.guess]), [shareLeft]: 1 });
  const varied = [...planner.varied, timeLeft, shareLeft], carried: Node[] = [];
  /** A new parameter, which takes the value that an expression has at the vehicle's `point`. */
  const carry = (text: string, nominal?: ArrayLike<number>): string => {
    const name = `${prefix}${carried.length}`, value = vehicle.names.final(["simulate"], text);
    parameters[name] = value.map((_, i) => nominal?.[i] ?? 0);
    varied.push(...entryNames(name, value.length));
    carried.push(...value);
    return name;
  };
  const now = carry("t");
  const carriedCalls = <T>(
    part: T,
    name: string,
    rewrite: (call: string, carried: string) => string,
  ): T =>
    names.tables.all.has(name)
      ? part
      : mapTexts(part, (text) =>
        replaceCalls(text, name, (inside) =>
          rewrite(`${name}(${inside})`, carry(`${name}(${inside})`))));
  const later = <T>(part: T): T =>
    mapTexts(
      carriedCalls(part, "initial", (_, value) => value),
      (text) => replaceName(text, "t", `(t + ${now})`),
    );
  const withGathered = <T>(cost: T): T =>
    later(carriedCalls(cost, "integral", (call, gathered) => `(${call} + ${gathered})`));
  const fromStart = (name: string): string =>
    carry(name, start.subarray(states.findIndex(({ group }) => group === name)));
  for (const [name] of entriesOf(whole.design)) parameters[name] = fromStart(name);
  const { functionals } = planner;
  const isOpen = (name: string): boolean =>
    planner.constraints.filter((one) => one.name === name).map(nodesOf).some((nodes) =>
      functionals.vary(nodes) ||
      functionals.readBy(nodes).some((one) => functionOf(one) === "final")
    );
  const { final, max, dilation, step } = whole.time!;
  const rest = (time: number | string, parts: number = 1): string =>
    `${asOperand(time)} - ${now} / ${parts}`;
  // Bounds that are equal stay exactly so, since a sliver between them would leave a barrier no room.
  const range = ([low, high]: (number | string)[], parts: number): string[] => {
    const most = rest(high, parts);
    return [low === high ? most : `min(${asOperand(low)} * ${shareLeft}, ${most})`, most];
  };
  const definition: ProblemDefinition = {
    ...whole,
    ...{ outputs: undefined, requirements: undefined, dispersions: undefined, design: undefined },
    parameters,
    time: {
      ...final == null ? { guess: timeLeft } : { final: rest(final) },
      max: max == null ? undefined : rest(max),
      dilation: dilation ? range(dilation, 1) : undefined,
      step: step ? range(step, settings.nodes - 1) : undefined,
    },
    states: Object.fromEntries(
      entriesOf(whole.states).map((
        [name, state],
      ) => [name, { ...state, initial: fromStart(name) }]),
    ),
    define: later(whole.define),
    dynamics: later(whole.dynamics),
    constraints: later(
      Object.fromEntries(entriesOf(whole.constraints).filter(([name]) => isOpen(name))),
    ),
    minimize: withGathered(whole.minimize),
    maximize: withGathered(whole.maximize),
  };
  const compiled = compileJs(carried), known = planner.varied.length;
  return {
    definition,
    varied,
    parametersOf({ parameters, point, timeLeft, shareLeft }): Float64Array {
      const values = new Float64Array(varied.length);
      values.set([...parameters, timeLeft, shareLeft]);
      compiled(values.subarray(known + 2), parameters, point);
      return values;
    },
  };
}
