import serial from "../../../kernels/layouts/serial.wgsl" with { type: "text" };
import simd from "../../../kernels/layouts/simd.wgsl" with { type: "text" };
import simdTables from "../../../kernels/layouts/simd_tables.wgsl" with { type: "text" };
import unrolled from "../../../kernels/substitution/unrolled.wgsl" with { type: "text" };
import type { Model } from "../../transcription/model/model.ts";
import {
  type Addressing,
  bandsOf,
  inBand,
  neighbourAccessors,
  type RowAccess,
  rowQuad,
  vectorAccessors,
} from "../kernels/accessors.ts";
import { integers } from "../kernels/definitions.ts";
import { type MailLayout, mailLayout } from "../kernels/mailbox.ts";
import { describeMemory, type Memory } from "../kernels/memory.ts";
import { blockProducts } from "../kernels/products.ts";
import { OFFERED, sharedSource, type Stage, stagesOf } from "../kernels/stages.ts";
import { packTables, tableStarts } from "../kernels/tables.ts";
import { block, range, wgslFunction } from "../kernels/text.ts";
import { compileToWasm } from "./compiler.ts";
import { encodeModule, LANES } from "./encoding.ts";

/** A model's kernels as WebAssembly, and all that a worker needs to run them. */
export interface SimdProgram {
  module: WebAssembly.Module;
  /** The stages of one SCP iteration. The module exports each as `run_NAME`. */
  stages: Stage[];
  mail: MailLayout;
  /** Where the mailbox starts, in vectors. */
  mailStart: number;
}

const entry = (quad: string, index: string | number): string => `work[4 * (${quad}) + ${index}]`;

function rows(memory: Memory): RowAccess {
  const each = (statement: (stored: string, dense: string) => string): string[] =>
    bandsOf(memory).flatMap((band) =>
      block(`if ${inBand(band)}`, [
        `let at = ${rowQuad(memory, band)};`,
        ...band.columns.map((j, i) => statement(entry("at", i), `line[${j}]`)),
      ])
    );
  return {
    loads: each((stored, dense) => `${dense} = ${stored};`),
    stores: each((stored, dense) => `${stored} = ${dense};`),
  };
}

const ADDRESSING: Addressing = {
  entry,
  rows,
  read: (quad, count) => ({
    before: [`let at = ${quad};`],
    entries: range(count).map((i) => entry("at", i)),
  }),
  write: (
    quad,
    entries,
  ) => [`let at = ${quad};`, ...entries.map((one, i) => `${entry("at", i)} = ${one};`)],
};

/** The WGSL that reads the tables, which follow the first `start` bytes of memory. */
export function tableSource({ length: size }: Float32Array, start: number): string {
  return size > 0 ? ["", ...integers({ size, start }, "TABLES_"), simdTables].join("\n") : "";
}

/** The same stages as on the GPU, round a memory in which four trajectories are interleaved. */
export function simdSource(model: Model, memory: Memory, stages: Stage[]): string {
  const { head, body } = sharedSource(model, memory, ADDRESSING);
  return [
    head,
    ...memory.fields.flatMap((field) => vectorAccessors(field, ADDRESSING)),
    ...neighbourAccessors(OFFERED[model.method]),
    ...blockProducts(memory.sparsity, {
      before: [`let at = ${memory.blocks} + k * ${memory.sparsity.quads};`],
      entry: (place) => entry("at", place),
      used: "get_used(k, 0)",
    }),
    wgslFunction("fetch_block(k: i32)", []),
    wgslFunction("recall_constants()", []),
    wgslFunction("given(n: i32) -> f32", ["return get_constants(0, n);"]),
    body,
    ...model.method === "fast" ? [unrolled] : [],
    serial,
    simd,
    ...stages.map(({ name, kind }) =>
      wgslFunction(`run_${name}()`, [
        "load_solve();",
        `${name}();`,
        kind === "case" || kind === "loop" ? "store_solve();" : "",
      ])
    ),
  ].join("\n\n");
}

export function buildSimdProgram(
  model: Model,
): SimdProgram {
  const memory = describeMemory(model);
  const stages = stagesOf(model);
  const mail = mailLayout(model);
  const distinct = [...new Set(stages)];
  const mailStart = 4 * memory.quads;
  const bytes = 4 * LANES * (mailStart + mail.size);
  const tables = packTables(tableStarts(model));
  const functions = compileToWasm(
    simdSource(model, memory, distinct) + tableSource(tables, bytes),
    distinct.map(({ name }) => `run_${name}`),
  );
  const module = new WebAssembly.Module(encodeModule(functions, bytes, tables));
  return { module, stages, mail, mailStart };
}

const built = new WeakMap<Model, SimdProgram>();

/** The model's program, built only once. */
export function simdProgramOf(model: Model): SimdProgram {
  if (!built.has(model)) built.set(model, buildSimdProgram(model));
  return built.get(model)!;
}
