/** The accessors of the rowwise layout, which reach each field where `layOutRowwise` has put it. */
import { floatLiteral } from "../../problem/graph/emit_wgsl.ts";
import { bandsOf, vectorAccessors } from "../kernels/accessors.ts";
import { type Field, type Memory, quadsOf } from "../kernels/memory.ts";
import type { Stage } from "../kernels/stages.ts";
import { block, range, wgslFunction } from "../kernels/text.ts";
import type { RowwiseLayout } from "./rowwise_layout.ts";
import { ADDRESSING, inQuads } from "./storage.ts";

const EACH_TURN = "for (var i = 0; i < ROW_TURNS; i++)";

/** The `n`th quad of a field's `k`th vector, in the workspace. */
function storedQuad({ start, size }: Field, k: string, n: string): string {
  return ADDRESSING.quad(`${start} + ${k} * ${quadsOf(size)}`, n);
}

/**
 * The `n`th quad of a field's `k`th vector during the loop: in workgroup memory, staged, or in the workspace.
 */
function quadOf(field: Field, { onChip, staged }: RowwiseLayout, k: string, n: string): string {
  const { name, count } = field;
  if (onChip.includes(field)) return `chip_${name}[team * ${count} + ${k}][${n}]`;
  if (staged.has(field)) return `work[staged_at(${staged.get(field)} + ${n} * ${count} + ${k})]`;
  return storedQuad(field, k, n);
}

export function rowwiseAccessors(
  memory: Memory,
  layout: RowwiseLayout,
  { writes = [], carries = [], changes = [] }: Stage,
  offered: string,
): string[] {
  const { ofRows, onChip, staged } = layout;
  const moved = [...onChip, ...staged.keys()];
  const isWritten = ({ name }: Field): boolean => [...writes, ...carries].includes(name);
  const entry = (name: string, k: string): string =>
    `${quadOf(memory.fields.find((field) => field.name === name)!, layout, k, "n / 4")}[n % 4]`;
  return [
    ...memory.fields.flatMap((field) => accessors(field, layout)),
    wgslFunction("recall_constants()", []),
    wgslFunction("given(n: i32) -> f32", [`return ${entry("constants", "0")};`]),
    wgslFunction(`offer_${offered}(k: i32, node: Node)`, []),
    wgslFunction("offered(k: i32) -> Node", [`return load_${offered}(k);`]),
    wgslFunction("offered_entry(k: i32, n: i32) -> f32", [`return ${entry(offered, "k")};`]),
    loadColumn(memory),
    wgslFunction("load_fields()", [
      ...moved.flatMap((field) => copy(field, layout, "in")),
      ...ofRows.flatMap(loadOwnRows),
    ]),
    wgslFunction("store_fields()", [
      ...ofRows.filter(isWritten).flatMap(storeOwnRows),
      ...moved.filter(isWritten).flatMap((field) => copy(field, layout, "out")),
    ]),
    // Only the changed members of `solve` are carried over, so that the others take no registers in the loop.
    wgslFunction("store_changes()", [
      "let changed = solve;",
      "load_solve();",
      ...changes.map((name) => `solve.${name} = changed.${name};`),
      "store_solve();",
    ]),
  ];
}

function accessors(field: Field, layout: RowwiseLayout): string[] {
  const { name, count, size } = field;
  if (layout.ofRows.includes(field)) {
    return [...vectorAccessors(field, ADDRESSING), `var<private> own_${name}: OwnRows;`];
  }
  const quad = quadOf(field, layout, "k", "n");
  return [
    ...layout.onChip.includes(field)
      ? [`var<workgroup> chip_${name}: array<array<vec4f, ${quadsOf(size)}>, TEAMS * ${count}>;`]
      : [],
    ...vectorAccessors(field, inQuads((_, n) => quadOf(field, layout, "k", `${n}`))),
    wgslFunction(`quad_${name}(k: i32, n: i32) -> vec4f`, [`return ${quad};`]),
    wgslFunction(`set_quad_${name}(k: i32, n: i32, quad: vec4f)`, [`${quad} = quad;`]),
  ];
}

/**
 * Copies a field between the workspace and its place in the loop. Member k copies vector k, and is the only
 * one to touch that vector if it is staged.
 */
function copy(field: Field, layout: RowwiseLayout, direction: "in" | "out"): string[] {
  const places = [quadOf(field, layout, "own", "j"), storedQuad(field, "own", "j")];
  return block(
    `if own < ${field.count}`,
    block(`for (var j = 0; j < ${quadsOf(field.size)}; j++)`, [
      `${(direction === "in" ? places : places.toReversed()).join(" = ")};`,
    ]),
  );
}

function loadOwnRows({ name, size }: Field): string[] {
  return block(
    EACH_TURN,
    block(`if has_row(i) & (row_of(i) < ${size})`, [
      `own_${name}[i] = get_${name}(interval_of_row(i), row_of(i));`,
    ]),
  );
}

/**
 * Stores a field of rows by way of workgroup memory, since two invocations may not write to one vec4 at once.
 */
function storeOwnRows({ name, type, size }: Field): string[] {
  return [
    "workgroupBarrier();",
    `publish(own_${name});`,
    ...block("if own < INTERVALS", [
      "let rows = published(own);",
      `store_${name}(own, ${type}(${range(size).map((i) => `rows[${i}]`).join(", ")}));`,
    ]),
  ];
}

/** `load_column`: one column of a block, with its structural zeros put back. */
function loadColumn(memory: Memory): string {
  const { sparsity, blocks } = memory;
  const stored = bandsOf(memory).flatMap(({ first, count, columns, start, quads }, band) => [
    `let place${band} = ${placeAmong(columns)};`,
    ...block(
      `if place${band} >= 0`,
      range(count).map((i) => {
        const row = `${blocks + start + i * quads} + k * ${sparsity.quads}`;
        return `entries[${first + i}] = ${ADDRESSING.entry(row, `place${band}`)};`;
      }),
    ),
  ]);
  const fixed = sparsity.fixed.flatMap(({ row, column, value }) =>
    block(`if column == ${column}`, [`entries[${row}] = ${floatLiteral(value)};`])
  );
  return wgslFunction("load_column(k: i32, column: i32) -> Rows", [
    "var entries: Rows;",
    ...stored,
    ...fixed,
    "return entries;",
  ]);
}

/** An expression for the index of `column` in this rising list, or -1. It has a term for each run. */
function placeAmong(columns: number[]): string {
  const runs = Map.groupBy(columns, (column, place) => column - place);
  const terms = [...runs].map(([gap, run]) =>
    ` + select(0, column + 1 - ${gap}, (column >= ${run[0]}) & (column <= ${run.at(-1)}))`
  );
  return `-1${terms.join("")}`;
}
