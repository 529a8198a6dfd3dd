import serial from "../../../kernels/layouts/serial.wgsl" with { type: "text" };
import simd from "../../../kernels/layouts/simd.wgsl" with { type: "text" };
import simdTables from "../../../kernels/layouts/simd_tables.wgsl" with { type: "text" };
import unrolled from "../../../kernels/substitution/unrolled.wgsl" with { type: "text" };
import type { VectorCode } from "../../base/vectors/instance.ts";
import { type VectorSource, wasmCode } from "../../base/vectors/source.ts";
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
import { refuseTooLong } from "../kernels/code_size.ts";
import { integers } from "../kernels/definitions.ts";
import { type MailLayout, mailLayout } from "../kernels/mailbox.ts";
import { describeMemory, type Memory } from "../kernels/memory.ts";
import { blockProducts } from "../kernels/products.ts";
import { OFFERED, sharedSource, type Stage, stagesOf } from "../kernels/stages.ts";
import { packTables, tableStarts } from "../kernels/tables.ts";
import { block, range, wgslFunction } from "../kernels/text.ts";
import { compileWgsl } from "./compiler.ts";

/** A model's compiled kernels, and all that a worker needs to run them. */
export interface SimdProgram {
  code: VectorCode;
  /** The stages of one SCP iteration. Each is the routine `run_NAME`. */
  stages: Stage[];
  mail: MailLayout;
  /** In vectors: where the mailbox starts, and where a solve's task stands. */
  mailStart: number;
  task: number;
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

/** The WGSL that reads the tables. */
export function tableSource({ length: size }: Float32Array): string {
  return size > 0 ? ["", ...integers({ size }, "TABLES_"), simdTables].join("\n") : "";
}

/** The same stages as on the GPU, round a memory in which the lanes' trajectories are interleaved. */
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

export function kernelsOf(model: Model): VectorSource {
  const memory = describeMemory(model);
  const distinct = [...new Set(stagesOf(model))];
  const tables = packTables(tableStarts(model));
  const names = distinct.map(({ name }) => `run_${name}`);
  const text = simdSource(model, memory, distinct) + tableSource(tables);
  return {
    precision: 32,
    vectors: 4 * memory.quads + mailLayout(model).size,
    tables,
    names,
    text,
    build: () => compileWgsl(text, names),
    checkSize: refuseTooLong,
  };
}

/** The program for the model's compiled kernels. Without those, it compiles them to WebAssembly. */
export function buildSimdProgram(
  model: Model,
  code: VectorCode = wasmCode(kernelsOf(model)),
): SimdProgram {
  const mail = mailLayout(model);
  return {
    code,
    stages: stagesOf(model),
    mail,
    mailStart: code.vectors - mail.size,
    task: describeMemory(model).numbers.indexOf("task"),
  };
}
