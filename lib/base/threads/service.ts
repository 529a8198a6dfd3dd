/** The services that run on workers, and the messages that reach them. */
import { setImmediate } from "node:timers";
import { cloned, type Codec, type Pack, PackWriter } from "./packing.ts";

/** One kind of work. It is set up once on each thread that does it, and then answers requests in any order. */
export interface Service<Setup, Request, Reply, Helper = unknown> {
  /** The module whose default export is this service. A worker imports it. */
  module: URL;
  /** `helper` is the service's `Companion`, if it was given one. */
  open(setup: Setup, helper?: Helper): Server<Request, Reply> | Promise<Server<Request, Reply>>;
  /** Without codecs, requests and replies go by structured cloning. */
  codecs?: Codecs<Request, Reply>;
}

export interface Server<Request, Reply> {
  ask(request: Request): Reply | Promise<Reply>;
  close(): void;
}

export interface Codecs<Request, Reply> {
  request: Codec<Request>;
  reply: Codec<Reply>;
}

export const CLONED = { request: cloned<never>(), reply: cloned<never>() };

/** A second service, which each worker opens in its own thread for the first one to ask. */
export interface Companion {
  module: string;
  setup: unknown;
  /** A server in the thread that owns the workers. The companion gets it as its own helper. */
  lent?: Pick<Server<never, unknown>, "ask">;
}

export interface Opening {
  module: string;
  setup: unknown;
  companion?: Omit<Companion, "lent">;
}

/** A request to a lent server, or its reply. */
export interface Errand {
  errand: number;
  content: unknown;
}

/** The first message on a channel opens a service there. Later ones hold requests, each after its id. */
export type Question = [channel: number, content: Opening | Pack | Errand];

/** Replies, each after its id. An empty pack means that the service is open; a string is a worker's error. */
export type Answer = [channel: number, content: Pack | Errand] | string;

export interface Port {
  postMessage(message: unknown, transfer?: Transferable[]): void;
  onmessage: ((event: MessageEvent) => void) | null;
}

/** All items of a message are alive at once where it arrives, and what lives long is dear to collect. */
const MOST_ITEMS = 64;

/** Returns a send function that batches the items of one turn of the event loop into few messages. */
export function batched<T>(
  port: Port,
  channel: number,
  codec: Codec<T>,
): (id: number, item: T) => void {
  const writer = new PackWriter();
  let items = 0;
  let isDue = false;
  const send = (): void => {
    if (items === 0) return;
    const pack = writer.take();
    items = 0;
    port.postMessage([channel, pack], [pack.numbers.buffer]);
  };
  return (id, item) => {
    writer.number(id);
    codec.write(item, writer);
    if (++items === MOST_ITEMS) send();
    if (isDue) return;
    isDue = true;
    setImmediate(() => {
      isDue = false;
      send();
    });
  };
}

/** The module `name` beside the one at `url`, with the same extension, which is .js in the built package. */
export function moduleBeside(url: string, name: string): URL {
  return new URL(name + url.slice(url.lastIndexOf(".")), url);
}
