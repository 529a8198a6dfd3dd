import { gathered } from "../../base/threads/gathered.ts";
import { Queue } from "../../base/threads/queue.ts";
import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import type { Solved } from "../attempts/result.ts";
import { HOST_CODECS } from "./codecs.ts";
import { Host, type HostRequest, type HostSetup, type Posed, type StartRequest } from "./host.ts";

/**
 * A worker builds a case's job only when fewer than this are under way. A job that waited long would outlive the
 * young generation, and be far dearer to collect.
 */
const MOST_UNDER_WAY = 64;

/** A worker that has the back end at hand takes a first attempt all the way, and answers with its result. */
function openHost(
  setup: HostSetup,
  backend?: Server<Job, Solution>,
): Server<HostRequest, Posed | Solved> {
  const host = new Host(setup);
  const ask = gathered((requests: HostRequest[]) => host.askAll(requests));
  const waiting = new Queue<() => void>();
  let underWay = 0;
  const attempt = async (request: StartRequest): Promise<Posed | Solved> => {
    if (++underWay > MOST_UNDER_WAY) await new Promise<void>((resolve) => waiting.push(resolve));
    const { job, frame } = host.begin(request);
    const solution = await backend!.ask(job);
    underWay--;
    waiting.shift()?.();
    return await ask({ parameters: request.parameters, frame: frame(), solution });
  };
  return {
    ask: (request) => backend && "start" in request ? attempt(request) : ask(request),
    close(): void {
      backend?.close();
      host.close();
    },
  };
}

const service: Service<HostSetup, HostRequest, Posed | Solved, Server<Job, Solution>> = {
  module: moduleBeside(import.meta.url, "host_service"),
  open: openHost,
  codecs: HOST_CODECS,
};

export default service;
