import { gpuFailure } from "./adapter.ts";
import { type GpuProgram, TILE } from "./program.ts";

/** Limits the size of one read-back from the device. */
const MOST_WORKSPACES = 8192;

/** Drivers address a buffer with 32 bits, which may have a sign. */
const MOST_BYTES = 2 ** 31 - 1;

/** The buffers that grow with the number of workspaces. */
export interface Buffers {
  /** The workspaces that can hold a job. */
  workspaces: number;
  work: GPUBuffer;
  mail: GPUBuffer;
  readBack: GPUBuffer;
}

/** Allocates as many of the `wanted` workspaces as the device's limits and free memory allow. */
export async function allocate(
  device: GPUDevice,
  program: GpuProgram,
  wanted: number,
): Promise<Buffers> {
  // The last cooperative workgroup runs whole, so it needs workspaces that never hold a job.
  const spare = Math.max(
    ...program.kernels.map(({ isSerial, kind, workspaces }) =>
      !isSerial && kind === "loop" ? workspaces : 0
    ),
  );
  const { maxStorageBufferBindingSize, maxBufferSize } = device.limits;
  const bytes = { work: 16 * program.quads, mail: 4 * program.workspaceMail };
  const limit = Math.min(maxStorageBufferBindingSize, maxBufferSize, MOST_BYTES);
  const fit = Math.floor(limit / Math.max(bytes.work, bytes.mail)) - spare - TILE;
  const { STORAGE, COPY_SRC, COPY_DST, MAP_READ } = GPUBufferUsage;
  for (let count = Math.min(wanted, fit, MOST_WORKSPACES); count > 0; count >>= 1) {
    const allotted = TILE * Math.ceil((count + spare) / TILE);
    const buffer = (each: number, usage: number): GPUBuffer =>
      device.createBuffer({ size: each * allotted, usage: usage | COPY_DST });
    device.pushErrorScope("out-of-memory");
    const buffers = {
      work: buffer(bytes.work, STORAGE | COPY_SRC),
      mail: buffer(bytes.mail, STORAGE | COPY_SRC),
      readBack: buffer(bytes.mail, MAP_READ),
    };
    if (!await device.popErrorScope()) return { workspaces: count, ...buffers };
    for (const one of Object.values(buffers)) one.destroy();
  }
  throw gpuFailure(
    `The GPU has no room for cases of ${Math.ceil(bytes.work / 1024)} KiB.`,
    "Free some of its memory, give fewer solver.nodes, or use --backend simd.",
  );
}
