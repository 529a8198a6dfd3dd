import { moduleBeside, type Server, type Service } from "../../base/threads/service.ts";
import { TIMESTAMPS } from "./adapter.ts";
import type { Parcel } from "./parcels.ts";
import { StageClock } from "./stage_clock.ts";
import { openWorkspaces, type WorkspacesSetup } from "./workspaces.ts";

/** The clock is started and read while no job is under way. */
type Request = Parcel | "start clock" | "read clock";
type Reply = Parcel | Record<string, number> | undefined;

async function open(setup: WorkspacesSetup): Promise<Server<Request, Reply>> {
  const workspaces = await openWorkspaces(setup);
  const { runner } = workspaces;
  return {
    ask(request): Reply | Promise<Reply> {
      if (typeof request !== "string") return workspaces.ask(request);
      const { clock, device } = runner;
      const starts = request === "start clock" && device.features.has(TIMESTAMPS);
      runner.clock = starts ? new StageClock(device) : undefined;
      return clock?.read();
    },
    close: () => workspaces.close(),
  };
}

const service: Service<WorkspacesSetup, Request, Reply> = {
  module: moduleBeside(import.meta.url, "gpu_service"),
  open,
};

export default service;
