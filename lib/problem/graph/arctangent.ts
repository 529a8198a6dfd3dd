/**
 * Math.atan2 is a call out of compiled code, for which every register is saved. In a routine that takes
 * angles at hundreds of points, that is a third of the time. This is the same to two roundings, in line.
 */

const PARTS = 16;

/** The arctangent at each sixteenth from 0 to 1. Routines know it by this name. */
export const ARCTANGENTS: Float64Array = Float64Array.from(
  { length: PARTS + 1 },
  (_, k) => Math.atan(k / PARTS),
);

/**
 * Declares `name` as atan2(y, x). With q the smaller of |y| and |x| over the larger, and c the nearest
 * sixteenth, atan q = atan c + atan t, where t = (q − c) / (1 + q c) is small enough for five terms of its series.
 */
export function arctangentSource(name: string, y: string, x: string): string {
  return `let ${name}; {
const up = Math.abs(${y}), across = Math.abs(${x}), q = up > across ? across / up : up / across;
if (q <= 1) {
const k = (${PARTS} * q + 0.5) | 0, c = k * ${1 / PARTS}, t = (q - c) / (1 + q * c), s = t * t;
let angle = ARCTANGENTS[k] + (t - t * s * ((1 / 3 - s * (1 / 5)) + s * s * (1 / 7 - s * (1 / 9))));
if (up > across) angle = Math.PI / 2 - angle;
if (${x} < 0) angle = Math.PI - angle;
${name} = ${y} > 0 || 1 / ${y} > 0 ? angle : -angle;
} else ${name} = Math.atan2(${y}, ${x});
}`;
}
