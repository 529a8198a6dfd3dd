/**
 * The chain rule at a point inside an interval, which is most of the work of the interior-point solver. The
 * code is written out for each sparsity pattern, which keeps the entries in registers.
 *
 * Z is the derivative of the point with respect to the interval's columns: x and u at its first node, and u
 * at its second. The rows of the states are in `tangent`. A control's row holds its interpolation weights, 1
 * − along and along.
 */
import type { Pattern } from "../../problem/graph/derivative.ts";
import { loadRoutine } from "../../problem/graph/emit_js.ts";

export interface PointShape {
  states: number;
  /** The states and the controls. */
  width: number;
}

/**
 * Reads the `entries` of a matrix and Z at the fraction `along` of the interval, and writes from `out[at]`
 * on.
 */
export type Chain = (
  out: Float64Array,
  at: number,
  entries: Float64Array,
  tangent: Float64Array,
  along: number,
) => void;

const PARAMETERS = "out, at, entries, tangent, along";

/** One term of a product M Z: row `row` of it gains M's entry number `entry` times row `variable` of Z. */
interface Term {
  row: number;
  entry: number;
  variable: number;
}

/** Writes J Z, row after row. Rows of J that have no entries are left as they are. */
export function chainOfJacobian(pattern: Pattern, shape: PointShape): Chain {
  const columns = 2 * shape.width - shape.states;
  const terms = pattern.map(({ row, column }, entry) => ({ row, entry, variable: column }));
  const body = products(terms, shape, (row) => `out[at + ${row * columns} + a]`);
  return loadRoutine(PARAMETERS, body.join("\n"));
}

/** Adds the lower triangle of Zᵀ W Z to a square matrix. The pattern is that of W's lower triangle. */
export function chainOfHessian(pattern: Pattern, shape: PointShape): Chain {
  const { states, width } = shape;
  const columns = 2 * width - states;
  const terms = pattern.flatMap(({ row, column }, entry) => {
    const own = { row, entry, variable: column };
    return row === column ? [own] : [own, { row: column, entry, variable: row }];
  });
  const curved = distinct(terms, "row").filter((i) => i < states).sort((a, b) => a - b);
  const body = [
    ...products(terms, shape, (row) => `product[a * ${width} + ${row}]`),
    `for (let a = 0; a < ${columns}; a++) {`,
    ...curved.map((i) => columnOfZ(i, shape)),
    `const row = at + a * ${columns};`,
    `if (${curved.map((i) => `z${i} !== 0`).join(" || ") || false}) {`,
    `for (let b = 0, p = 0; b <= a; b++, p += ${width}) {`,
    `out[row + b] = out[row + b]${curved.map((i) => ` + z${i} * product[p + ${i}]`).join("")};`,
    "}}",
    `if (a < ${states}) continue;`,
    `const weight = a < ${width} ? 1 - along : along;`,
    `for (let b = 0, p = a < ${width} ? a : a - ${width - states}; b <= a; b++, p += ${width}) {`,
    "out[row + b] += weight * product[p];",
    "}}",
  ];
  const chain = loadRoutine<(...args: [Float64Array, ...Parameters<Chain>]) => void>(
    `product, ${PARAMETERS}`,
    body.join("\n"),
  );
  // The bound array is scratch for W Z, column after column.
  return chain.bind(undefined, new Float64Array(width * columns));
}

/** A loop that stores, for each column `a` of Z, the product of each row of a matrix with it. */
function products(
  terms: Term[],
  shape: PointShape,
  place: (row: number) => string,
): string[] {
  return [
    ...distinct(terms, "entry").map((entry) => `const m${entry} = entries[${entry}];`),
    `for (let a = 0; a < ${2 * shape.width - shape.states}; a++) {`,
    ...distinct(terms, "variable").map((variable) => columnOfZ(variable, shape)),
    ...Map.groupBy(terms, ({ row }) => row).entries().map(([row, own]) =>
      `${place(row)} = ${own.map(({ entry, variable }) => `m${entry} * z${variable}`).join(" + ")};`
    ),
    "}",
  ];
}

function distinct(terms: Term[], key: keyof Term): number[] {
  return [...new Set(terms.map((term) => term[key]))];
}

/** Declares the entry of Z in row `i` and column `a`. */
function columnOfZ(i: number, { states, width }: PointShape): string {
  return i < states
    ? `const z${i} = tangent[${i * (2 * width - states)} + a];`
    : `const z${i} = a === ${i} ? 1 - along : a === ${i + width - states} ? along : 0;`;
}
