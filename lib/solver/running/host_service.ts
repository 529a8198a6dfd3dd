import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import type { Solved } from "../attempts/result.ts";
import { HOST_CODECS } from "./codecs.ts";
import { Host, type HostRequest, type HostSetup, type Posed } from "./host.ts";

/** A worker that has the back end at hand takes a first attempt all the way, and answers with its result. */
function openHost(
  setup: HostSetup,
  backend?: Server<Job, Solution>,
): Server<HostRequest, Posed | Solved> {
  const host = new Host(setup);
  const finish = async (parameters: Float64Array, { job, frame }: Posed): Promise<Solved> =>
    host.ask({ parameters, frame: frame(), solution: await backend!.ask(job) }) as Solved;
  return {
    ask(request): Posed | Solved | Promise<Solved> {
      const reply = host.ask(request);
      return backend && "job" in reply ? finish(request.parameters, reply) : reply;
    },
    close: () => backend?.close(),
  };
}

const service: Service<HostSetup, HostRequest, Posed | Solved, Server<Job, Solution>> = {
  module: moduleBeside(import.meta.url, "host_service"),
  open: openHost,
  codecs: HOST_CODECS,
};

export default service;
