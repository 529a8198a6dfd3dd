/** One client's requests to `softland serve`. They are answered in order, except that `cancel` is heard at once. */
import { DeviceError, InputError, messageOf, suggest } from "../lib/errors.ts";
import { isTree } from "../lib/problem/language/source.ts";
import type { Progress } from "../lib/study/api/options.ts";
import { VERSION } from "../lib/version.ts";
import { type Context, Methods } from "./methods.ts";

/** It rises only with a change that would break a client. New methods and keys do not. */
export const PROTOCOL = 1;

/** Progress is sent at most this often. */
const PROGRESS_MS = 100;
/** A client that has been killed cannot close the session, and shows only by a failed write. So a busy one is sent a line this often. */
const HEARTBEAT_MS = 500;

type Id = string | number | null;

export class Session {
  #methods = new Methods();
  #pending = new Set<{ id: Id; controller: AbortController }>();
  #last: Promise<void> = Promise.resolve();
  #stopping = Promise.withResolvers<void>();
  #heartbeat?: ReturnType<typeof setInterval>;

  constructor(readonly send: (message: object) => void) {}

  get stopped(): Promise<void> {
    return this.#stopping.promise;
  }

  greet(): void {
    this.send({ softland: VERSION, protocol: PROTOCOL });
  }

  receive(line: string): void {
    let id: Id = null;
    try {
      const request = parsed(line);
      id = idOf(request.id);
      const { method, params = {} } = request;
      const unknown = Object.keys(request).find((key) => !["id", "method", "params"].includes(key));
      if (unknown) {
        throw new InputError(
          `A request has no key "${unknown}". Put a method's arguments under "params".`,
        );
      }
      if (!isTree(params)) throw new InputError('"params" must be an object.');
      if (method === "cancel") {
        return this.send({ id, result: { cancelled: this.#cancel(params.id) } });
      }
      const names = [...Methods.NAMES, "cancel"];
      if (!names.includes(method as string)) {
        throw new InputError(`There is no method "${method}". ${suggest(String(method), names)}`);
      }
      this.#enqueue(id, method as typeof Methods.NAMES[number], params);
    } catch (error) {
      this.send({ id, error: errorOf(error) });
    }
  }

  /** The requests that have come are still answered. */
  endInput(): void {
    this.#heartbeat = setInterval(() => this.send({ event: "busy" }), HEARTBEAT_MS);
  }

  /** Cancels every request. */
  stop(): void {
    for (const { controller } of this.#pending) controller.abort();
    this.#stopping.resolve();
  }

  async close(): Promise<void> {
    await this.#last;
    clearInterval(this.#heartbeat);
    this.#methods.closeAll();
  }

  #cancel(id: unknown): boolean {
    const found = [...this.#pending].filter((one) => one.id === id);
    for (const { controller } of found) controller.abort();
    return found.length > 0;
  }

  #enqueue(id: Id, method: typeof Methods.NAMES[number], params: Record<string, unknown>): void {
    const request = { id, controller: new AbortController() };
    const { signal } = request.controller;
    let reported = -Infinity;
    const context: Context = {
      signal,
      onFolder: (folder) => this.send({ id, event: "folder", folder }),
      onNote: (note) => this.send({ id, event: "note", note }),
      onProgress: (progress: Progress) => {
        if (progress.done < progress.total && performance.now() - reported < PROGRESS_MS) return;
        reported = performance.now();
        this.send({ id, event: "progress", ...progress });
      },
    };
    this.#pending.add(request);
    this.#last = this.#last.then(async () => {
      try {
        signal.throwIfAborted();
        this.send({ id, result: await this.#methods[method](params, context) });
      } catch (error) {
        this.send({
          id,
          error: signal.aborted
            ? { type: "Cancelled", message: "The request was cancelled." }
            : errorOf(error),
        });
      } finally {
        this.#pending.delete(request);
      }
    });
  }
}

function parsed(line: string): Record<string, unknown> {
  let request: unknown;
  try {
    request = JSON.parse(line);
  } catch (error) {
    throw new InputError(
      `This line is not JSON: ${messageOf(error)}. Write each request on one line.`,
    );
  }
  if (isTree(request)) return request;
  throw new InputError(
    'A request is an object, as in {"id": 1, "method": "check", "params": {"problem": "landing"}}.',
  );
}

function idOf(id: unknown = null): Id {
  if (id === null || typeof id === "string" || typeof id === "number") return id;
  throw new InputError('"id" must be a number or a text.');
}

function errorOf(error: unknown): { type: string; message: string } {
  if (error instanceof SuppressedError) return errorOf(error.suppressed);
  const isRefusal = error instanceof Deno.errors.NotCapable ||
    error instanceof Deno.errors.PermissionDenied;
  if (error instanceof InputError || isRefusal) {
    return { type: "InputError", message: error.message };
  }
  if (error instanceof DeviceError) return { type: "DeviceError", message: error.message };
  return {
    type: "InternalError",
    message: error instanceof Error && error.stack || messageOf(error),
  };
}
