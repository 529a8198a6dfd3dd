import { DeviceError } from "../../errors.ts";
import { type Pack, PackReader } from "./packing.ts";
import { Queue } from "./queue.ts";
import {
  type Answer,
  batched,
  CLONED,
  type Codecs,
  type Companion,
  type Errand,
  moduleBeside,
  type Port,
  type Question,
  type Server,
  type Service,
} from "./service.ts";

/** The part of a `Worker` that is used, so that a test can supply its own. */
export interface WorkerLike extends Port {
  onerror: ((event: ErrorEvent) => void) | null;
  terminate(): void;
}

/** How a service's requests are spread over the workers. */
export interface Spread {
  /** How many workers the service is opened on at the start. One by default. */
  least?: number;
  /** The service is opened on one more worker when each has this many of its requests pending. */
  backlog: number;
  /** For long requests: a worker gets at most `backlog`, and the rest wait for the first free one. */
  holdsBack?: boolean;
  /** It is left out where the service runs in this thread. */
  companion?: Companion;
}

export const WORKER_MODULE: URL = moduleBeside(import.meta.url, "worker");

/** One set of threads for all kinds of work. Each starts when it is first needed. */
export class Workers {
  #threads: WorkerLike[] = [];
  #channels: Pick<Channel<unknown, unknown>, "receive" | "runErrand" | "fail">[] = [];
  #local: { close(): void }[] = [];
  #failure?: Error;

  /** With `most` at zero, all work is done in this thread. */
  constructor(readonly most: number, readonly start: () => WorkerLike = startThread) {}

  /** Opens a service on the workers, or in this thread if Deno may not read their module. */
  async open<Setup, Request, Reply>(
    service: Service<Setup, Request, Reply>,
    setup: Setup,
    spread: Spread,
  ): Promise<Server<Request, Reply>> {
    if (this.#failure) throw this.#failure;
    if (this.most === 0 || !mayRead(service.module)) {
      const server = await service.open(setup);
      this.#local.push(server);
      if (this.#failure) server.close();
      return server;
    }
    const number = this.#channels.length;
    const channel = new Channel(number, service.codecs ?? CLONED, spread, this.most, (index) => {
      const thread = this.#thread(index);
      const { companion: given } = spread;
      const companion = given && { module: given.module, setup: given.setup };
      const opening = { module: service.module.href, setup, companion };
      thread.postMessage([number, opening] satisfies Question);
      return thread;
    });
    this.#channels.push(channel);
    await Promise.all(Array.from({ length: spread.least ?? 1 }, () => channel.widen()));
    return channel;
  }

  /** Ends the threads. Requests that are under way are rejected. */
  close(reason: Error = new DeviceError("The workers were closed.")): void {
    this.#failure ??= reason;
    for (const thread of this.#threads.splice(0)) thread.terminate();
    for (const channel of this.#channels) channel.fail(this.#failure);
    for (const server of this.#local.splice(0)) server.close();
  }

  #thread(index: number): WorkerLike {
    if (this.#threads[index]) return this.#threads[index];
    const thread = this.#threads[index] = this.start();
    thread.onmessage = ({ data }: MessageEvent<Answer>) => {
      if (typeof data === "string") this.close(new DeviceError(data));
      else if ("errand" in data[1]) this.#channels[data[0]].runErrand(thread, data[1]);
      else this.#channels[data[0]].receive(index, data[1]);
    };
    thread.onerror = (event) => {
      event.preventDefault();
      this.close(new DeviceError(`A worker failed: ${event.message}`));
    };
    return thread;
  }
}

function startThread(): WorkerLike {
  return new Worker(WORKER_MODULE, { type: "module" });
}

function mayRead(module: URL): boolean {
  return [module, WORKER_MODULE].every((path) =>
    path.protocol !== "file:" ||
    Deno.permissions.querySync({ name: "read", path }).state === "granted"
  );
}

/** A thread on which a service is open, or is being opened. */
interface Member<Request> {
  send(id: number, request: Request): void;
  /** The number of unanswered requests. */
  load: number;
  isReady: boolean;
  ready: PromiseWithResolvers<void>;
}

/** Carries the requests of one service to the threads that have it open. */
class Channel<Request, Reply> implements Server<Request, Reply> {
  #members: Member<Request>[] = [];
  /** By id. Ids are used again: a Map's outgrown tables would keep every reply alive until a full collection. */
  #waiting: (PromiseWithResolvers<Reply> | undefined)[] = [];
  #freeIds: number[] = [];
  #unsent = new Queue<[id: number, request: Request]>();
  #failure?: Error;

  constructor(
    readonly number: number,
    readonly codecs: Codecs<Request, Reply>,
    readonly spread: Spread,
    readonly most: number,
    readonly openOn: (thread: number) => WorkerLike,
  ) {}

  ask(request: Request): Promise<Reply> {
    if (this.#failure) return Promise.reject(this.#failure);
    const waiting = Promise.withResolvers<Reply>();
    const id = this.#freeIds.pop() ?? this.#waiting.length;
    this.#waiting[id] = waiting;
    this.#unsent.push([id, request]);
    this.#handOut();
    return waiting.promise;
  }

  /** Opens the service on one more thread. */
  widen(): Promise<void> {
    const send = batched(this.openOn(this.#members.length), this.number, this.codecs.request);
    const ready = Promise.withResolvers<void>();
    this.#members.push({ send, load: 0, isReady: false, ready });
    return ready.promise;
  }

  receive(thread: number, replies: Pack): void {
    if (this.#failure) return;
    const member = this.#members[thread];
    member.isReady = true;
    member.ready.resolve();
    for (const from = new PackReader(replies); !from.isEmpty; member.load--) {
      const id = from.number();
      this.#waiting[id]!.resolve(this.codecs.reply.read(from));
      this.#waiting[id] = undefined;
      this.#freeIds.push(id);
    }
    this.#handOut();
  }

  /** Answers a worker's request to the lent server. */
  async runErrand(thread: WorkerLike, { errand, content }: Errand): Promise<void> {
    try {
      const reply = await this.spread.companion!.lent!.ask(content as never);
      if (!this.#failure) thread.postMessage([this.number, { errand, content: reply }]);
    } catch (error) {
      this.fail(error as Error);
    }
  }

  fail(reason: Error): void {
    this.#failure ??= reason;
    for (const waiting of this.#waiting.splice(0)) waiting?.reject(reason);
    for (const { ready } of this.#members) ready.reject(reason);
  }

  close(): void {
    this.fail(new DeviceError("The workers were closed."));
  }

  #handOut(): void {
    const { backlog, holdsBack } = this.spread;
    const members = this.#members;
    while (this.#unsent.length > 0) {
      if (members.length < this.most && members.every(({ load }) => load >= backlog)) {
        // A failure to open reaches the callers through their pending requests.
        this.widen().catch(() => {});
      }
      const member = members.reduce((a, b) => b.isReady && b.load < a.load ? b : a);
      if (holdsBack && member.load >= backlog) return;
      member.load++;
      member.send(...this.#unsent.shift()!);
    }
  }
}
