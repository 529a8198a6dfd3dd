/** Compiles the vector programs of one solver: to WebAssembly at once, and to native code where that is wanted. */
import { join } from "node:path";
import { InputError, isAbort, messageOf } from "../../errors.ts";
import { Cache } from "../files/cache.ts";
import { isGranted } from "../files/permissions.ts";
import { CCompiler, VECTOR_FLAGS } from "./c_compiler.ts";
import { emitC } from "./emit_c.ts";
import { loadLibrary, type VectorCode } from "./instance.ts";
import type { Routine } from "./ir.ts";
import { announce } from "./native_notice.ts";
import processor from "./processor.h" with { type: "text" };
import { keyOf, type VectorSource, wasmCode } from "./source.ts";

export const VECTOR_CHOICES = ["auto", "native", "wasm"] as const;
export type VectorChoice = typeof VECTOR_CHOICES[number];
export type Vectors = Exclude<VectorChoice, "auto">;

export interface VectorOptions {
  vectors?: VectorChoice;
  cache?: Cache;
  onNote?(note: string): void;
  /** Keeps to narrower vectors than the processor has, in bytes. */
  widest?: number;
}

/** A reason why this machine has no native vectors. Under `auto` it is not worth a note. */
class Unavailable extends Error {}

/** Whether native vectors can be compiled here. */
export function hasNativeVectors(): boolean {
  using compiler = new VectorCompiler({ cache: Cache.ofUser() });
  return compiler.probe() && isGranted({ name: "run" }) && CCompiler.find() !== undefined;
}

/** Throws what `--vectors native` would on this machine, whatever the problem. */
export function checkNativeVectors(): void {
  using compiler = new VectorCompiler({ vectors: "native", cache: Cache.ofUser() });
  compiler.probe();
}

export class VectorCompiler implements Disposable {
  #closing = new AbortController();
  /** The programs that have no native code yet, and are not being compiled. */
  #waiting = new Map<VectorCode, VectorSource>();
  #libraries: { close(): void }[] = [];
  #scratch?: string;
  #files = 0;
  #vectorBytes?: number;
  #isGivenUp: boolean;

  constructor(readonly options: VectorOptions = {}) {
    this.#isGivenUp = options.vectors === "wasm";
  }

  /** Under `auto`, native code is taken from the cache, or else compiled in the background if the work `repays` that. */
  compile(given: VectorSource, repays: boolean): VectorCode {
    let routines: Routine[] | undefined;
    const source = { ...given, build: () => routines ??= given.build() };
    const code = wasmCode(source, this.options.cache);
    if (!this.#goNative(code, source, repays || this.options.vectors === "native")) {
      this.#waiting.set(code, given);
    }
    return code;
  }

  /** Compiles native code after all, for a program that has turned out to have enough work. */
  hasten(code: VectorCode): void {
    const source = this.#waiting.get(code);
    if (this.#waiting.delete(code)) this.#goNative(code, source!, true);
  }

  /** Whether this machine can run native vectors. */
  probe(): boolean {
    return this.#attempt(() => this.#widest(true));
  }

  /** Ends the compilers that still run. */
  [Symbol.dispose](): void {
    this.#isGivenUp = true;
    this.#closing.abort();
    for (const library of this.#libraries.splice(0)) library.close();
    if (this.#scratch) Deno.removeSync(this.#scratch, { recursive: true });
    this.#scratch = undefined;
  }

  /** Says whether the program has native code now, or will have. */
  #goNative(code: VectorCode, source: VectorSource, mayCompile: boolean): boolean {
    const { cache, vectors } = this.options;
    let isUnderWay = false;
    this.#attempt(() => {
      const bytes = this.#widest(mayCompile);
      if (bytes === undefined) return;
      const entry = cache?.pathOf("so", String(bytes), keyOf(source));
      // This thread keeps the library loaded, so the workers find it even if its file is removed.
      const load = (path: string): void => {
        this.#libraries.push(loadLibrary(path, source.names.length));
        announce(code.native, path, bytes);
      };
      const isCached = Boolean(entry && cache!.read(entry));
      isUnderWay = isCached || mayCompile;
      if (isCached) return load(entry!);
      if (!mayCompile) return;
      const compiler = requireCompiler();
      const text = emitC({ ...source, routines: source.build() });
      const job = { text, flags: VECTOR_FLAGS[bytes], path: this.#scratchFile() };
      if (vectors === "native") return load(this.#kept(compiler.runSync(job), entry));
      compiler.run(job, this.#closing.signal).then(
        (path) => this.#attempt(() => load(this.#kept(path, entry))),
        (error) => this.#giveUp(error),
      );
    });
    return isUnderWay;
  }

  #attempt(work: () => void): boolean {
    try {
      if (!this.#isGivenUp) work();
    } catch (error) {
      if (isAbort(error)) throw error;
      if (this.options.vectors === "native") {
        throw new InputError(
          `Native vectors cannot be used, since ${
            messageOf(error)
          }. Set vectors to auto or wasm: WebAssembly gives the same results.`,
        );
      }
      this.#giveUp(error);
    }
    return !this.#isGivenUp;
  }

  #giveUp(error: unknown): void {
    if (!this.#isGivenUp && !(error instanceof Unavailable)) {
      this.options.onNote?.(
        `WebAssembly is used in place of native vectors, since ${messageOf(error)}.`,
      );
    }
    this.#isGivenUp = true;
  }

  /** The bytes of this processor's vectors. Machines that share a cache share the probe, and each runs it. */
  #widest(mayCompile: boolean): number | undefined {
    if (this.#vectorBytes) return this.#vectorBytes;
    const { os, arch } = Deno.build;
    if (os !== "linux" || arch !== "x86_64") throw new Unavailable("they need Linux on x86-64");
    if (!isGranted({ name: "ffi" })) throw new Unavailable("Deno needs --allow-ffi for them");
    const { cache, widest = Infinity } = this.options;
    let path = cache?.pathOf("so", processor);
    if (!(path && cache!.read(path))) {
      if (!mayCompile) return undefined;
      const job = { text: processor, flags: [], path: this.#scratchFile() };
      path = this.#kept(requireCompiler().runSync(job), path);
    }
    const probe = Deno.dlopen(path, { vector_bytes: { parameters: [], result: "i32" } });
    this.#vectorBytes = Math.min(probe.symbols.vector_bytes(), widest);
    probe.close();
    if (this.#vectorBytes === 0) throw new Unavailable("the processor lacks AVX2 with FMA");
    return this.#vectorBytes;
  }

  /** Puts a new library into the cache if it can, and gives the path to load it from. */
  #kept(path: string, entry?: string): string {
    return entry && this.options.cache!.write(entry, Deno.readFileSync(path)) ? entry : path;
  }

  #scratchFile(): string {
    if (!isGranted({ name: "write" }) || !isGranted({ name: "read" })) {
      throw new Unavailable("Deno needs --allow-read and --allow-write to compile them");
    }
    this.#scratch ??= Deno.makeTempDirSync({ prefix: "softland-" });
    return join(this.#scratch, `${this.#files++}.so`);
  }
}

function requireCompiler(): CCompiler {
  if (!isGranted({ name: "run" })) throw new Unavailable("Deno needs --allow-run to compile them");
  const compiler = CCompiler.find();
  if (compiler) return compiler;
  throw new Unavailable("no C compiler was found. Install gcc or clang, or name one in CC");
}
