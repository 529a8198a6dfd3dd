import type { BackendName } from "../lib/backends/choice/backends.ts";
import type { SweepOptions } from "./sweep.ts";

/** The time of a sweep whose batch sizes the user has left open. */
export const USUAL_SECONDS = 150;

/** The time that a sweep may take, and what it has learnt of how long a back end takes to open. */
export class TimePlan {
  readonly seconds: number;
  #began = performance.now();
  #opening = new Map<BackendName, number>();

  constructor({ time, full, batchSizes }: SweepOptions) {
    this.seconds = time ?? (full || batchSizes ? Infinity : USUAL_SECONDS);
  }

  left(): number {
    return this.seconds - (performance.now() - this.#began) / 1000;
  }

  /** A signal that also fires when the time is over. */
  limit(signal?: AbortSignal): AbortSignal {
    const timeout = this.seconds < Infinity
      ? [AbortSignal.timeout(Math.ceil(1000 * Math.max(0, this.left())))]
      : [];
    return AbortSignal.any([...timeout, ...signal ? [signal] : []]);
  }

  hasRoomToOpen(backend: BackendName): boolean {
    return this.left() > (this.#opening.get(backend) ?? 0);
  }

  /** Waits for a back end, but not past the signal. Compiling cannot be stopped, so a late one is closed when it comes. */
  async opened<T extends Disposable>(
    backend: BackendName,
    opening: Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const began = performance.now();
    const { promise: stopped, reject } = Promise.withResolvers<never>();
    const stop = (): void => {
      opening.then((late) => late[Symbol.dispose](), () => {});
      reject(signal!.reason);
    };
    signal?.addEventListener("abort", stop);
    try {
      const open = await Promise.race([opening, stopped]);
      this.#opening.set(backend, (performance.now() - began) / 1000);
      return open;
    } finally {
      signal?.removeEventListener("abort", stop);
    }
  }
}
