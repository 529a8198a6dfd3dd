/**
 * Arrays of these sizes on one buffer. A buffer costs far more to allocate, collect and send to a
 * worker than a view of it does, which counts in what is made for every case.
 */
export function packed(sizes: number[]): Float64Array[] {
  const buffer = new ArrayBuffer(8 * sizes.reduce((sum, size) => sum + size, 0));
  let used = 0;
  return sizes.map((size) => new Float64Array(buffer, 8 * ((used += size) - size), size));
}
