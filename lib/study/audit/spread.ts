/** Yields every row once, with a golden-ratio stride, so that any prefix covers the list evenly. */
export function* spread(rows: ArrayLike<number>): Generator<number> {
  const divisor = (a: number, b: number): number => b === 0 ? a : divisor(b, a % b);
  let stride = Math.round(rows.length * (Math.sqrt(5) - 1) / 2);
  while (divisor(rows.length, stride) > 1) stride++;
  for (let i = 0; i < rows.length; i++) yield rows[i * stride % rows.length];
}
