// Joe and Kuo's direction numbers. The package's own generator cannot jump to a point.
import table from "sobol/dims161.txt" with { type: "text" };
import { hash, mix } from "../../base/numbers/random.ts";

const BITS = 32;
const ROWS = table.trim().split("\n").slice(1);

export const SOBOL_DIMENSIONS: number = ROWS.length + 1;

export function directionNumbers(dimension: number): number[] {
  const numbers = Array.from({ length: BITS }, (_, bit) => 2 ** (BITS - 1 - bit));
  if (dimension === 0) return numbers;
  const [, degree, polynomial, ...first] = ROWS[dimension - 1].trim().split(/\s+/).map(Number);
  for (let bit = 0; bit < BITS; bit++) {
    if (bit < degree) numbers[bit] *= first[bit];
    else {
      numbers[bit] = numbers[bit - degree] ^ (numbers[bit - degree] >>> degree);
      for (let back = 1; back < degree; back++) {
        if (polynomial >>> (degree - 1 - back) & 1) numbers[bit] ^= numbers[bit - back];
      }
    }
  }
  return numbers;
}

/** One coordinate of a point of the sequence, as 32 binary digits. */
export function sobolBits(directions: number[], index: number): number {
  let bits = 0;
  for (let bit = 0; index >>> bit > 0; bit++) if (index >>> bit & 1) bits ^= directions[bit];
  return bits >>> 0;
}

/** Owen's nested scrambling: each digit is flipped or not by a hash of the digits before it. */
export function scramble(bits: number, key: number): number {
  let flips = 0;
  for (let digit = 0; digit < BITS; digit++) {
    const before = digit === 0 ? 0 : bits >>> (BITS - digit);
    flips = flips << 1 | mix(hash(key, digit) ^ before) >>> 31;
  }
  return (bits ^ flips) >>> 0;
}
