import process from "node:process";
import { openPool, type PoolOptions, type Server } from "./workers.ts";

/** A thread is busy if it has had this share of a core over this many milliseconds. */
const BUSY = { share: 0.85, over: 1000 };

/** Milliseconds: by the clock, of this thread's and this process's processor time, and in the service. */
export interface Times {
  clock: number;
  thread: number;
  process: number;
  service: number;
}

/** Whether this thread is busy, mostly with the service, while half a core or more stands idle. */
export function wouldWorkersHelp(spent: Times, cores: number): boolean {
  const least = BUSY.share * spent.clock;
  return spent.thread > least && 2 * spent.service > least &&
    spent.process < (cores - 0.5) * spent.clock;
}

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
  #since = readClocks();
  #spent = 0;

  constructor(
    readonly here: Server<Request, Reply>,
    readonly options: Omit<PoolOptions<Setup, Request, Reply>, "least" | "busy">,
  ) {}

  ask(request: Request): Reply | Promise<Reply> {
    if (this.#workers) return this.#workers.ask(request);
    const began = performance.now(), reply = this.here.ask(request), now = performance.now();
    this.#spent += now - began;
    if (now - this.#since.clock > BUSY.over) this.#review();
    return reply;
  }

  #review(): void {
    const then = this.#since, now = readClocks();
    const spent = {
      clock: now.clock - then.clock,
      thread: now.thread - then.thread,
      process: now.process - then.process,
      service: this.#spent,
    };
    // If no worker can start, the work stays here.
    if (wouldWorkersHelp(spent, navigator.hardwareConcurrency)) this.move().catch(() => {});
    [this.#since, this.#spent] = [now, 0];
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

function readClocks(): Omit<Times, "service"> {
  const total = ({ user, system }: { user: number; system: number }): number =>
    (user + system) / 1000;
  return {
    clock: performance.now(),
    thread: total(process.threadCpuUsage()),
    process: total(process.cpuUsage()),
  };
}
