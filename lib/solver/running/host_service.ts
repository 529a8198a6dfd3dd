import { moduleBeside, type Service } from "../../base/threads/service.ts";
import type { Solved } from "../attempts/result.ts";
import { HOST_CODECS } from "./codecs.ts";
import { Host, type HostRequest, type HostSetup, type Posed } from "./host.ts";

const service: Service<HostSetup, HostRequest, Posed | Solved> = {
  module: moduleBeside(import.meta.url, "host_service"),
  open: (setup) => new Host(setup),
  codecs: HOST_CODECS,
};

export default service;
