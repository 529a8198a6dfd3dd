/** Compiled vector code, and its running copy in one thread. */
import { DeviceError } from "../../errors.ts";
import { symbolOf } from "./emit_c.ts";
import { WASM_VECTOR_BYTES } from "./emit_wasm.ts";
import type { MemoryShape } from "./ir.ts";
import { type NativeNotice, pathIn, vectorBytesIn } from "./native_notice.ts";

/** A compiled program. A worker can be sent it. */
export interface VectorCode extends MemoryShape {
  names: string[];
  wasm: WebAssembly.Module;
  native: NativeNotice;
}

type Library = Deno.DynamicLibrary<Deno.ForeignLibraryInterface>;
type Foreign = (buffer: Uint8Array, argument?: number) => number;

export function loadLibrary(path: string, routines: number): Library {
  const routine = { parameters: ["buffer", "i32"], result: "void" } as const;
  return Deno.dlopen(path, {
    padding: { parameters: ["buffer"], result: "i32" },
    ...Object.fromEntries(Array.from({ length: routines }, (_, i) => [symbolOf(i), routine])),
  });
}

export function isNative({ native }: VectorCode): boolean {
  return vectorBytesIn(native) > 0;
}

/** A program's routines with a memory of their own: native code if that is ready, and else WebAssembly. */
export class Instance<Numbers extends Float32Array | Float64Array> {
  readonly lanes: number;
  /** Lane l of vector v is `numbers[v * lanes + l]`. */
  readonly numbers: Numbers;
  readonly routines: Record<string, (argument: number) => void>;
  #library?: Library;
  #isClosed = false;

  constructor(readonly code: VectorCode) {
    const { precision, vectors, tables, names } = code;
    const bytes = vectorBytesIn(code.native) || WASM_VECTOR_BYTES;
    let buffer: ArrayBuffer;
    let start = 0;
    if (bytes > WASM_VECTOR_BYTES) {
      this.#library = loadLibrary(pathIn(code.native), names.length);
      const symbols = this.#library.symbols as unknown as Record<string, Foreign>;
      buffer = new ArrayBuffer(bytes * (vectors + 2) + tables.byteLength);
      const whole = new Uint8Array(buffer);
      start = symbols.padding(whole);
      this.routines = Object.fromEntries(names.map((name, i) => {
        const routine = symbols[symbolOf(i)];
        return [name, (argument: number) => routine(whole, argument)];
      }));
    } else {
      const { memory, ...routines } = new WebAssembly.Instance(code.wasm).exports;
      buffer = (memory as WebAssembly.Memory).buffer as ArrayBuffer;
      this.routines = routines as typeof this.routines;
    }
    this.lanes = 8 * bytes / precision;
    const size = this.lanes * vectors;
    const Floats = precision === 32 ? Float32Array : Float64Array;
    this.numbers = new Floats(buffer, start, size + tables.length) as Numbers;
    this.numbers.set(tables, size);
  }

  /** Whether native code has become ready since. A new instance would be faster, and give the same bits. */
  get isOutdated(): boolean {
    return !this.#library && !this.#isClosed && isNative(this.code);
  }

  /** From now on the routines throw. */
  close(): void {
    for (const name of this.code.names) {
      this.routines[name] = () => {
        throw new DeviceError("The back end was closed.");
      };
    }
    this.#isClosed = true;
    this.#library?.close();
    this.#library = undefined;
  }
}
