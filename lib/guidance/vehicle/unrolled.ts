/**
 * The two inner loops of a regulator's sweep, written out for one problem's sizes. Their vectors then stay in
 * registers, which makes them several times as fast. The source holds only numbers and generated names.
 */
import { loadRoutine } from "../../problem/graph/emit_js.ts";

/** Sets out[to + j] to the dot product of the vector at `from` with the j-th of the first `count` of `others`. */
export type Dots = (
  out: Float64Array,
  to: number,
  vectors: Float64Array,
  from: number,
  others: Float64Array,
  count: number,
) => void;

const range = (count: number): number[] => Array.from({ length: count }, (_, i) => i);

/** For vectors of this `size`, which lie one after the other. */
export function compileDots(size: number): Dots {
  // Two sums, so that the processor need not wait for each addition.
  const [even, odd] = [0, 1].map((parity) =>
    range(size).filter((k) => k % 2 === parity).map((k) => `v${k} * others[at + ${k}]`).join(
      " + ",
    ) || 0
  );
  return loadRoutine(
    "out, to, vectors, from, others, count",
    [
      ...range(size).map((k) => `const v${k} = vectors[from + ${k}];`),
      `for (let j = 0, at = 0; j < count; j++, at += ${size}) out[to + j] = (${even}) + (${odd});`,
    ].join("\n"),
  );
}

/**
 * Replaces each column b of `matrix` by Σₖ (h A)ᵏ⁻¹ b / k!, where A has the `entries`. Returns whether every
 * column's terms fell to `tolerance` within so many `terms`.
 */
export type Series = (
  matrix: Float64Array,
  entries: Float64Array,
  h: number,
  terms: number,
  tolerance: number,
) => boolean;

/** A is square, and its entry e stands at `rows[e]` and `columns[e]`. Those beyond its `size` are left out. */
export function compileSeries(
  rows: Int32Array,
  columns: Int32Array,
  size: number,
  width: number,
): Series {
  const used = range(rows.length).filter((e) => columns[e] < size);
  const each = (line: (i: number) => string): string[] => range(size).map(line);
  const product = (i: number): string =>
    used.filter((e) => rows[e] === i).map((e) => `a${e} * term${columns[e]}`).join(" + ") || "0";
  return loadRoutine(
    "matrix, entries, h, terms, tolerance",
    [
      ...used.map((e) => `const a${e} = entries[${e}];`),
      `for (let j = 0; j < ${width}; j++) {`,
      ...each((i) => `let term${i} = matrix[${i * width} + j], sum${i} = term${i};`),
      "for (let k = 2;; k++) {",
      "if (k > terms) return false;",
      "const factor = h / k;",
      ...each((i) => `const next${i} = factor * (${product(i)});`),
      ...each((i) => `sum${i} += term${i} = next${i};`),
      `if (${each((i) => `!(Math.abs(next${i}) > tolerance)`).join(" && ") || true}) break;`,
      "}",
      ...each((i) => `matrix[${i * width} + j] = sum${i};`),
      "}",
      "return true;",
    ].join("\n"),
  );
}
