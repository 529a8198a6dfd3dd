import { setImmediate } from "node:timers";
import { DeviceError, messageOf } from "../../errors.ts";
import { cloned, type Codec, type Pack, PackReader, PackWriter } from "./packing.ts";
import { Queue } from "./queue.ts";

/** What a worker does: it is set up once, and then answers requests in any order. */
export type Service<Setup, Request, Reply> = (
  setup: Setup,
) => Server<Request, Reply> | Promise<Server<Request, Reply>>;

export interface Server<Request, Reply> {
  ask(request: Request): Reply | Promise<Reply>;
  close(): void;
}

/** How the requests and replies of a service are packed. Without these they are cloned. */
export interface Codecs<Request, Reply> {
  request: Codec<Request>;
  reply: Codec<Reply>;
}

const CLONED = { request: cloned<never>(), reply: cloned<never>() };

/** Items, each after its id. An empty pack says that the worker is ready, and text that it has failed. */
type Answer = Pack | string;

interface Port {
  postMessage(message: unknown, transfer?: Transferable[]): void;
  onmessage: ((event: MessageEvent) => void) | null;
}

/** What a pool asks of a worker. */
export interface WorkerLike extends Port {
  onerror: ((event: ErrorEvent) => void) | null;
  terminate(): void;
}

/** Gathers what is sent in one turn of the event loop into one message. */
function batched<T>(port: Port, codec: Codec<T>): (id: number, item: T) => void {
  const writer = new PackWriter();
  let isDue = false;
  return (id, item) => {
    writer.number(id);
    codec.write(item, writer);
    if (isDue) return;
    isDue = true;
    setImmediate(() => {
      const pack = writer.take();
      isDue = false;
      port.postMessage(pack, [pack.numbers.buffer]);
    });
  };
}

/** The whole of a worker's own module. */
export function serve<Setup, Request, Reply>(
  service: Service<Setup, Request, Reply>,
  codecs: Codecs<Request, Reply> = CLONED,
): void {
  const port = self as unknown as Port;
  const reply = batched(port, codecs.reply);
  const fail = (error: unknown): void => port.postMessage(messageOf(error));
  port.onmessage = ({ data }) => {
    const ready = Promise.try(() => service(data));
    ready.then(() => port.postMessage(new PackWriter().take()), fail);
    port.onmessage = ({ data }: MessageEvent<Pack>) => {
      for (const from = new PackReader(data); !from.isEmpty;) {
        const id = from.number(), request = codecs.request.read(from);
        ready.then((server) => server.ask(request)).then((one) => reply(id, one)).catch(fail);
      }
    };
  };
}

/** The module `name` beside another. In a bundle they all end in .js. */
export function moduleBeside(url: string, name: string): URL {
  return new URL(name + url.slice(url.lastIndexOf(".")), url);
}

export interface PoolOptions<Setup, Request, Reply> {
  /** A module that passes `service` to `serve`. */
  module: URL;
  service: Service<Setup, Request, Reply>;
  /** Those that the module passes too. */
  codecs?: Codecs<Request, Reply>;
  setup: Setup;
  /** The workers to begin with. Up to `most`, another starts when each has `busy` requests. */
  least: number;
  most: number;
  busy: number;
  /** For long requests: a worker gets no more than `busy`, and the rest wait for whichever is free first. */
  holdsBack?: boolean;
  /** Starts the module somewhere else than in a thread of this process. */
  startWorker?(): WorkerLike;
}

/** Runs a service on workers, or in this thread if Deno may not read their module. */
export async function openPool<Setup, Request, Reply>(
  options: PoolOptions<Setup, Request, Reply>,
): Promise<Server<Request, Reply>> {
  const { module, service, setup, least } = options;
  const mayStart = module.protocol !== "file:" ||
    Deno.permissions.querySync({ name: "read", path: module }).state === "granted";
  if (!mayStart) return await service(setup);
  const pool = new Pool(options);
  await Promise.all(Array.from({ length: least }, () => pool.start()));
  return pool;
}

interface Member<Request> {
  worker: WorkerLike;
  send(id: number, request: Request): void;
  load: number;
  isReady: boolean;
}

class Pool<Setup, Request, Reply> implements Server<Request, Reply> {
  #members: Member<Request>[] = [];
  #waiting = new Map<number, PromiseWithResolvers<Reply>>();
  #unsent = new Queue<[id: number, request: Request]>();
  #starting: PromiseWithResolvers<void>[] = [];
  #nextId = 0;
  #failure?: Error;

  constructor(readonly options: PoolOptions<Setup, Request, Reply>) {}

  ask(request: Request): Promise<Reply> {
    if (this.#failure) return Promise.reject(this.#failure);
    const waiting = Promise.withResolvers<Reply>();
    this.#waiting.set(this.#nextId, waiting);
    this.#unsent.push([this.#nextId++, request]);
    this.#handOut();
    return waiting.promise;
  }

  #handOut(): void {
    const { most, busy, holdsBack } = this.options, members = this.#members;
    while (this.#unsent.length > 0) {
      // If it cannot start, the requests are told so.
      if (members.length < most && members.every(({ load }) => load >= busy)) {
        this.start().catch(() => {});
      }
      const member = members.reduce((a, b) => b.isReady && b.load < a.load ? b : a);
      if (holdsBack && member.load >= busy) return;
      member.load++;
      member.send(...this.#unsent.shift()!);
    }
  }

  close(reason: Error = new DeviceError("The workers were closed.")): void {
    this.#failure ??= reason;
    for (const { worker } of this.#members) worker.terminate();
    for (const { reject } of [...this.#waiting.values(), ...this.#starting]) reject(reason);
    this.#waiting.clear();
  }

  start(): Promise<void> {
    const worker: WorkerLike = this.options.startWorker?.() ??
      new Worker(this.options.module, { type: "module" });
    const { codecs = CLONED } = this.options;
    const member = {
      worker,
      send: batched<Request>(worker, codecs.request),
      load: 0,
      isReady: false,
    };
    const ready = Promise.withResolvers<void>();
    this.#members.push(member);
    this.#starting.push(ready);
    worker.postMessage(this.options.setup);
    worker.onmessage = ({ data }: MessageEvent<Answer>) => {
      if (typeof data === "string") return this.close(new DeviceError(data));
      ready.resolve();
      member.isReady = true;
      for (const from = new PackReader(data); !from.isEmpty; member.load--) {
        const id = from.number(), reply = codecs.reply.read(from);
        this.#waiting.get(id)?.resolve(reply);
        this.#waiting.delete(id);
      }
      if (!this.#failure) this.#handOut();
    };
    worker.onerror = (event) => {
      event.preventDefault();
      this.close(new DeviceError(`A worker failed: ${event.message}`));
    };
    return ready.promise;
  }
}
