/** A problem that always has a solution: the nearest that can be had to one that has none. */
import { pointsRead } from "../../problem/graph/walk.ts";
import { LIMITS } from "../../limits.ts";
import { entriesOf } from "../../problem/language/definition.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { asOperand, unusedPrefix } from "../../problem/language/rewriting.ts";
import type { NominalSolution } from "../../solver/nominal/nominal_solution.ts";
import type { SolveResult } from "../../solver/attempts/result.ts";
import type { Remainder } from "./remainder.ts";

/** An excess by this share of a limit's size, all through the flight, is as bad as a miss by a state's scale. */
const EXCESS = 0.1;

/**
 * The cost gains `price` × shortfall, where the price is a last parameter, and
 *
 *     shortfall = Σ ‖x − target‖ / scale + ∫ Σ s dt / T
 *
 * stands in for the final values. A limit on states alone, c(x) ≤ 0, becomes c(x) ≤ 0.1 size × s with a new
 * control s ≥ 0. A condition at the end gets such a control too, and counts like a miss. Limits on controls stay as they are. The penalty is exact: what can be met for less than its
 * price is met. Sizes are those of the planner's `nominal` solution. The one output is the cost without it.
 */
export function relaxed(
  strict: Problem,
  nominal: NominalSolution,
): Pick<Remainder, "definition" | "varied"> {
  const { natural, sizes } = nominal.best.autoScaling, { states, controls, settings } = strict;
  const definition = structuredClone(strict.definition), prefix = unusedPrefix(definition, "slack");
  const terms: string[] = [];
  for (const [name, state] of entriesOf(definition.states)) {
    const first = states.findIndex(({ group }) => group === name), size = state.size ?? 1;
    const fixed = [...Array(size).keys()].filter((i) => states[first + i].final !== undefined);
    if (fixed.length === 0) continue;
    const misses = fixed.map((i) => `(${name} - ${asOperand(state.final!)})[${i}]`);
    terms.push(`norm([${misses}]) / ${Math.max(...fixed.map((i) => natural[first + i]))}`);
    state.final = undefined;
  }
  const isControl = (i: number): boolean =>
    i >= states.length && i < states.length + controls.length;
  const room = LIMITS.controls - controls.length, slacks = new Set<string>();
  const limits = definition.constraints ??= {};
  for (const [place, [name, written]] of entriesOf(limits).entries()) {
    const own = strict.constraints.filter((one) => one.name === name), [{ isPoint }] = own;
    const statement = typeof written === "string" ? written : written.holds;
    const read = pointsRead(own.flatMap(({ left, right }) => [left, right]));
    if (read.some(isControl) || /\b(and|or)\b/.test(statement) || room === 0) continue;
    const slack = `${prefix}${slacks.size < room ? slacks.size : place % room}`;
    const size = Math.max(
      ...nominal.system.problem.constraints.map((one, c) => one.name === name ? sizes[c] : 0),
    );
    // A condition's size is that of a limit with the same tolerance, and this gives back its range.
    const range = size * settings.fast.limit_tolerance / settings.check.terminal_tolerance;
    const holds = loosened(
      statement,
      isPoint ? `${range} * final(${slack})` : `${EXCESS * size} * ${slack}`,
    );
    limits[name] = typeof written === "string" ? holds : { ...written, holds };
    slacks.add(slack);
    if (isPoint) terms.push(`final(${slack})`);
  }
  for (const slack of slacks) {
    definition.controls = { ...definition.controls, [slack]: { scale: 1 } };
    limits[slack] = `${slack} >= 0`;
  }
  if (slacks.size > 0) {
    terms.push(`integral(${[...slacks].join(" + ")}) / ${nominal.best.flight.finalTime}`);
  }
  const [key, sign] = strict.maximize ? ["maximize", "-"] as const : ["minimize", "+"] as const;
  const price = `${prefix}price`, cost = asOperand(definition[key]!);
  definition.parameters![price] = 1;
  definition.outputs = { [`${prefix}cost`]: cost };
  definition[key] = [cost, ...terms.map((term) => `${price} * ${term}`)].join(` ${sign} `);
  return { definition, varied: [...strict.varied, price] };
}

/** That of a solution of the relaxed problem, as it flies. */
export function shortfallOf({ flight: { results } }: SolveResult, price: number): number {
  return Math.abs(results[0] - results[1]) / price;
}

/** A comparison that may be missed by `allowance`. */
function loosened(comparison: string, allowance: string): string {
  const [first, relation, second, another, third] = comparison.split(/([<>=]=|[<>])/);
  if (relation === "==") return `-${allowance} <= (${first}) - (${second}) <= ${allowance}`;
  const [down, up] = relation[0] === "<" ? "-+" : "+-";
  const start = `(${first}) ${down} ${allowance} ${relation} ${second}`;
  return another ? `${start} ${another} (${third}) ${up} ${allowance}` : start;
}
