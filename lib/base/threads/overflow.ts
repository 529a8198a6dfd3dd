import process from "node:process";
import { gathered } from "./gathered.ts";
import type { Companion, Server, Service } from "./service.ts";
import type { Workers } from "./workers.ts";

/** A thread is busy if it has used this `fraction` of a core `over` this many milliseconds. */
const BUSY = { fraction: 0.85, over: 500 };

/** Milliseconds of wall-clock time, of this thread's and this process's CPU time, and inside the services. */
export interface Times {
  clock: number;
  thread: number;
  process: number;
  service: number;
}

/** Whether this thread is busy, mostly with the service, while half a core or more stands idle. */
export function wouldWorkersHelp(spent: Times, cores: number): boolean {
  const least = BUSY.fraction * spent.clock;
  return spent.thread > least && 2 * spent.service > least &&
    spent.process < (cores - 0.5) * spent.clock;
}

/**
 * Runs services in this thread, and moves them to the workers once they take most of its time. A
 * worker needs half a second to set one up, which a short study or a slow back end would never win back.
 */
export class Overflow {
  #moves: (() => Promise<void>)[] = [];
  #since = readClocks();
  #spent = 0;

  constructor(readonly workers: Workers) {}

  /** `here` answers a burst of requests in this thread, as the service does with the same `setup`. */
  add<Setup, Request, Reply>(
    service: Service<Setup, Request, Reply>,
    setup: Setup,
    here: (requests: Request[]) => Reply[],
    companion?: Companion,
  ): Pick<Server<Request, Reply>, "ask"> {
    let remote: Server<Request, Reply> | undefined;
    let moving: Promise<void> | undefined;
    const move = async (): Promise<void> => {
      const { workers } = this;
      remote = await workers.open(service, setup, { least: workers.most, backlog: 1, companion });
    };
    this.#moves.push(() => moving ??= move());
    const askHere = gathered((requests: Request[]) => {
      const began = performance.now();
      const replies = here(requests);
      this.#count(began, performance.now());
      return replies;
    });
    return { ask: (request) => remote ? remote.ask(request) : askHere(request) };
  }

  /** Resolves when the workers have taken over. Until then this thread goes on answering. */
  async move(): Promise<void> {
    if (this.workers.most > 0) await Promise.all(this.#moves.map((move) => move()));
  }

  #count(began: number, ended: number): void {
    this.#spent += ended - began;
    if (ended - this.#since.clock <= BUSY.over) return;
    const then = this.#since;
    const now = readClocks();
    const spent = {
      clock: now.clock - then.clock,
      thread: now.thread - then.thread,
      process: now.process - then.process,
      service: this.#spent,
    };
    // If no worker can start, the work stays here.
    if (wouldWorkersHelp(spent, navigator.hardwareConcurrency)) this.move().catch(() => {});
    this.#since = now;
    this.#spent = 0;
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
