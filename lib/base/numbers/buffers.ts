/**
 * A buffer costs far more to allocate and to collect than a view of it does, which counts in what is made
 * for every case. So small arrays are cut from slabs. A slab is collected when its last array is.
 */

/** The size of a slab, in f64 numbers. */
const SLAB = 4096;

let slab = new ArrayBuffer(0);
let free = 0;

/** An array of zeros. Its buffer may hold other arrays too, and must not be transferred. */
export function allocated(size: number): Float64Array {
  if (size > SLAB / 4) return new Float64Array(size);
  if (size > free) [slab, free] = [new ArrayBuffer(8 * SLAB), SLAB];
  return new Float64Array(slab, 8 * (free -= size), size);
}

/** So many `allocated` arrays of one size. */
export function allocatedRows(count: number, size: number): Float64Array[] {
  const rows = new Array<Float64Array>(count);
  for (let i = 0; i < count; i++) rows[i] = allocated(size);
  return rows;
}

/** An `allocated` array for each size. */
export function packed(sizes: number[]): Float64Array[] {
  return sizes.map((size) => allocated(size));
}
