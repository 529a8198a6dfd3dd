// The main module of every worker. It loads each service when it is first asked for.
import { messageOf } from "../../errors.ts";
import { type Pack, PackReader, PackWriter } from "./packing.ts";
import {
  batched,
  CLONED,
  type Opening,
  type Port,
  type Question,
  type Server,
  type Service,
} from "./service.ts";

const port = self as unknown as Port;
const channels = new Map<number, Promise<(requests: Pack) => void>>();
const errands = new Map<number, (reply: unknown) => void>();
let nextErrand = 0;

function fail(error: unknown): void {
  port.postMessage(messageOf(error));
}

async function load(module: string): Promise<Service<unknown, unknown, unknown>> {
  return (await import(module)).default;
}

/** The server that a channel's owner has lent. If that fails, the owner fails the channel itself. */
function lentOn(channel: number): Pick<Server<unknown, unknown>, "ask"> {
  return {
    ask: (content) =>
      new Promise((resolve) => {
        errands.set(nextErrand, resolve);
        port.postMessage([channel, { errand: nextErrand++, content }]);
      }),
  };
}

/** Opens a service, and returns the function that answers a pack of its requests. */
async function open(
  channel: number,
  { module, setup, companion }: Opening,
): Promise<(requests: Pack) => void> {
  const service = await load(module);
  const helper = companion &&
    await (await load(companion.module)).open(companion.setup, lentOn(channel));
  const server = await service.open(setup, helper);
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
    const opened = open(channel, content);
    channels.set(channel, opened);
    opened.catch(fail);
  } else if ("errand" in content) {
    errands.get(content.errand)!(content.content);
    errands.delete(content.errand);
  } else channels.get(channel)!.then((answer) => answer(content)).catch(fail);
};
