/** The intermediate form as WebAssembly, whose vectors have 128 bits. */
import { familyOf, type Program, type Routine, type Statement, type Value } from "./ir.ts";
import { known } from "./values.ts";

export const WASM_VECTOR_BYTES = 16;

/** The longest function that V8 accepts. */
export const MOST_CODE_BYTES = 7_654_321;

const I32 = 0x7f;
const V128 = 0x7b;
const END = 0x0b;

type Opcodes = Record<string, number>;

// deno-fmt-ignore
const NARROW: Opcodes = {
  "==": 0x46, "!=": 0x47, "<": 0x48, ">": 0x4a, "<=": 0x4c, ">=": 0x4e, "+": 0x6a, "-": 0x6b,
  "*": 0x6c, "/": 0x6d, "%": 0x6f, "&&": 0x71, "||": 0x72, "<<": 0x74, "!": 0x45,
};
const BITWISE: Opcodes = { "&": 0x4e, "|": 0x50, "&&": 0x4e, "||": 0x50, "!": 0x4d, any: 0x53 };

/** The vector instructions, for each precision. */
// deno-fmt-ignore
const WIDE: Record<32 | 64, Record<"float" | "int" | "lanes", Opcodes>> = {
  32: {
    float: {
      "==": 0x41, "!=": 0x42, "<": 0x43, ">": 0x44, "<=": 0x45, ">=": 0x46, "+": 0xe4, "-": 0xe5,
      "*": 0xe6, "/": 0xe7, ceil: 0x67, floor: 0x68, round: 0x6a, abs: 0xe0, neg: 0xe1, sqrt: 0xe3,
      min: 0xea, max: 0xeb, int: 0xf8, madd: 0x105, nmadd: 0x106,
    },
    int: {
      "==": 0x37, "!=": 0x38, "+": 0xae, "-": 0xb1, "<<": 0xab, ">>": 0xac, float: 0xfa,
      min_unsigned: 0xb7,
    },
    lanes: { splat: 0x11, select: 0x10b, loadSplat: 0x09, loadFirst: 0x5c, loadLane: 0x56 },
  },
  64: {
    float: {
      "==": 0x47, "!=": 0x48, "<": 0x49, ">": 0x4a, "<=": 0x4b, ">=": 0x4c, "+": 0xf0, "-": 0xf1,
      "*": 0xf2, "/": 0xf3, ceil: 0x74, floor: 0x75, round: 0x94, abs: 0xec, neg: 0xed, sqrt: 0xef,
      min: 0xf6, max: 0xf7, madd: 0x107, nmadd: 0x108,
    },
    int: { "==": 0xd6, "!=": 0xd7, "+": 0xce, "-": 0xd1, "<<": 0xcb, ">>": 0xcc },
    lanes: { splat: 0x12, select: 0x10c, loadSplat: 0x0a, loadFirst: 0x5d, loadLane: 0x57 },
  },
};

class Bytes {
  #bytes = new Uint8Array(1024);
  length = 0;

  byte(value: number): this {
    this.#makeRoom(1);
    this.#bytes[this.length++] = value;
    return this;
  }

  all(values: ArrayLike<number>): this {
    this.#makeRoom(values.length);
    this.#bytes.set(values, this.length);
    this.length += values.length;
    return this;
  }

  unsigned(value: number): this {
    return value < 0x80 ? this.byte(value) : this.byte(value & 0x7f | 0x80).unsigned(value >>> 7);
  }

  signed(value: number): this {
    return value >= -0x40 && value < 0x40
      ? this.byte(value & 0x7f)
      : this.byte(value & 0x7f | 0x80).signed(value >> 7);
  }

  sized(values: ArrayLike<number>): this {
    return this.unsigned(values.length).all(values);
  }

  simd(opcode: number): this {
    return this.byte(0xfd).unsigned(opcode);
  }

  i32(value: number): this {
    return this.byte(0x41).signed(value);
  }

  take(): Uint8Array<ArrayBuffer> {
    return this.#bytes.slice(0, this.length);
  }

  #makeRoom(more: number): void {
    if (this.length + more <= this.#bytes.length) return;
    const larger = new Uint8Array(2 * (this.length + more));
    larger.set(this.#bytes);
    this.#bytes = larger;
  }
}

/** Writes the routines of one program. Their constants are loaded from a pool, which V8 does in one instruction. */
class CodeWriter {
  readonly pool = new Bytes();
  readonly poolStart: number;
  #pooled = new Map<string, number>();
  #out = new Bytes();
  #tablesStart: number;
  #laneBytes: number;
  #opcodes: typeof WIDE[32];

  constructor(readonly program: Program) {
    this.#tablesStart = WASM_VECTOR_BYTES * program.vectors;
    this.poolStart = this.#tablesStart + program.tables.byteLength;
    this.#laneBytes = program.precision / 8;
    this.#opcodes = WIDE[program.precision];
  }

  routine({ locals: [_argument, ...locals], body }: Routine): Uint8Array {
    const out = this.#out = new Bytes().unsigned(locals.length);
    for (const { wide } of locals) out.byte(1).byte(wide ? V128 : I32);
    this.#statements(body);
    return out.byte(END).take();
  }

  #statements(statements: Statement[]): void {
    const out = this.#out;
    for (const statement of statements) {
      if (statement.op === "set") this.#value(statement.value).byte(0x21).unsigned(statement.local);
      else if (statement.op === "block") this.#statements(statement.body);
      else if (statement.op === "store") {
        this.#address(statement.index);
        this.#value(statement.value).simd(0x0b).byte(4);
        out.unsigned(WASM_VECTOR_BYTES * statement.offset);
      } else if (statement.op === "if") {
        this.#value(statement.condition).all([0x04, 0x40]);
        this.#statements(statement.then);
        out.byte(0x05);
        this.#statements(statement.otherwise);
        out.byte(END);
      } else {
        // A loop inside a block: leave both unless the condition holds, and at the end go round again.
        out.all([0x02, 0x40, 0x03, 0x40]);
        this.#statements(statement.head);
        this.#value(statement.condition).all([0x45, 0x0d, 1]);
        this.#statements(statement.body);
        out.all([0x0c, 0, END, END]);
      }
    }
  }

  #address(index: Value): Bytes {
    return index.op === "constant"
      ? this.#out.i32(WASM_VECTOR_BYTES * index.number)
      : this.#value(index).i32(WASM_VECTOR_BYTES).byte(NARROW["*"]);
  }

  #value(value: Value): Bytes {
    const { op, args, number } = value;
    const out = this.#out;
    if (op === "local") return out.byte(0x20).unsigned(number);
    if (op === "constant") return value.wide ? this.#constant(value) : out.i32(number);
    if (op === "load") {
      return this.#address(args[0]).simd(0x00).byte(4).unsigned(WASM_VECTOR_BYTES * number);
    }
    if (op === "table") return this.#table(value);
    if (op === "widen") return this.#widened(args[0]);
    if (op === "select") return this.#select(value);
    for (const arg of args) this.#value(arg);
    if (op === "bitcast") return out;
    const family = familyOf(value);
    if (family === "narrow") return out.byte(NARROW[op]);
    const opcode = BITWISE[op] ?? this.#opcodes[family === "float" ? family : "int"][op];
    if (opcode === undefined) throw new Error(`There is no "${op}" in this precision.`);
    return out.simd(opcode);
  }

  /** True is all ones in a lane. */
  #widened(value: Value): Bytes {
    const out = this.#out;
    if (value.kind === "bool") out.i32(0);
    this.#value(value);
    if (value.kind === "bool") out.byte(NARROW["-"]);
    if (this.program.precision === 64) out.byte(0xac);
    return out.simd(this.#opcodes.lanes.splat);
  }

  #select({ wide, args: [condition, then, otherwise] }: Value): Bytes {
    const isZero = (value: Value): boolean => wide && Object.is(known(value), 0);
    if (!isZero(then)) this.#value(then);
    if (isZero(then) || !isZero(otherwise)) this.#value(otherwise);
    const out = this.#value(condition);
    if (isZero(then)) return out.simd(0x4f);
    if (isZero(otherwise)) return out.simd(BITWISE["&"]);
    return wide ? out.simd(this.#opcodes.lanes.select) : out.byte(0x1b);
  }

  /** Each lane is loaded by itself, from the address in the low bits of its index. */
  #table({ args: [index], number }: Value): Bytes {
    const out = this.#out;
    const { loadFirst, loadLane } = this.#opcodes.lanes;
    const lanes = WASM_VECTOR_BYTES / this.#laneBytes;
    const shift = Math.log2(this.#laneBytes);
    for (let lane = lanes - 1; lane >= 0; lane--) {
      this.#value(index).simd(0x1b).byte(4 * lane / lanes).i32(shift).byte(NARROW["<<"]);
    }
    for (let lane = 0; lane < lanes; lane++) {
      out.simd(lane === 0 ? loadFirst : loadLane).byte(shift);
      out.unsigned(this.#tablesStart + this.#laneBytes * number);
      if (lane > 0) out.byte(lane);
    }
    return out;
  }

  #constant({ kind, number }: Value): Bytes {
    if (kind === "bool" || Object.is(number, 0)) {
      return this.#out.simd(0x0c).all(Array(16).fill(number ? 0xff : 0));
    }
    const key = `${kind} ${number}`;
    if (!this.#pooled.has(key)) {
      const isSingle = this.program.precision === 32;
      const { buffer } = kind === "float"
        ? (isSingle ? Float32Array : Float64Array).from([number])
        : isSingle
        ? Int32Array.of(number)
        : BigInt64Array.of(BigInt(number));
      this.#pooled.set(key, this.poolStart + this.pool.length);
      this.pool.all(new Uint8Array(buffer));
    }
    return this.#out.i32(0).simd(this.#opcodes.lanes.loadSplat).byte(Math.log2(this.#laneBytes))
      .unsigned(this.#pooled.get(key)!);
  }
}

/** A module that exports the routines and their `memory`. `onRoutine` is told the bytes of each, and may refuse it. */
export function emitWasm(
  program: Program,
  onRoutine: (bytes: number) => void = () => {},
): Uint8Array<ArrayBuffer> {
  const writer = new CodeWriter(program);
  const bodies = program.routines.map((routine) => writer.routine(routine));
  for (const { length } of bodies) onRoutine(length);
  const module = new Bytes().all([0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0]);
  const section = (id: number, items: ((out: Bytes) => void)[]): void => {
    const out = new Bytes().unsigned(items.length);
    for (const write of items) write(out);
    module.byte(id).sized(out.take());
  };
  const exported = (name: string, kind: number, index: number) => (out: Bytes) =>
    out.sized(new TextEncoder().encode(name)).byte(kind).unsigned(index);
  const { pool, poolStart } = writer;
  section(1, [(out) => out.all([0x60, 1, I32, 0])]);
  section(3, bodies.map(() => (out) => out.byte(0)));
  section(5, [(out) => out.byte(0).unsigned(Math.ceil((poolStart + pool.length) / 65536))]);
  section(7, [
    exported("memory", 2, 0),
    ...program.routines.map(({ name }, i) => exported(name, 0, i)),
  ]);
  section(10, bodies.map((body) => (out) => out.sized(body)));
  section(11, [(out) => out.byte(0).i32(poolStart).byte(END).sized(pool.take())]);
  return module.take();
}
