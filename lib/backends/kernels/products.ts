import { floatLiteral } from "../../problem/graph/emit_wgsl.ts";
import type { Model } from "../../transcription/model/model.ts";
import { inBand } from "./accessors.ts";
import type { Band, Sparsity } from "./sparsity.ts";
import { block, range, wgslFunction } from "./text.ts";

/** How the unrolled products reach the block of interval `k`. */
export interface BlockAccess {
  before: string[];
  /** The float at this place in the block. */
  entry(place: number): string;
  /** One more than the last slot that holds a row. */
  used: string;
}

interface Term {
  row: number;
  column: number;
  entry: string;
}

/** Sums that are formed side by side: enough to keep a processor busy, few enough for its registers. */
const TILE = 8;
const SLOT_GROUP = 3;

/** Beyond this many stored floats in a block, unrolled products take too long to compile. */
const MOST_UNROLLED = 1600;

export function isUnrolled({ quads }: Sparsity): boolean {
  return 4 * quads <= MOST_UNROLLED;
}

function termsOf(band: Band, { entry }: BlockAccess): Term[] {
  return range(band.count).flatMap((i) =>
    band.columns.map((column, n) => ({
      row: band.first + i,
      column,
      entry: entry(4 * (band.start + i * band.quads) + n),
    }))
  );
}

/** `result[along] = Σ entry × vector[across]`, in the order of the terms. */
function summed(terms: Term[], along: "row" | "column", vector: string): string[] {
  const across = along === "row" ? "column" : "row";
  const begun = new Set<number>();
  return terms.map((term) => {
    const operator = begun.size === begun.add(term[along]).size ? "+=" : "=";
    return `result[${term[along]}] ${operator} ${term.entry} * ${vector}[${term[across]}];`;
  });
}

/** The sums of `summed`, ordered so that TILE results are formed at a time. */
function tiled(terms: Term[], along: "row" | "column", vector: string): string[] {
  const across = along === "row" ? "column" : "row";
  const tile = (term: Term): number => Math.floor(term[along] / TILE);
  return summed(
    terms.toSorted((a, b) => tile(a) - tile(b) || a[across] - b[across]),
    along,
    vector,
  );
}

function slotRows({ slots }: Sparsity, access: BlockAccess): Term[][] {
  return slots.flatMap((
    band,
  ) => [...Map.groupBy(termsOf(band, access), ({ row }) => row).values()]);
}

/**
 * The slots' rows of the product. Empty slots are zero and come last, so they are skipped a group at a time.
 * Each group reads the vector once.
 */
function slotProducts(rows: Term[][], { used }: BlockAccess): string[] {
  const groups = Map.groupBy(rows, (_, slot) => slot - slot % SLOT_GROUP);
  return [...groups].flatMap(([first, group]) => {
    const terms = group.flat().toSorted((a, b) => a.column - b.column);
    return block(`if perhaps(${used} > ${floatLiteral(first)})`, summed(terms, "row", "z"));
  });
}

/** One slot's part of the transposed product. It is skipped for an inactive limit, whose dual is zero. */
function transposedSlot(terms: Term[]): string[] {
  return block(
    `if perhaps(duals[${terms[0].row}] != 0.0)`,
    terms.map(({ row, column, entry }) => `result[${column}] += ${entry} * duals[${row}];`),
  );
}

/** The products of the inner loops, with only the entries that are not structurally zero. */
export function blockProducts(sparsity: Sparsity, access: BlockAccess): string[] {
  const forward = "block_product(k: i32, z: Line) -> Rows";
  const backward = "block_product_transposed(k: i32, duals: Rows) -> Line";
  if (!isUnrolled(sparsity)) {
    return [
      wgslFunction(forward, ["return product_by_rows(k, z);"]),
      wgslFunction(backward, ["return transposed_by_rows(k, duals);"]),
    ];
  }
  const slots = slotRows(sparsity, access);
  const terms = [
    ...sparsity.dynamics.flatMap((band) => termsOf(band, access)),
    ...sparsity.fixed.map(({ row, column, value }) => ({
      row,
      column,
      entry: floatLiteral(value),
    })),
  ];
  return [
    wgslFunction(forward, [
      ...access.before,
      "var result: Rows;",
      ...tiled(terms, "row", "z"),
      ...slotProducts(slots, access),
      "return result;",
    ]),
    wgslFunction(backward, [
      ...access.before,
      "var result: Line;",
      ...tiled(terms, "column", "duals"),
      ...slots.flatMap(transposedSlot),
      "return result;",
    ]),
  ];
}

/** The Jacobian of the rates, transposed, times an adjoint that has its own row's structural zeros. */
export function adjointProduct({ pattern }: Model, sparsity: Sparsity): string {
  const bands = [...sparsity.dynamics, ...sparsity.slots];
  // Each entry is emitted once, under a test for the rows whose adjoints can reach it.
  const groups = Map.groupBy(
    pattern.map((entry, e) => ({ ...entry, e })),
    ({ row }) =>
      bands.filter(({ columns }) => columns.includes(row)).map(inBand).join(
        " | ",
      ),
  );
  const cases = [...groups].flatMap(([condition, entries]) =>
    block(
      `if (${condition})`,
      entries.map(({ row, column, e }) => `result[${column}] += atStage[${e}] * adjoint[${row}];`),
    )
  );
  return wgslFunction(
    "jacobian_transposed(row: i32, atStage: Jacobian, adjoint: State) -> Node",
    ["var result: Node;", ...cases, "return result;"],
  );
}
