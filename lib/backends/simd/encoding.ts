/** WebAssembly's binary format, as far as the kernels need it. */
import { refuseTooLong } from "../kernels/code_size.ts";

/** Bytes, nested so that joining them copies nothing. */
export type Code = number | Pooled | readonly Code[];

/** The floats in a vector. */
export const LANES = 4;

export const I32 = 0x7f;
export const V128 = 0x7b;

export function unsigned(value: number): Code {
  return value < 0x80 ? value : [value & 0x7f | 0x80, unsigned(value >>> 7)];
}

function signed(value: number): Code {
  return value >= -0x40 && value < 0x40 ? value & 0x7f : [value & 0x7f | 0x80, signed(value >> 7)];
}

const simd = (opcode: number): Code => [0xfd, unsigned(opcode)];

function table(
  entries: Record<string, number>,
  encode: (opcode: number) => Code,
): Record<string, Code> {
  return Object.fromEntries(Object.entries(entries).map(([name, code]) => [name, encode(code)]));
}

/** Instructions by their WGSL names: on one i32, on four of them, and on four f32. */
// deno-fmt-ignore
export const ON_I32: Record<string, Code> = {
  "==": 0x46, "!=": 0x47, "<": 0x48, ">": 0x4a, "<=": 0x4c, ">=": 0x4e, "+": 0x6a, "-": 0x6b,
  "*": 0x6c, "/": 0x6d, "%": 0x6f, "&&": 0x71, "||": 0x72, "<<": 0x74, "!": 0x45, select: 0x1b,
};
// deno-fmt-ignore
export const ON_I32X4: Record<string, Code> = table({
  "==": 0x37, "!=": 0x38, "+": 0xae, "-": 0xb1, "<<": 0xab, ">>": 0xac, "&": 0x4e, "|": 0x50,
  "&&": 0x4e, "||": 0x50, "!": 0x4d, splat: 0x11, any: 0x53, f32: 0xfa, select: 0x10b,
  min_unsigned: 0xb7,
}, simd);
// deno-fmt-ignore
export const ON_F32X4: Record<string, Code> = table({
  "==": 0x41, "!=": 0x42, "<": 0x43, ">": 0x44, "<=": 0x45, ">=": 0x46, "+": 0xe4, "-": 0xe5,
  "*": 0xe6, "/": 0xe7, ceil: 0x67, floor: 0x68, round: 0x6a, abs: 0xe0, neg: 0xe1, sqrt: 0xe3,
  min: 0xea, max: 0xeb, i32: 0xf8, madd: 0x105, nmadd: 0x106,
}, simd);

export const BLOCK: Code = [0x02, 0x40];
export const LOOP: Code = [0x03, 0x40];
export const IF: Code = [0x04, 0x40];
export const ELSE = 0x05;
export const END = 0x0b;
/** Inside a loop inside a block: leave both if the stack's top is zero; and go round again. */
export const LEAVE_UNLESS: Code = [0x45, 0x0d, 1];
export const REPEAT: Code = [0x0c, 0];

export const getLocal = (index: number): Code => [0x20, unsigned(index)];
export const setLocal = (index: number): Code => [0x21, unsigned(index)];
export const i32Constant = (value: number): Code => [0x41, signed(value)];
export const load = (offset: number): Code => [simd(0x00), 4, unsigned(offset)];
const loadSplat = (offset: number): Code => [simd(0x09), 2, unsigned(offset)];
export const store = (offset: number): Code => [simd(0x0b), 4, unsigned(offset)];

/** A float for each lane, from the address in that lane of `addresses`, which is worked out four times. */
export function loadLanes(addresses: Code, offset: number): Code {
  const [extractLane, loadFirstLane, loadLane] = [0x1b, 0x5c, 0x56].map(simd);
  const place = [2, unsigned(offset)];
  return [
    [3, 2, 1, 0].map((lane) => [addresses, extractLane, lane]),
    [loadFirstLane, place],
    [1, 2, 3].map((lane) => [loadLane, place, lane]),
  ];
}

const scratch = new DataView(new ArrayBuffer(4));

/** A constant that is loaded from memory. V8 would build it with three instructions wherever it is used. */
class Pooled {
  constructor(readonly bits: number) {}
}

/** The same value in all four lanes. */
export function vectorConstant(type: "Float32" | "Int32", value: number): Code {
  scratch[`set${type}`](0, value, true);
  const bits = scratch.getInt32(0, true);
  return bits === 0 || bits === -1 ? [simd(0x0c), Array(16).fill(bits & 0xff)] : new Pooled(bits);
}

/** A function of one i32 that returns nothing. */
export interface WasmFunction {
  name: string;
  /** The type of each local after the parameter. */
  locals: number[];
  body: Code;
}

function flatten(code: Code, fetch?: (bits: number) => Code, bytes: number[] = []): number[] {
  if (code instanceof Pooled) return flatten(fetch!(code.bits), fetch, bytes);
  if (typeof code === "number") return [code];
  for (let i = 0; i < code.length; i++) {
    const part = code[i];
    if (typeof part === "number") bytes.push(part);
    else flatten(part, fetch, bytes);
  }
  return bytes;
}

function sized(code: Code): Code {
  const bytes = flatten(code);
  return [unsigned(bytes.length), bytes];
}

/** A module that exports its functions and a memory of `bytes`, with `tables` and the constants after those. */
export function encodeModule(
  functions: WasmFunction[],
  bytes: number,
  tables: Float32Array = new Float32Array(),
): Uint8Array<ArrayBuffer> {
  const list = (items: Code[]): Code => [unsigned(items.length), items];
  const section = (id: number, items: Code[]): Code => [id, sized(list(items))];
  const pool = new Map<number, Code>();
  const start = bytes + tables.byteLength;
  const fetch = (bits: number): Code => {
    if (!pool.has(bits)) pool.set(bits, [i32Constant(0), loadSplat(start + 4 * pool.size)]);
    return pool.get(bits)!;
  };
  const bodies = functions.map(({ locals, body }) => {
    const bytes = flatten([list(locals.map((type) => [1, type])), body, END], fetch);
    refuseTooLong(bytes.length);
    return [unsigned(bytes.length), bytes];
  });
  const data = [tables, Int32Array.from(pool.keys())].map((
    { buffer },
  ) => [...new Uint8Array(buffer)]);
  const pages = unsigned(Math.ceil((start + 4 * pool.size) / 65536));
  const name = (text: string): Code => sized([...new TextEncoder().encode(text)]);
  return new Uint8Array(flatten([
    [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    section(1, [[0x60, 1, I32, 0]]),
    section(3, functions.map(() => 0)),
    section(5, [[0, pages]]),
    section(7, [
      [name("memory"), 2, 0],
      ...functions.map((one, i) => [name(one.name), 0, unsigned(i)]),
    ]),
    section(10, bodies),
    section(11, [[0, i32Constant(bytes), END, sized(data)]]),
  ]));
}
