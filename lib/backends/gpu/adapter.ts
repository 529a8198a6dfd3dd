import { DeviceError, InputError, messageOf } from "../../errors.ts";

/** A WebGPU adapter, as it is recorded with results. */
export interface AdapterInfo {
  name: string;
  /** False for one that runs on the CPU, such as lavapipe or SwiftShader. */
  hardware: boolean;
  maxWorkgroupSize: number;
  /** The workgroup memory, if it is known to be more than WebGPU promises. */
  workgroupBytes?: number;
}

/** A failure of the GPU, and not of the disk or of other workers. Another back end may do. */
export class GpuError extends DeviceError {}

const SOFTWARE = /llvmpipe|lavapipe|swiftshader|basic render|software/i;

async function requestAdapter(): Promise<GPUAdapter | null> {
  return await navigator.gpu?.requestAdapter({ powerPreference: "high-performance" }) ?? null;
}

function nameOf(info: GPUAdapterInfo): string {
  // Mesa's software OpenGL is slower than lavapipe, and must not be held to its baseline. The two
  // have one description, but only lavapipe knows its subgroup size.
  const isOpenGl = /llvmpipe/.test(info.description) &&
    info.subgroupMinSize !== info.subgroupMaxSize;
  if (isOpenGl) return `${info.description} through OpenGL`;
  return info.description || `${info.vendor} ${info.device}`;
}

export async function findAdapter(): Promise<AdapterInfo | undefined> {
  const adapter = await requestAdapter();
  if (adapter === null) return undefined;
  const { info, limits } = adapter;
  const name = nameOf(info);
  return {
    name,
    hardware: !info.isFallbackAdapter && !SOFTWARE.test(name),
    maxWorkgroupSize: Math.min(
      limits.maxComputeInvocationsPerWorkgroup,
      limits.maxComputeWorkgroupSizeX,
    ),
    workgroupBytes: limits.maxComputeWorkgroupStorageSize,
  };
}

export function checkWorkgroupSize({ maxWorkgroupSize }: AdapterInfo, size: number): void {
  if (size <= maxWorkgroupSize) return;
  throw new InputError(
    `--workgroup-size ${size} is beyond this adapter. Give at most ${maxWorkgroupSize}.`,
  );
}

export function noAdapter(): GpuError {
  return new GpuError(
    "There is no WebGPU adapter. Install your GPU's driver, or a software one (on Debian or Ubuntu: " +
      "sudo apt-get install mesa-vulkan-drivers libvulkan1), or use --backend simd.",
  );
}

export async function requireAdapter(): Promise<AdapterInfo> {
  const adapter = await findAdapter();
  if (adapter === undefined) throw noAdapter();
  return adapter;
}

/** A GPU error with the remedy on its last line, so that `causeOf` can leave it out. */
export function gpuFailure(
  cause: string,
  remedy: string = "Try again, or use --backend simd.",
): GpuError {
  return new GpuError(`${cause}\n${remedy}`);
}

/** What went wrong, in one line and with no remedy. */
export function causeOf({ message }: DeviceError): string {
  return message.replace(/\n.*$/, "").replace(/\s+/g, " ").replace(/\.?$/, ".");
}

export function deviceLost(doing: string): GpuError {
  return gpuFailure(
    `The GPU was lost while ${doing}. The system may have reset it, or its driver has failed.`,
  );
}

/**
 * The device limits that are raised to the adapter's own, since the kernels can use more than WebGPU's
 * defaults.
 */
const RAISED_LIMITS = [
  "maxComputeInvocationsPerWorkgroup",
  "maxComputeWorkgroupSizeX",
  "maxComputeWorkgroupStorageSize",
  "maxStorageBufferBindingSize",
  "maxBufferSize",
] as const;

export const TIMESTAMPS: GPUFeatureName = "timestamp-query";

const lostDevices = new WeakSet<GPUDevice>();
const LOSS_DELAY_MS = 20;

/** A device with the adapter's own limits. */
export async function openDevice(): Promise<GPUDevice> {
  const adapter = await requestAdapter();
  if (adapter === null) throw noAdapter();
  const requiredLimits = Object.fromEntries(
    RAISED_LIMITS.map((name) => [name, adapter.limits[name]]),
  );
  try {
    const requiredFeatures = adapter.features.has(TIMESTAMPS) ? [TIMESTAMPS] : [];
    const device = await adapter.requestDevice({ requiredLimits, requiredFeatures });
    device.lost.then(() => lostDevices.add(device));
    return device;
  } catch (error) {
    throw gpuFailure(
      `The GPU could not be opened: ${messageOf(error)}`,
      "Check its driver, or use --backend simd.",
    );
  }
}

/** Runs `work`, and throws any error that WebGPU reports only through its error scopes or a lost device. */
export async function checked<T>(
  device: GPUDevice,
  doing: string,
  work: () => T | Promise<T>,
): Promise<T> {
  const filters = ["validation", "out-of-memory", "internal"] as const;
  for (const filter of filters) device.pushErrorScope(filter);
  const [result] = await Promise.allSettled([(async () => await work())()]);
  const errors = await Promise.all(filters.map(() => device.popErrorScope()));
  const cause = errors.find(Boolean) ?? (result.status === "rejected" && result.reason);
  if (!cause) return (result as PromiseFulfilledResult<T>).value;
  // A loss is announced after the errors that it causes.
  await new Promise((resume) => setTimeout(resume, LOSS_DELAY_MS));
  if (lostDevices.has(device)) throw deviceLost(doing);
  if (cause instanceof DeviceError) throw cause;
  throw gpuFailure(`The GPU failed while ${doing}: ${cause.message}`);
}
