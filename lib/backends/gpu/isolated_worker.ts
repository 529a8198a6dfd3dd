/**
 * Deno panics when a device is lost while it waits for it, and a driver may crash. Either ends the whole
 * process, even from a worker. So the GPU's worker runs in a process of its own, where permissions allow.
 */
import { fileURLToPath } from "node:url";
import { moduleBeside } from "../../base/threads/service.ts";
import type { WorkerLike } from "../../base/threads/workers.ts";
import { messageOf } from "../../errors.ts";
import { deviceLost, gpuFailure } from "./adapter.ts";
import { frameOf, messagesIn } from "./frames.ts";

/** How many characters of the process's stderr are kept, to find out why it ended. */
const KEPT = 16_384;

/** Whether Deno can be started on our module. */
export function mayIsolate(): boolean {
  return import.meta.url.startsWith("file:") && !Deno.build.standalone &&
    Deno.permissions.querySync({ name: "run" }).state === "granted";
}

/** The GPU's worker, in a process that may only read files. */
export class IsolatedWorker implements WorkerLike {
  onmessage: WorkerLike["onmessage"] = null;
  /** Never called: every failure is an answer in text, like those of the worker itself. */
  onerror: WorkerLike["onerror"] = null;
  #child: Deno.ChildProcess;
  #input: WritableStreamDefaultWriter<Uint8Array>;
  #isOver = false;

  constructor() {
    try {
      this.#child = new Deno.Command(Deno.execPath(), {
        args: denoArguments(),
        env: { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1" },
        stdin: "piped",
        stdout: "piped",
        stderr: "piped",
      }).spawn();
    } catch (error) {
      throw gpuFailure(`The GPU's process could not be started: ${messageOf(error)}`);
    }
    this.#input = this.#child.stdin.getWriter();
    this.#listen();
  }

  postMessage(message: unknown): void {
    // If the process has ended, `#listen` says why.
    this.#input.write(frameOf(message)).catch(() => {});
  }

  terminate(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#input.close().catch(() => {});
    try {
      this.#child.kill("SIGKILL");
    } catch {
      // The process has already ended.
    }
  }

  async #listen(): Promise<void> {
    const answer = (data: unknown): void => {
      if (!this.#isOver) this.onmessage?.({ data } as MessageEvent);
    };
    const printed = endOf(this.#child.stderr);
    try {
      for await (const message of messagesIn(this.#child.stdout)) answer(message);
      answer(whyEnded(await this.#child.status, await printed).message);
    } catch (error) {
      answer(gpuFailure(`The GPU's process could not be heard: ${messageOf(error)}`).message);
    }
  }
}

function denoArguments(): string[] {
  const main = moduleBeside(import.meta.url, "gpu_process");
  // The configuration of the user's own project must not apply.
  const configuration = main.pathname.endsWith(".ts")
    ? ["--config", fileURLToPath(new URL("../../../deno.json", main))]
    : ["--no-config", "--node-modules-dir=manual"];
  return ["run", "--quiet", "--no-prompt", "--allow-read", ...configuration, fileURLToPath(main)];
}

async function endOf(stream: ReadableStream<Uint8Array>): Promise<string> {
  const decoder = new TextDecoder();
  let text = "";
  for await (const chunk of stream) {
    text = (text + decoder.decode(chunk, { stream: true })).slice(-KEPT);
  }
  return text;
}

function whyEnded({ signal, code }: Deno.CommandStatus, printed: string): Error {
  const panic = printed.match(/panicked at .*\n(.*)/)?.[1];
  if (panic && /Lost/.test(panic)) return deviceLost("it was at work");
  const last = panic ?? printed.match(/^error: (.*)/m)?.[1] ?? printed.trim().split("\n").at(-1);
  return gpuFailure(
    `The GPU's process ended ${signal ? `by ${signal}` : `with status ${code}`}${
      last ? ` (${last.slice(0, 300)})` : ""
    }. Its driver may have crashed, or memory run out.`,
  );
}
