/** Short names for writing routines by hand. A number stands for a constant float. */
import type { Value } from "./ir.ts";
import { binary, constant, select, unary } from "./values.ts";

export type Operand = Value | number;
type OfTwo = (a: Operand, b: Operand) => Value;

export function valueOf(operand: Operand): Value {
  return typeof operand === "number" ? constant("float", operand) : operand;
}

const ofTwo = (operator: string): OfTwo => (a, b) => binary(operator, valueOf(a), valueOf(b));
const ofOne = (name: string) => (a: Value): Value => unary(name, a);

export const add: OfTwo = ofTwo("+");
export const sub: OfTwo = ofTwo("-");
export const mul: OfTwo = ofTwo("*");
export const div: OfTwo = ofTwo("/");
/** These two give `a` if either is a NaN. */
export const min: OfTwo = ofTwo("min");
export const max: OfTwo = ofTwo("max");
export const less: OfTwo = ofTwo("<");
export const greater: OfTwo = ofTwo(">");
export const atMost: OfTwo = ofTwo("<=");
export const atLeast: OfTwo = ofTwo(">=");
export const equal: OfTwo = ofTwo("==");
export const unequal: OfTwo = ofTwo("!=");
export const [abs, neg, sqrt, floor, ceil, round, not]: ((a: Value) => Value)[] = [
  "abs",
  "-",
  "sqrt",
  "floor",
  "ceil",
  "round",
  "!",
].map(ofOne);

export function all(...conditions: Value[]): Value {
  return conditions.reduce((a, b) => binary("&&", a, b), constant("bool", 1));
}

export function some(...conditions: Value[]): Value {
  return conditions.reduce((a, b) => binary("||", a, b), constant("bool", 0));
}

/** `condition ? then : otherwise`, lane by lane. */
export function where(condition: Value, then: Operand, otherwise: Operand): Value {
  return select(valueOf(otherwise), valueOf(then), condition);
}
