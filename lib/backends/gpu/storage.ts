import {
  type Addressing,
  bandsOf,
  inBand,
  neighbourAccessors,
  type RowAccess,
  rowQuad,
  vectorAccessors,
} from "../kernels/accessors.ts";
import { type Memory, quadsOf } from "../kernels/memory.ts";
import { blockProducts, isUnrolled } from "../kernels/products.ts";
import type { Stage } from "../kernels/stages.ts";
import { block, range, wgslFunction } from "../kernels/text.ts";

const quadAt = (quad: string, n: number | string): string => `work[base + (${quad} + ${n}) * TILE]`;

/**
 * Loads and stores of a block's rows. All bands share them, since a software adapter runs every side of a
 * branch.
 */
function rows(memory: Memory): RowAccess {
  const bands = bandsOf(memory);
  const most = Math.max(...bands.map(({ quads }) => quads));
  const locate = [
    `var packed: array<vec4f, ${most}>;`,
    "var at = 0;",
    "var quads = 0;",
    ...bands.flatMap((band) =>
      block(`if ${inBand(band)}`, [`at = ${rowQuad(memory, band)};`, `quads = ${band.quads};`])
    ),
  ];
  const inMemory = (statement: (packed: string, stored: string) => string): string[] =>
    range(most).flatMap((n) =>
      block(`if quads > ${n}`, [statement(`packed[${n}]`, quadAt("at", n))])
    );
  const inLine = (statement: (packed: string, dense: string) => string): string[] =>
    bands.flatMap((band) =>
      block(
        `if ${inBand(band)}`,
        band.columns.map((j, i) => statement(`packed[${i >> 2}].${"xyzw"[i % 4]}`, `line[${j}]`)),
      )
    );
  const [into, outOf] = [
    (a: string, b: string): string => `${a} = ${b};`,
    (a: string, b: string): string => `${b} = ${a};`,
  ];
  return {
    loads: [...locate, ...inMemory(into), ...inLine(outOf)],
    stores: [...locate, ...inLine(into), ...inMemory(outOf)],
  };
}

/** Vectors in an array of vec4s. `quad` names the `n`th from where a vector starts. */
interface QuadAddressing extends Addressing {
  quad(start: string, n: number | string): string;
}

/** Whole vec4s are loaded and stored: a software adapter pays by the access, not by the byte. */
export function inQuads(quad: QuadAddressing["quad"]): QuadAddressing {
  return {
    quad,
    rows,
    entry: (start, index) => `${quad(start, `${index} / 4`)}[${index} % 4]`,
    read: (start, count) => ({
      before: range(quadsOf(count)).map((n) => `let quad${n} = ${quad(start, n)};`),
      entries: range(count).map((i) => `quad${i >> 2}.${"xyzw"[i % 4]}`),
    }),
    write: (start, entries) =>
      range(quadsOf(entries.length)).map((n) =>
        `${quad(start, n)} = vec4f(${range(4, 4 * n).map((i) => entries[i] ?? "0.0").join(", ")});`
      ),
  };
}

export const ADDRESSING = inQuads(quadAt);

/** Copies an interval's block into private variables, leaving out the slots that are not used. */
function blockFetch({ sparsity, blocks }: Memory): string[] {
  if (!isUnrolled(sparsity)) return [];
  const copy = (first: number, count: number): string[] =>
    range(count, first).map((n) =>
      `block[${n}] = ${quadAt(`${blocks} + k * ${sparsity.quads}`, n)};`
    );
  return [
    ...sparsity.dynamics.flatMap(({ start, count, quads }) => copy(start, count * quads)),
    ...sparsity.slots.flatMap(({ start, count, quads }) => [
      "usedSlots = get_used(k, 0);",
      ...range(count).flatMap((slot) =>
        block(`if usedSlots > ${slot}.0`, copy(start + slot * quads, quads))
      ),
    ]),
  ];
}

/** `fetches` says whether the products read a private copy of the block, or else the storage buffer. */
function common({ sparsity, blocks }: Memory, fetches: boolean): string[] {
  const quad = (n: number): string =>
    fetches ? `block[${n}]` : quadAt(`${blocks} + k * ${sparsity.quads}`, n);
  return [
    "var<private> givens: Constants;",
    wgslFunction("recall_constants()", ["givens = load_constants(0);"]),
    wgslFunction("given(n: i32) -> f32", ["return givens[n];"]),
    `var<private> block: array<vec4f, ${isUnrolled(sparsity) ? sparsity.quads : 1}>;`,
    "var<private> usedSlots: f32;",
    ...blockProducts(sparsity, {
      before: [],
      entry: (place) => `${quad(place >> 2)}.${"xyzw"[place % 4]}`,
      used: fetches ? "usedSlots" : "get_used(k, 0)",
    }),
  ];
}

/**
 * Accessors that go to the storage buffer every time. A block is fetched into private variables only if
 * `fetches` is set: that saves a software adapter time, but does not fit a GPU's registers.
 */
export function inMemory(memory: Memory, offered: string, fetches: boolean): string[] {
  return [
    ...common(memory, fetches),
    ...memory.fields.flatMap((field) => vectorAccessors(field, ADDRESSING)),
    ...neighbourAccessors(offered),
    wgslFunction("fetch_block(k: i32)", fetches ? blockFetch(memory) : []),
  ];
}

/** Accessors for an invocation that keeps its node's part of a loop's fields for a whole dispatch. */
export function resident(
  memory: Memory,
  offered: string,
  { reads = [], writes = [] }: Stage,
): string[] {
  const kept = memory.fields.filter(({ name }) => reads.includes(name) || writes.includes(name));
  const each = (fields: typeof kept, line: (name: string) => string): string[] =>
    fields.flatMap(({ name, count }) => block(`if own < ${count}`, [line(name)]));
  return [
    ...common(memory, true),
    ...memory.fields.flatMap((field) => {
      if (!kept.includes(field)) return vectorAccessors(field, ADDRESSING);
      const { name, type } = field;
      return [
        ...vectorAccessors(field, ADDRESSING, `stored_${name}`),
        `var<private> kept_${name}: ${type};`,
        wgslFunction(`load_${name}(k: i32) -> ${type}`, [`return kept_${name};`]),
        wgslFunction(`store_${name}(k: i32, vector: ${type})`, [`kept_${name} = vector;`]),
      ];
    }),
    wgslFunction(`offer_${offered}(k: i32, node: Node)`, ["relay_put(k, node);"]),
    wgslFunction(`next_${offered}(k: i32) -> Node`, ["return relay_get(k + 1);"]),
    wgslFunction("fetch_block(k: i32)", []),
    wgslFunction("load_resident()", [
      "let k = own;",
      ...each(kept, (name) => `kept_${name} = load_stored_${name}(k);`),
      ...block("if k < INTERVALS", blockFetch(memory)),
    ]),
    wgslFunction(
      "store_resident()",
      each(
        kept.filter(({ name }) => writes.includes(name)),
        (name) => `store_stored_${name}(own, kept_${name});`,
      ),
    ),
  ];
}
