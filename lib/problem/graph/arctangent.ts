/**
 * An inline atan2, which agrees with Math.atan2 to two roundings. Math.atan2 is a call out of compiled
 * code that saves every register, which takes a third of the time of a routine with angles at hundreds of
 * points.
 */

const PARTS = 16;

/** atan(k / 16) for k from 0 to 16. Generated routines refer to the array by this name. */
export const ARCTANGENTS: Float64Array = Float64Array.from(
  { length: PARTS + 1 },
  (_, k) => Math.atan(k / PARTS),
);

/**
 * Source that declares `name` as atan2(y, x). With q = min(|y|, |x|) / max(|y|, |x|) and c the sixteenth
 * nearest to q, atan q = atan c + atan t, where t = (q − c) / (1 + q c) is small enough for five terms of
 * the series.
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
