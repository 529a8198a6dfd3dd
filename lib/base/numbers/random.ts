/** Mixes 32 bits so that each input bit flips about half of the output (MurmurHash3's finaliser). */
export function mix(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}

/** 32 bits that depend only on the keys, which are whole numbers below 2⁵³. */
export function hash(...keys: number[]): number {
  return hashWith(keys, keys.length);
}

/** The hash of the first `count` keys, where `last` follows those in the list. */
function hashWith(keys: number[], count: number, last: number = 0): number {
  // Two lanes, so that two lists of keys do not share a stream when 32 bits collide.
  let first = 0x9e3779b9 | 0;
  let second = 0x7f4a7c15;
  for (let i = 0; i < count; i++) {
    const key = i < keys.length ? keys[i] : last;
    first = mix(first ^ key) + second | 0;
    second = mix(second + Math.floor(key / 2 ** 32) + first | 0) | 0;
  }
  return mix(first ^ mix(second));
}

/** A number strictly between 0 and 1 that depends only on the keys. */
export function uniform(...keys: number[]): number {
  const count = keys.length + 1;
  return (hashWith(keys, count, 0) * 2 ** 20 + (hashWith(keys, count, 1) >>> 12) + 0.5) / 2 ** 52;
}
