import { moduleBeside, type Service } from "../../base/threads/service.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import { SOLVING } from "../../methods/scp/codecs.ts";
import { openWorkspaces, type WorkspacesSetup } from "./workspaces.ts";

const service: Service<WorkspacesSetup, Job, Solution> = {
  module: moduleBeside(import.meta.url, "gpu_service"),
  open: openWorkspaces,
  codecs: SOLVING,
};

export default service;
