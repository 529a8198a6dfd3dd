import { LIMITS } from "../../limits.ts";
import { checked, gpuFailure } from "./adapter.ts";
import { allocate, type Buffers } from "./buffers.ts";
import { Pace } from "./pace.ts";
import { COUNT_PERIOD, type GpuProgram, type Kernel, WORKSPACE_HEADER } from "./program.ts";
import type { Dispatch } from "./schedule.ts";
import type { StageClock } from "./stage_clock.ts";
import { MOST_DISPATCHES, type Slice, submitsOf } from "./submits.ts";

/** The distance between two sets of uniforms that every adapter accepts. */
const UNIFORM_STRIDE = 256;

/** The buffers and pipelines of one program on a device. */
export class Runner {
  /** The workspaces that can hold a job. */
  readonly workspaces: number;
  readonly work: GPUBuffer;
  readonly mail: GPUBuffer;
  /** The host's copy of `mail`. Between two runs it is up to date, but for what is yet to be written. */
  readonly image: Float32Array<ArrayBuffer>;
  readonly pace: Pace;
  /** While there is one, each dispatch is timed on the device. */
  clock?: StageClock;
  #readBack: GPUBuffer;
  #uniforms: GPUBuffer;
  /** The bind groups, by the index of the first workspace that each exposes. */
  #bindings = new Map<number, GPUBindGroup>();
  #bind: (offset: number) => GPUBindGroup;
  #pipelines = new Map<Kernel, GPUComputePipeline>();
  /** How many dispatches each workspace should have seen by now. */
  #completed: Float32Array;

  /** Opens a runner with as many of the `wanted` workspaces as the device holds. */
  static async open(device: GPUDevice, program: GpuProgram, wanted: number): Promise<Runner> {
    const buffers = await checked(device, "allocating", () => allocate(device, program, wanted));
    const runner = await checked(
      device,
      "compiling the kernels",
      () => new Runner(device, program, buffers),
    );
    await checked(device, "starting the kernels", () => runner.#warmUp());
    return runner;
  }

  private constructor(readonly device: GPUDevice, readonly program: GpuProgram, buffers: Buffers) {
    this.workspaces = buffers.workspaces;
    this.work = buffers.work;
    this.mail = buffers.mail;
    this.image = new Float32Array(this.workspaces * program.workspaceMail);
    this.#readBack = buffers.readBack;
    this.pace = new Pace(program);
    this.#completed = new Float32Array(this.workspaces);
    const { STORAGE, COPY_DST, UNIFORM } = GPUBufferUsage;
    const buffer = (size: number, usage: number): GPUBuffer =>
      device.createBuffer({ size, usage: usage | COPY_DST });
    this.#uniforms = buffer(UNIFORM_STRIDE * MOST_DISPATCHES, UNIFORM);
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
    this.#bind = (offset) =>
      device.createBindGroup({
        layout: group,
        entries: [
          { buffer: this.work, offset: 16 * program.quads * offset },
          { buffer: this.mail, offset: 4 * program.workspaceMail * offset },
          { buffer: this.#uniforms, size: UNIFORM_STRIDE },
          ...tables,
        ].map((resource, binding) => ({ binding, resource })),
      });
    const layout = device.createPipelineLayout({ bindGroupLayouts: [group] });
    for (const kernel of new Set(program.kernels)) {
      const module = device.createShaderModule({ code: kernel.source, label: kernel.name });
      this.#pipelines.set(kernel, device.createComputePipeline({ layout, compute: { module } }));
    }
  }

  /**
   * Runs the dispatches on the first `workspaces` workspaces, and returns their mail. No job there
   * has more than `steps` Runge-Kutta steps.
   */
  async run(
    dispatches: Dispatch[],
    workspaces: number,
    steps: number = LIMITS.steps,
  ): Promise<Float32Array<ArrayBuffer>> {
    const { pace, program: { nodes } } = this;
    let marks = 0;
    let queued = 0;
    let expected = 0;
    let started = performance.now();
    const wait = async (wanted: number): Promise<Float32Array<ArrayBuffer>> => {
      const mail = await this.#readMail(wanted);
      const now = performance.now();
      if (queued > 0) pace.waited(expected, now - started);
      [queued, expected, started] = [0, 0, now];
      return mail;
    };
    const mail = await checked(this.device, "solving", async () => {
      for (const submit of submitsOf(dispatches, { workspaces, nodes, steps }, pace)) {
        if (queued >= pace.queued) await wait(1);
        this.#submit(submit);
        queued++;
        expected += submit.reduce((sum, { ms }) => sum + ms, 0);
        marks += submit.filter(({ offset }) => offset === 0).length;
      }
      return await wait(workspaces);
    });
    this.#checkMarks(mail, marks, workspaces);
    return mail;
  }

  /** Sends the device the `image` of the workspaces from `first` up to `end`. */
  writeMail(first: number, end: number): void {
    const { workspaceMail } = this.program;
    const floats = this.image.subarray(first * workspaceMail, end * workspaceMail);
    this.device.queue.writeBuffer(this.mail, floats.byteOffset, floats);
  }

  /** Runs each kernel once. A driver may compile it at its first use, which must not be timed as work. */
  async #warmUp(): Promise<void> {
    const idle = { first: 0, span: 1, rows: 1, repeats: 0, offset: 0, count: 0, ms: 0 };
    for (const kernel of this.#pipelines.keys()) this.#submit([{ ...idle, kernel }]);
    await this.#readMail(1);
  }

  #submit(slices: Slice[]): void {
    const { device, clock } = this;
    const uniforms = new Int32Array(slices.length * UNIFORM_STRIDE / 4);
    const encoder = device.createCommandEncoder();
    // Timestamps are taken only at the ends of a pass.
    const shared = clock ? undefined : encoder.beginComputePass();
    slices.forEach(({ kernel, first, span, rows, repeats, offset, count }, i) => {
      if (!this.#bindings.has(offset)) this.#bindings.set(offset, this.#bind(offset));
      uniforms.set([count, first, span, repeats, 2], i * UNIFORM_STRIDE / 4);
      const pass = shared ?? encoder.beginComputePass(clock!.timed(kernel.name));
      pass.setPipeline(this.#pipelines.get(kernel)!);
      pass.setBindGroup(0, this.#bindings.get(offset)!, [i * UNIFORM_STRIDE]);
      pass.dispatchWorkgroups(Math.max(1, Math.ceil(count / kernel.workspaces)), rows);
      if (!shared) pass.end();
    });
    shared?.end();
    clock?.keep(encoder);
    device.queue.writeBuffer(this.#uniforms, 0, uniforms);
    device.queue.submit([encoder.finish()]);
  }

  /** Waits for all that has been submitted, and reads back the mailboxes of the first `workspaces`. */
  async #readMail(workspaces: number): Promise<Float32Array<ArrayBuffer>> {
    const { device } = this;
    const bytes = 4 * this.program.workspaceMail * workspaces;
    const encoder = device.createCommandEncoder();
    encoder.copyBufferToBuffer(this.mail, 0, this.#readBack, 0, bytes);
    device.queue.submit([encoder.finish()]);
    await this.#readBack.mapAsync(GPUMapMode.READ, 0, bytes);
    this.image.set(new Float32Array(this.#readBack.getMappedRange(0, bytes)));
    this.#readBack.unmap();
    return this.image;
  }

  #checkMarks(mail: Float32Array, marks: number, workspaces: number): void {
    for (let workspace = 0; workspace < workspaces; workspace++) {
      const header = workspace * this.program.workspaceMail;
      this.#completed[workspace] = (this.#completed[workspace] + marks) % COUNT_PERIOD;
      const isWhole = mail[header + WORKSPACE_HEADER.completed] === this.#completed[workspace];
      if (isWhole && mail[header + WORKSPACE_HEADER.cutShort] === 0) continue;
      throw gpuFailure(
        `The GPU ${isWhole ? "cut a loop short" : "did not run all that it was given"}, so its ` +
          "results cannot be trusted.",
        "Use --backend simd.",
      );
    }
  }
}
