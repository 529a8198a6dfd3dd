/** Long work yields to the event loop after this many milliseconds, so that signals and timers can run. */
const SLICE_MS = 50;

/** Gives a function to await between pieces of long work. It throws once the signal is aborted. */
export function pauser(signal?: AbortSignal): () => Promise<void> {
  let paused = performance.now();
  return async () => {
    if (performance.now() - paused > SLICE_MS) {
      await new Promise((resume) => setTimeout(resume));
      paused = performance.now();
    }
    signal?.throwIfAborted();
  };
}

/** Waits for work that goes on elsewhere, but throws as soon as the signal is aborted. */
export function unlessAborted<T>(work: Promise<T>, signal?: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal!.reason);
    if (signal?.aborted) stop();
    signal?.addEventListener("abort", stop);
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", stop));
  });
}
