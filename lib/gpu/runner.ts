import { DeviceError } from "../errors.ts";
import { checked } from "./adapter.ts";
import { COUNT_PERIOD, type GpuProgram, type Kernel, TILE, WORKSPACE_HEADER } from "./program.ts";
import type { Dispatch } from "./schedule.ts";

/** The distance between two sets of uniforms that every adapter accepts. */
const UNIFORM_STRIDE = 256;
const MOST_UNIFORMS = 1024;

/** Bounds what is read back at a time. */
const MOST_WORKSPACES = 8192;

/** The buffers and pipelines of one program on a device. */
export class Runner {
  /** The workspaces that can hold a job. */
  readonly workspaces: number;
  readonly work: GPUBuffer;
  readonly mail: GPUBuffer;
  #readBack: GPUBuffer;
  #uniforms: GPUBuffer;
  #bindings: GPUBindGroup;
  #pipelines = new Map<Kernel, GPUComputePipeline>();
  /** How many dispatches each workspace should have seen by now. */
  #completed: Float32Array;

  /** As many of the `wanted` workspaces as the device's buffers hold. */
  static open(device: GPUDevice, program: GpuProgram, wanted: number): Promise<Runner> {
    return checked(device, "compiling the kernels", () => new Runner(device, program, wanted));
  }

  private constructor(readonly device: GPUDevice, readonly program: GpuProgram, wanted: number) {
    // The last cooperative workgroup runs whole, so it needs workspaces that never hold a job.
    const spare = Math.max(
      ...program.kernels.map(({ isSerial, kind, workspaces }) =>
        !isSerial && kind === "loop" ? workspaces : 0
      ),
    );
    const fit = Math.floor(device.limits.maxStorageBufferBindingSize / (16 * program.quads)) -
      spare - TILE;
    this.workspaces = Math.max(1, Math.min(wanted, fit, MOST_WORKSPACES));
    this.#completed = new Float32Array(this.workspaces);
    const allotted = TILE * Math.ceil((this.workspaces + spare) / TILE);
    const { STORAGE, COPY_SRC, COPY_DST, MAP_READ, UNIFORM } = GPUBufferUsage;
    const buffer = (size: number, usage: number): GPUBuffer =>
      device.createBuffer({ size, usage: usage | COPY_DST });
    this.work = buffer(16 * program.quads * allotted, STORAGE | COPY_SRC);
    this.mail = buffer(4 * program.workspaceMail * allotted, STORAGE | COPY_SRC);
    this.#readBack = buffer(this.mail.size, MAP_READ);
    this.#uniforms = buffer(UNIFORM_STRIDE * MOST_UNIFORMS, UNIFORM);
    const kinds: GPUBufferBindingLayout[] = [{ type: "storage" }, { type: "storage" }, {
      type: "uniform",
      hasDynamicOffset: true,
    }];
    const tables = program.tables.length > 0
      ? [{ buffer: buffer(program.tables.byteLength, STORAGE) }]
      : [];
    for (const { buffer } of tables) {
      device.queue.writeBuffer(buffer, 0, program.tables);
      kinds.push({ type: "read-only-storage" });
    }
    const group = device.createBindGroupLayout({
      entries: kinds.map((buffer, binding) => ({
        binding,
        buffer,
        visibility: GPUShaderStage.COMPUTE,
      })),
    });
    this.#bindings = device.createBindGroup({
      layout: group,
      entries: [{ buffer: this.work }, { buffer: this.mail }, {
        buffer: this.#uniforms,
        size: UNIFORM_STRIDE,
      }, ...tables]
        .map((resource, binding) => ({ binding, resource })),
    });
    const layout = device.createPipelineLayout({ bindGroupLayouts: [group] });
    for (const kernel of new Set(program.kernels)) {
      const module = device.createShaderModule({ code: kernel.source, label: kernel.name });
      this.#pipelines.set(kernel, device.createComputePipeline({ layout, compute: { module } }));
    }
  }

  /** Runs the dispatches on the first `workspaces` workspaces, and returns their mail. */
  async run(dispatches: Dispatch[], workspaces: number): Promise<Float32Array<ArrayBuffer>> {
    const { device, program: { workspaceMail } } = this;
    const mail = await checked(device, "solving", async () => {
      for (let first = 0; first < dispatches.length; first += MOST_UNIFORMS) {
        this.#submit(dispatches.slice(first, first + MOST_UNIFORMS), workspaces);
      }
      const bytes = 4 * workspaceMail * workspaces;
      const encoder = device.createCommandEncoder();
      encoder.copyBufferToBuffer(this.mail, 0, this.#readBack, 0, bytes);
      device.queue.submit([encoder.finish()]);
      await this.#readBack.mapAsync(GPUMapMode.READ, 0, bytes);
      const copy = new Float32Array(this.#readBack.getMappedRange(0, bytes).slice(0));
      this.#readBack.unmap();
      return copy;
    });
    this.#checkMarks(mail, dispatches, workspaces);
    return mail;
  }

  #submit(dispatches: Dispatch[], workspaces: number): void {
    const { device } = this;
    const uniforms = new Int32Array(dispatches.length * UNIFORM_STRIDE / 4);
    const encoder = device.createCommandEncoder();
    const pass = encoder.beginComputePass();
    dispatches.forEach(({ kernel, first, span, rows, repeats }, i) => {
      uniforms.set([workspaces, first, span, repeats, 2], i * UNIFORM_STRIDE / 4);
      pass.setPipeline(this.#pipelines.get(kernel)!);
      pass.setBindGroup(0, this.#bindings, [i * UNIFORM_STRIDE]);
      pass.dispatchWorkgroups(Math.ceil(workspaces / kernel.workspaces), rows);
    });
    pass.end();
    device.queue.writeBuffer(this.#uniforms, 0, uniforms);
    device.queue.submit([encoder.finish()]);
  }

  #checkMarks(mail: Float32Array, dispatches: Dispatch[], workspaces: number): void {
    for (let workspace = 0; workspace < workspaces; workspace++) {
      const header = workspace * this.program.workspaceMail;
      this.#completed[workspace] = (this.#completed[workspace] + dispatches.length) % COUNT_PERIOD;
      const isWhole = mail[header + WORKSPACE_HEADER.completed] === this.#completed[workspace];
      if (isWhole && mail[header + WORKSPACE_HEADER.cutShort] === 0) continue;
      throw new DeviceError(
        `The GPU ${isWhole ? "cut a loop short" : "did not run all that it was given"}, so its ` +
          "results cannot be trusted. Use --backend simd.",
      );
    }
  }
}
