import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import type { Node } from "../graph/graph.ts";
import { pointsRead } from "../graph/walk.ts";
import {
  type Comparison,
  compileComparison,
  compileText,
  JOINERS,
  type Scope,
} from "./expression.ts";
import type { Syntax } from "./syntax.ts";

/** A comparison that holds wherever all of its guards are true: wherever each has `left < right`. */
export interface Guarded extends Comparison {
  guards: Comparison[];
}

/** A `when` in disjunctive normal form: it is true if all comparisons of any one list are. */
export function compileWhen(
  text: string,
  scope: Scope,
  onEquality: string = "An equality is true for an instant only. Compare with < or >.",
): Comparison[][] {
  const ways = compileText(text, (syntax) => normalForm(syntax, "or", scope));
  if (ways.flat().some(({ equal }) => equal)) {
    throw new InputError(onEquality);
  }
  return ways;
}

/**
 * Compiles `holds` to comparisons that must all hold. `a or b` becomes "a, when not b". A flight can ride
 * along the enforced comparison but only cross a guard, so the one to enforce is an equality if there is
 * one, and otherwise the comparison of lowest relative degree.
 */
export function compileHolds(text: string, scope: Scope, degrees: number[]): Guarded[] {
  const degreeOf = ({ left, right }: Comparison): number => leastDegree([left, right], degrees);
  return compileText(text, (syntax) => normalForm(syntax, "and", scope)).map((options) => {
    const [kept, ...others] = options.toReversed().sort((a, b) =>
      +b.equal - +a.equal || degreeOf(a) - degreeOf(b)
    );
    if (others.some(({ equal }) => equal)) {
      throw new InputError('"or" cannot join two equalities. Write one of them as an inequality.');
    }
    return { ...kept, guards: others.map((one) => ({ ...one, left: one.right, right: one.left })) };
  });
}

/** The relative degree of a quantity that no control affects. */
const UNREACHED = 1e6;

/** The relative degree of each state, then each control: the fewest integrations from a control to it. */
export function relativeDegrees(dynamics: readonly Node[], controls: number): number[] {
  const degrees = [...dynamics.map(() => UNREACHED), ...Array<number>(controls).fill(0)];
  for (let hasFallen = true; hasFallen;) {
    hasFallen = false;
    dynamics.forEach((rate, i) => {
      const degree = 1 + leastDegree([rate], degrees);
      if (degree < degrees[i]) [degrees[i], hasFallen] = [degree, true];
    });
  }
  return degrees;
}

function leastDegree(nodes: Node[], degrees: number[]): number {
  return Math.min(UNREACHED, ...pointsRead(nodes).map((i) => degrees[i] ?? UNREACHED));
}

/**
 * The normal form of a statement: groups joined by `outer`, each of comparisons joined by the other
 * operator.
 */
function normalForm(syntax: Syntax, outer: "and" | "or", scope: Scope): Comparison[][] {
  if (syntax.type !== "BinaryExpression" || !JOINERS.includes(syntax.operator)) {
    // The entries of a vector, and the two sides of a range, are joined by "and".
    const comparisons = compileComparison(syntax, scope);
    return outer === "and" ? comparisons.map((one) => [one]) : [comparisons];
  }
  const [left, right] = [syntax.left, syntax.right].map((side) => normalForm(side, outer, scope));
  if (syntax.operator === outer) return [...left, ...right];
  if (left.length * right.length > LIMITS.constraints) {
    throw new InputError(`This has more than ${LIMITS.constraints} cases. Simplify it.`);
  }
  return left.flatMap((one) => right.map((other) => [...one, ...other]));
}
