/** A vector program before it is compiled, and its WebAssembly. */
import type { Cache } from "../files/cache.ts";
import { add, mul } from "./arithmetic.ts";
import { RoutineBuilder } from "./builder.ts";
import { emitWasm } from "./emit_wasm.ts";
import { Instance, type VectorCode } from "./instance.ts";
import type { MemoryShape, Routine } from "./ir.ts";
import { blankNotice } from "./native_notice.ts";
import { constant } from "./values.ts";

/** Its routines are built only if the cache lacks their code. */
export interface VectorSource extends MemoryShape {
  names: string[];
  /** A text that settles what `build` gives. */
  text: string;
  build(): Routine[];
  /** Is told the bytes of each routine as WebAssembly, and may refuse it. */
  checkSize?(bytes: number): void;
}

/** All that a source's code depends on. The tables' numbers are not part of the code. */
export function keyOf({ precision, vectors, tables, text }: VectorSource): string {
  return `${precision} ${vectors} ${tables.length} ${text}`;
}

export function wasmCode(source: VectorSource, cache?: Cache): VectorCode {
  const { precision, vectors, tables, names } = source;
  const path = cache?.pathOf("wasm", keyOf(source));
  let bytes = cache?.read(path!);
  if (!bytes) {
    bytes = emitWasm({ ...source, routines: source.build() }, source.checkSize);
    cache?.write(path!, bytes);
  }
  const wasm = new WebAssembly.Module(bytes);
  return { precision, vectors, tables, names, wasm, native: blankNotice() };
}

/** Whether this processor rounds a `madd` only once. It is the one way in which machines' results can differ. */
export function fusesProducts(): boolean {
  const builder = new RoutineBuilder();
  const cell = builder.memory(constant("int", 0));
  cell.write(add(mul(cell.read(), cell.read()), -(1 + 2 ** -29)));
  const { numbers, routines } = new Instance(wasmCode({
    precision: 64,
    vectors: 1,
    tables: new Float64Array(),
    names: ["run"],
    text: "",
    build: () => [builder.finish("run")],
  }));
  numbers[0] = 1 + 2 ** -30;
  routines.run(0);
  return numbers[0] !== 0;
}
