import { moduleBeside, type Service } from "../../base/threads/service.ts";
import type { Job, Solution } from "../../methods/scp/backend.ts";
import { SOLVING } from "../../methods/scp/codecs.ts";
import { Lanes } from "./lanes.ts";
import type { SimdProgram } from "./program.ts";

const service: Service<{ program: SimdProgram; trace: boolean }, Job, Solution> = {
  module: moduleBeside(import.meta.url, "simd_service"),
  open: ({ program, trace }) => new Lanes(program, trace),
  codecs: SOLVING,
};

export default service;
