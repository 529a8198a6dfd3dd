/**
 * Elementary functions in f64, to a few roundings, from operations that every target has to the same bits. The
 * polynomials are Taylor's, on arguments that are reduced until the series is exact in f64.
 */
import {
  abs,
  add,
  all,
  atLeast,
  atMost,
  div,
  equal,
  floor,
  greater,
  less,
  max,
  min,
  mul,
  neg,
  not,
  type Operand,
  round,
  some,
  sub,
  unequal,
  valueOf,
  where,
} from "./arithmetic.ts";
import type { RoutineBuilder } from "./builder.ts";
import type { Value } from "./ir.ts";
import { binary, bitcast, constant } from "./values.ts";

/** π and ln 2 in parts. All but the last have so few bits that a whole number times them is exact. */
const PI_PARTS = [3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21];
const LN2_PARTS = [0.6931471803691238, 1.9082149292705877e-10];
/** Up to this angle the multiples of π's parts are exact. */
const LARGEST_ANGLE = 1e6;
const LEAST_NORMAL = 2 ** -1022;
/** Adding this to a whole number leaves that in the low bits of the sum. */
const SHIFT = 1.5 * 2 ** 52;
const SHIFT_BITS = 0x43380000 * 2 ** 32;
/** The high bits of √½. */
const ROOT_HALF_BITS = 0x3fe6a09e * 2 ** 32;

const factorial = (n: number): number => n > 1 ? n * factorial(n - 1) : 1;
const int = (number: number): Value => constant("int", number);

/** A float that holds a whole number, as an int. */
export function wholeOf(x: Value): Value {
  return binary("-", bitcast("int", add(x, SHIFT)), int(SHIFT_BITS));
}

export class Elementary {
  /** `doubt` is told the lanes whose argument is beyond what a function covers, so that its result is not to be used. */
  constructor(readonly builder: RoutineBuilder, readonly doubt: (lanes: Value) => void) {}

  sin(x: Value): Value {
    const turns = this.#let(round(mul(x, 1 / Math.PI)));
    return this.#sineFrom(x, turns, turns);
  }

  cos(x: Value): Value {
    const turns = this.#let(floor(mul(x, 1 / Math.PI)));
    return this.#sineFrom(x, this.#let(add(turns, 0.5)), this.#let(add(turns, 1)));
  }

  /** A result below the least normal number is zero. */
  exp(x: Value): Value {
    this.doubt(greater(x, 709));
    const twos = this.#let(round(mul(max(x, -709), Math.LOG2E)));
    const r = this.#let(LN2_PARTS.reduce((rest, part) => sub(rest, mul(twos, part)), x));
    const power = bitcast("float", binary("<<", wholeOf(add(twos, 1023)), int(52)));
    return where(less(x, -708), 0, mul(power, add(1, this.#smallExpm1(r))));
  }

  /** log(m) = 2 atanh((m − 1) / (m + 1)), with the mantissa m between √½ and √2. */
  log(x: Value): Value {
    this.doubt(not(all(atLeast(x, LEAST_NORMAL), less(x, Infinity))));
    const bits = bitcast("int", x);
    const twos = this.#let(binary(">>", binary("-", bits, int(ROOT_HALF_BITS)), int(52)));
    const m = this.#let(bitcast("float", binary("-", bits, binary("<<", twos, int(52)))));
    const r = this.#let(div(sub(m, 1), add(m, 1)));
    const series = this.#polynomial(mul(r, r), 11, (n) => 2 / (2 * n + 1));
    const exponent = sub(bitcast("float", binary("+", twos, int(SHIFT_BITS))), SHIFT);
    return add(mul(r, series), mul(exponent, Math.LN2));
  }

  pow(base: Value, exponent: Value): Value {
    const isZero = this.#let(all(equal(base, 0), greater(exponent, 0)));
    const size = where(isZero, 1, where(equal(exponent, floor(exponent)), abs(base), base));
    const power = this.#let(this.exp(this.#let(mul(exponent, this.log(this.#let(size))))));
    return where(isZero, 0, where(all(less(base, 0), isOdd(exponent)), neg(power), power));
  }

  tanh(x: Value): Value {
    const twice = this.#let(min(max(mul(2, x), -80), 80));
    const grown = this.#let(
      where(less(abs(twice), 0.35), this.#smallExpm1(twice), sub(this.exp(twice), 1)),
    );
    return div(grown, add(grown, 2));
  }

  /** The angle is measured from the nearest multiple of π/8 in its octant. */
  atan2(y: Value, x: Value): Value {
    const low = this.#let(min(abs(x), abs(y)));
    const high = this.#let(max(abs(x), abs(y)));
    this.doubt(not(less(add(abs(x), abs(y)), Infinity)));
    const [isMiddle, isSteep] = [1, 3].map((n) =>
      this.#let(greater(low, mul(high, Math.tan(n * Math.PI / 16))))
    );
    const slope = this.#let(where(isSteep, 1, where(isMiddle, Math.SQRT2 - 1, 0)));
    const from = where(isSteep, Math.PI / 4, where(isMiddle, Math.atan(Math.SQRT2 - 1), 0));
    const r = this.#let(
      where(equal(high, 0), 0, div(sub(low, mul(slope, high)), add(high, mul(slope, low)))),
    );
    const series = this.#polynomial(mul(r, r), 11, (n) => (-1) ** n / (2 * n + 1));
    const inOctant = this.#let(add(from, mul(r, series)));
    const inQuadrant = this.#let(
      where(greater(abs(y), abs(x)), sub(Math.PI / 2, inOctant), inOctant),
    );
    const angle = this.#let(where(hasMinus(x), sub(Math.PI, inQuadrant), inQuadrant));
    return where(hasMinus(y), neg(angle), angle);
  }

  /** sin(x − turns × π), negated if `flips` is odd. */
  #sineFrom(x: Value, turns: Value, flips: Value): Value {
    this.doubt(not(atMost(abs(x), LARGEST_ANGLE)));
    const r = this.#let(PI_PARTS.reduce((rest, part) => sub(rest, mul(turns, part)), x));
    const sine = this.#let(
      mul(r, this.#polynomial(mul(r, r), 11, (n) => (-1) ** n / factorial(2 * n + 1))),
    );
    return where(isOdd(flips), neg(sine), sine);
  }

  /** exp(r) − 1, for |r| up to 0.35. */
  #smallExpm1(r: Value): Value {
    return mul(r, this.#polynomial(r, 13, (n) => 1 / factorial(n + 1)));
  }

  #polynomial(argument: Value, terms: number, coefficient: (power: number) => number): Value {
    const x = this.#let(argument);
    let sum = valueOf(coefficient(terms - 1));
    for (let power = terms - 2; power >= 0; power--) sum = add(coefficient(power), mul(x, sum));
    return sum;
  }

  #let(value: Operand): Value {
    return this.builder.settle(valueOf(value));
  }
}

function isOdd(whole: Value): Value {
  return unequal(whole, mul(2, floor(mul(0.5, whole))));
}

/** Whether the sign bit is set, as it is in −0. */
function hasMinus(x: Value): Value {
  return some(less(x, 0), binary("==", bitcast("int", x), bitcast("int", valueOf(-0))));
}
