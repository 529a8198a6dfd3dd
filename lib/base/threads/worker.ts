// The main module of every worker. It loads each service when it is first asked for.
import { messageOf } from "../../errors.ts";
import { type Pack, PackReader, PackWriter } from "./packing.ts";
import { batched, CLONED, type Port, type Question, type Service } from "./service.ts";

const port = self as unknown as Port;
const channels = new Map<number, Promise<(requests: Pack) => void>>();

function fail(error: unknown): void {
  port.postMessage(messageOf(error));
}

/** Opens a service, and returns the function that answers a pack of its requests. */
async function open(
  channel: number,
  module: string,
  setup: unknown,
): Promise<(requests: Pack) => void> {
  const service: Service<unknown, unknown, unknown> = (await import(module)).default;
  const server = await service.open(setup);
  const codecs = service.codecs ?? CLONED;
  const reply = batched<unknown>(port, channel, codecs.reply);
  port.postMessage([channel, new PackWriter().take()]);
  return (requests) => {
    for (const from = new PackReader(requests); !from.isEmpty;) {
      const id = from.number();
      const answer = server.ask(codecs.request.read(from));
      if (answer instanceof Promise) answer.then((one) => reply(id, one)).catch(fail);
      else reply(id, answer);
    }
  };
}

port.onmessage = ({ data: [channel, content] }: MessageEvent<Question>) => {
  if ("module" in content) {
    const opened = open(channel, content.module, content.setup);
    channels.set(channel, opened);
    opened.catch(fail);
  } else channels.get(channel)!.then((answer) => answer(content)).catch(fail);
};
