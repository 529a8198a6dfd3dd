import { floatLiteral } from "../../problem/graph/emit_wgsl.ts";
import { type Field, type Memory, quadsOf } from "./memory.ts";
import type { Band } from "./sparsity.ts";
import { block, range, wgslFunction } from "./text.ts";

/** How a back end reaches a workspace. `quad` is a WGSL expression for where a vector starts. */
export interface Addressing {
  /** Statements to run, and then an expression for each of the vector's first `count` entries. */
  read(quad: string, count: number): { before: string[]; entries: string[] };
  write(quad: string, entries: string[]): string[];
  /** An entry that can be read or assigned. */
  entry(quad: string, index: string): string;
  rows(memory: Memory): RowAccess;
}

function quadOf({ start, size }: Field): string {
  return `${start} + k * ${quadsOf(size)}`;
}

/** `load_NAME(k)` and `store_NAME(k, vector)`. */
export function vectorAccessors(
  field: Field,
  addressing: Addressing,
  name: string = field.name,
): string[] {
  const { type, size } = field;
  const { before, entries } = addressing.read(quadOf(field), size);
  return [
    wgslFunction(`load_${name}(k: i32) -> ${type}`, [
      ...before,
      `return ${type}(${entries.join(", ")});`,
    ]),
    wgslFunction(
      `store_${name}(k: i32, vector: ${type})`,
      addressing.write(quadOf(field), range(size).map((i) => `vector[${i}]`)),
    ),
  ];
}

/** `get_NAME(k, n)` and `set_NAME(k, n, value)`. */
export function entryAccessors(field: Field, addressing: Addressing): string[] {
  const entry = addressing.entry(quadOf(field), "n");
  return [
    wgslFunction(`get_${field.name}(k: i32, n: i32) -> f32`, [`return ${entry};`]),
    wgslFunction(`set_${field.name}(k: i32, n: i32, value: f32)`, [`${entry} = value;`]),
  ];
}

/** How an interval reads its second node's `name` from memory, where no relay is needed. */
export function neighbourAccessors(name: string): string[] {
  return [
    wgslFunction(`offer_${name}(k: i32, node: Node)`, []),
    wgslFunction(`next_${name}(k: i32) -> Node`, [`return load_${name}(k + 1);`]),
  ];
}

/** The struct `solve`, with `load_solve` and `store_solve`. */
export function solveAccessors({ numbers, flags }: Memory, addressing: Addressing): string[] {
  const members = [
    ...numbers.map((name) => `${name}: f32,`),
    ...flags.map((name) => `${name}: bool,`),
  ];
  const { before, entries } = addressing.read("0", members.length);
  const loaded = entries.map((entry, i) => i < numbers.length ? entry : `${entry} != 0.0`);
  const stored = [
    ...numbers.map((name) => `solve.${name}`),
    ...flags.map((name) => `select(0.0, 1.0, solve.${name})`),
  ];
  return [
    block("struct Solve", members).join("\n"),
    "var<private> solve: Solve;",
    wgslFunction("load_solve()", [...before, `solve = Solve(${loaded.join(", ")});`]),
    wgslFunction("store_solve()", addressing.write("0", stored)),
  ];
}

/**
 * A test that `row` is in a band. It avoids `&&`, a branch: SwiftShader takes minutes and gigabytes to
 * compile many.
 */
export function inBand({ first, count }: Band): string {
  return `((row >= ${first}) & (row < ${first + count}))`;
}

/** The statements of `load_row` and `store_row` for the rows that are stored. */
export interface RowAccess {
  loads: string[];
  stores: string[];
}

export function bandsOf({ sparsity }: Memory): Band[] {
  return [...sparsity.dynamics, ...sparsity.slots];
}

/** Where `row` of interval `k` starts, if it is in this band. */
export function rowQuad({ sparsity, blocks }: Memory, { first, start, quads }: Band): string {
  return `${blocks + start} + k * ${sparsity.quads} + (row - ${first}) * ${quads}`;
}

/** `load_row` and `store_row`, between a dense row and the entries of it that are stored. */
export function rowAccessors({ sparsity }: Memory, { loads, stores }: RowAccess): string[] {
  const fixed = sparsity.fixed.flatMap(({ row, column, value }) =>
    block(`if row == ${row}`, [`line[${column}] = ${floatLiteral(value)};`])
  );
  return [
    wgslFunction("load_row(k: i32, row: i32) -> Line", [
      "var line: Line;",
      ...loads,
      ...fixed,
      "return line;",
    ]),
    wgslFunction("store_row(k: i32, row: i32, line: Line)", stores),
  ];
}
