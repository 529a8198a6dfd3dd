import process from "node:process";
import { openPool, type PoolOptions, type Server } from "./workers.ts";

/**
 * The work moves once this thread has had this share of a core over this many milliseconds, and has spent
 * half of that on the work. Where all cores are busy it gets less, and more workers would not help.
 */
const BUSY = { share: 0.85, over: 1000 };

/** Requests that each worker has before another starts. */
const BACKLOG = 128;

/**
 * Runs a service in this thread, and moves it to workers once it takes most of the thread's time. A worker
 * needs half a second to start, which a short study or a slow back end would never win back.
 */
export class Overflow<Setup, Request, Reply> implements Server<Request, Reply> {
  #workers?: Server<Request, Reply>;
  #moving?: Promise<void>;
  #isClosed = false;
  #since = performance.now();
  #used = threadTime();
  #spent = 0;

  constructor(
    readonly here: Server<Request, Reply>,
    readonly options: Omit<PoolOptions<Setup, Request, Reply>, "least" | "busy">,
  ) {}

  ask(request: Request): Reply | Promise<Reply> {
    if (this.#workers) return this.#workers.ask(request);
    const began = performance.now(), reply = this.here.ask(request), now = performance.now();
    this.#spent += now - began;
    if (now - this.#since > BUSY.over) {
      const used = threadTime(), least = BUSY.share * (now - this.#since);
      // If no worker can start, the work stays here.
      if (used - this.#used > least && 2 * this.#spent > least) this.move().catch(() => {});
      [this.#since, this.#used, this.#spent] = [now, used, 0];
    }
    return reply;
  }

  /** Resolves when a worker has taken over. Until then this thread goes on answering. */
  move(): Promise<void> {
    if (this.options.most === 0) return Promise.resolve();
    return this.#moving ??= openPool({ ...this.options, least: 1, busy: BACKLOG }).then((pool) => {
      this.#workers = pool;
      if (this.#isClosed) pool.close();
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#workers?.close();
    this.here.close();
  }
}

/** This thread's processor time, in milliseconds. */
function threadTime(): number {
  const { user, system } = process.threadCpuUsage();
  return (user + system) / 1000;
}
