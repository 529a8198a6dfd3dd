import { setImmediate } from "node:timers";
import { DeviceError, messageOf } from "./errors.ts";

/** What a worker does: it is set up once, and then answers requests in any order. */
export type Service<Setup, Request, Reply> = (
  setup: Setup,
) => (request: Request) => Reply | Promise<Reply>;

type Batch<T> = [id: number, item: T][];

/** The two ends of a worker's channel, as far as they are used here. */
interface Port {
  postMessage(message: unknown): void;
  onmessage: ((event: MessageEvent) => void) | null;
}

/** Gathers what is sent in one turn of the event loop into one message. */
function batched<T>(port: Port): (id: number, item: T) => void {
  let batch: Batch<T> = [];
  return (id, item) => {
    if (batch.push([id, item]) > 1) return;
    setImmediate(() => {
      port.postMessage(batch);
      batch = [];
    });
  };
}

/** The whole of a worker's own module. */
export function serve<Setup, Request, Reply>(service: Service<Setup, Request, Reply>): void {
  const port = self as unknown as Port;
  const reply = batched<Reply>(port);
  port.onmessage = ({ data }) => {
    const answer = service(data);
    port.onmessage = ({ data }: MessageEvent<Batch<Request>>) => {
      for (const [id, request] of data) {
        Promise.resolve(answer(request)).then((one) => reply(id, one));
      }
    };
  };
}

interface Member<Request> {
  worker: Worker;
  send(id: number, request: Request): void;
  load: number;
}

/** Shares requests among up to `size` workers, and starts one only when the others are busy. */
export class WorkerPool<Setup, Request, Reply> {
  #members: Member<Request>[] = [];
  #waiting = new Map<number, PromiseWithResolvers<Reply>>();
  #nextId = 0;
  #failure?: Error;

  /** A worker counts as busy with `busy` requests. */
  constructor(
    readonly url: URL,
    readonly setup: Setup,
    readonly size: number,
    readonly busy: number,
  ) {}

  ask(request: Request): Promise<Reply> {
    if (this.#failure) return Promise.reject(this.#failure);
    let member = this.#members.reduce((a, b) => b.load < a.load ? b : a, this.#members[0]);
    if (!member || (member.load >= this.busy && this.#members.length < this.size)) {
      member = this.#start();
    }
    const waiting = Promise.withResolvers<Reply>();
    this.#waiting.set(this.#nextId, waiting);
    member.load++;
    member.send(this.#nextId++, request);
    return waiting.promise;
  }

  close(reason: Error = new DeviceError("The workers were closed.")): void {
    this.#failure ??= reason;
    for (const { worker } of this.#members) worker.terminate();
    for (const { reject } of this.#waiting.values()) reject(reason);
    this.#waiting.clear();
  }

  #start(): Member<Request> {
    const worker = new Worker(this.url, { type: "module" });
    const member = { worker, send: batched<Request>(worker), load: 0 };
    worker.postMessage(this.setup);
    worker.onmessage = ({ data }: MessageEvent<Batch<Reply>>) => {
      member.load -= data.length;
      for (const [id, reply] of data) {
        this.#waiting.get(id)?.resolve(reply);
        this.#waiting.delete(id);
      }
    };
    worker.onerror = (event) => {
      event.preventDefault();
      this.close(new DeviceError(`A worker failed: ${messageOf(event.message)}`));
    };
    this.#members.push(member);
    return member;
  }
}
