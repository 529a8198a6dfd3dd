/** `softland serve`: the library for any language, as JSON lines on the standard streams. docs/protocol.md defines it. */
import { writeAll } from "../lib/study/results/files.ts";
import type { Command } from "./flags.ts";
import { Session } from "./session.ts";

/** The lines of a stream, without their ends. */
async function* linesOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let held = "";
  for await (const bytes of stream) {
    const [first, ...others] = decoder.decode(bytes, { stream: true }).split("\n");
    held += first;
    for (const next of others) {
      yield held;
      held = next;
    }
  }
  yield held;
}

export const serve: Command = {
  operands: "",
  mostOperands: 0,
  summary:
    "Answers requests in JSON lines on its standard streams, for Python, MATLAB or any language.\nIt opens no socket, and ends when its input does.",
  flags: {},
  examples: ["serve < requests.jsonl"],

  async run(_args, signal): Promise<number> {
    const session = new Session((message) => {
      try {
        writeAll(Deno.stdout, `${JSON.stringify(message)}\n`);
      } catch (error) {
        if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
        session.stop();
      }
    });
    signal.addEventListener("abort", () => session.stop());
    session.greet();
    const reading = async (): Promise<void> => {
      for await (const line of linesOf(Deno.stdin.readable)) {
        if (line.trim() !== "") session.receive(line);
      }
      session.endInput();
    };
    await Promise.race([reading(), session.stopped]);
    await session.close();
    signal.throwIfAborted();
    return 0;
  },
};
