/** Keeps the slow parts of a set-up in the user's cache. Every key holds the problem, with its tables, and the method. */
import { deserialize, serialize } from "node:v8";
import { Cache } from "../../base/files/cache.ts";
import { fusesProducts } from "../../base/vectors/source.ts";
import type { Origin } from "../../problem/derived/origin.ts";
import type { Method } from "../../problem/language/settings.ts";

export class SetUpCache {
  #cache = Cache.ofUser();

  constructor(readonly origin: Origin, readonly method: Method) {}

  nominal<T>(solve: () => Promise<T>): Promise<T> {
    return this.#through("nominal", "", solve);
  }

  /** The library is solved on `simd`, so it also depends on how the processor rounds. */
  warmStart<T>(pinned: string[], fit: () => Promise<T>): Promise<T> {
    return this.#through("starts", JSON.stringify([pinned, fusesProducts()]), fit);
  }

  /** The audit's searches start from the nominal solution, and not from the run's own. */
  audit<T>(parameters: Float64Array, turn: number, search: () => Promise<T>): Promise<T> {
    return this.#through("audit", JSON.stringify([...parameters, turn], exactly), search);
  }

  async #through<T>(kind: string, inputs: string, make: () => Promise<T>): Promise<T> {
    const cache = this.#cache;
    if (!cache) return make();
    const path = cache.pathOf(kind, JSON.stringify(this.origin, exactly), this.method, inputs);
    const stored = cache.read(path);
    if (stored) return deserialize(stored);
    const made = await make();
    cache.write(path, serialize(made));
    return made;
  }
}

/** JSON by itself would write ±Infinity and NaN all as null, and −0 as 0. */
function exactly(_key: string, value: unknown): unknown {
  const isLost = typeof value === "number" && (!Number.isFinite(value) || Object.is(value, -0));
  return isLost ? { number: value === 0 ? "-0" : String(value) } : value;
}
