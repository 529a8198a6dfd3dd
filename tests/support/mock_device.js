import { COUNT_PERIOD, WORKSPACE_HEADER } from "../../lib/backends/gpu/program.ts";
import { MARK } from "../../lib/backends/kernels/mailbox.ts";

/**
 * A WebGPU device with a clock of its own, which stands in for `performance.now` until it is disposed of.
 *
 * It solves nothing. A job takes `maxIterations` rounds, each with as many inner iterations as the
 * first entry of its guess says. `speed` has the milliseconds of an inner `iteration` and of a
 * Runge-Kutta `step` in one workspace, and how many workspaces run side by side, in `lanes`.
 */
export class MockDevice {
  /** The milliseconds that each submit took. */
  submits = [];
  limits = { maxStorageBufferBindingSize: 2 ** 31, maxBufferSize: 2 ** 31 };
  freeBytes = Infinity;
  #clock = 0;
  #errors = [];
  #solves = [];
  #loss = Promise.withResolvers();
  lost = this.#loss.promise;
  #isLost = false;

  constructor(program, speed) {
    Object.assign(this, { program, speed });
    performance.now = () => this.#clock;
  }

  [Symbol.dispose]() {
    delete performance.now;
  }

  lose() {
    this.#isLost = true;
    this.#loss.resolve({ reason: "unknown" });
  }

  queue = {
    writeBuffer(buffer, offset, data) {
      new Uint8Array(buffer.bytes).set(
        new Uint8Array(data.buffer, data.byteOffset, data.byteLength),
        offset,
      );
    },
    submit: ([commands]) => {
      const ms = commands.reduce((sum, command) => sum + command(), 0);
      if (ms > 0) this.submits.push(ms);
      this.#clock += ms;
    },
  };

  createBuffer({ size }) {
    const fits = size <= this.freeBytes;
    if (fits) this.freeBytes -= size;
    else this.#errors.push({ message: "Not enough memory left." });
    let bytes;
    const buffer = {
      size,
      get bytes() {
        return bytes ??= new ArrayBuffer(size);
      },
      mapAsync: () => {
        this.#clock += 12;
        return this.#isLost ? Promise.reject(new Error("validation error")) : Promise.resolve();
      },
      getMappedRange: (offset, length) => buffer.bytes.slice(offset, offset + length),
      unmap() {},
      destroy: () => this.freeBytes += fits ? size : 0,
    };
    return buffer;
  }

  createCommandEncoder() {
    const commands = [];
    let name;
    let bindings;
    return {
      copyBufferToBuffer: (from, _, to, __, size) =>
        commands.push(() => (new Uint8Array(to.bytes).set(new Uint8Array(from.bytes, 0, size)), 0)),
      beginComputePass: () => ({
        setPipeline: ({ compute }) => name = compute.module.label,
        setBindGroup: (_, { entries }, [at]) => bindings = [entries[1], entries[2], at],
        dispatchWorkgroups: (_, rows) =>
          commands.push(this.#dispatch.bind(this, name, rows, ...bindings)),
        end() {},
      }),
      finish: () => commands,
    };
  }

  createBindGroup = (descriptor) => descriptor;
  createBindGroupLayout = (descriptor) => descriptor;
  createPipelineLayout = (descriptor) => descriptor;
  createShaderModule = (descriptor) => descriptor;
  createComputePipeline = (descriptor) => descriptor;
  pushErrorScope() {}
  popErrorScope = () => Promise.resolve(this.#errors.splice(0)[0] ?? null);
  destroy() {}

  #dispatch(name, rows, { resource: { buffer, offset } }, uniforms, at) {
    const [count, , span, repeats] = new Int32Array(uniforms.resource.buffer.bytes, at);
    const { workspaceMail, nodes } = this.program;
    const mail = new Float32Array(buffer.bytes);
    let sum = 0;
    let longest = 0;
    for (let i = 0; i < count; i++) {
      const header = offset / 4 + i * workspaceMail;
      const workspace = header / workspaceMail;
      const solve = this.#solves[workspace];
      let ms = 0;
      if (name === "advance" && !solve?.left) this.#advance(mail.subarray(header), workspace);
      if (name === "linearise" && solve) ms = solve.steps * this.speed.step * span * rows / nodes;
      if (name === "iterate" && solve) {
        const done = Math.min(repeats, solve.left);
        solve.left -= done;
        ms = done * this.speed.iteration;
      }
      sum += ms;
      longest = Math.max(longest, ms);
      const completed = header + WORKSPACE_HEADER.completed;
      mail[completed] = (mail[completed] + 1) % COUNT_PERIOD;
    }
    return Math.max(longest, sum / this.speed.lanes);
  }

  #advance(mail, workspace) {
    const { mail: part } = this.program;
    const solve = this.#solves[workspace];
    const mailbox = () =>
      mail.subarray(WORKSPACE_HEADER.header + mail[WORKSPACE_HEADER.mailbox] * part.size);
    let box = mailbox();
    if (solve) {
      box[part.innerIterations] += box[part.trajectory];
      if (++box[part.iterations] === box[part.maxIterations]) {
        box[part.mark] = MARK.done;
        mail[WORKSPACE_HEADER.mailbox] = 1 - mail[WORKSPACE_HEADER.mailbox];
        box = mailbox();
      }
    }
    this.#solves[workspace] = box[part.mark] === MARK.waiting
      ? { steps: box[part.steps], left: box[part.trajectory] }
      : undefined;
  }
}

/** Runs `body` while `navigator.gpu` offers this adapter. */
export async function withAdapter(adapter, body) {
  const gpu = { requestAdapter: () => Promise.resolve(adapter) };
  Object.defineProperty(navigator, "gpu", { value: gpu, configurable: true });
  try {
    return await body();
  } finally {
    delete navigator.gpu;
  }
}
