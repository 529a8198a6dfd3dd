import { openDevice } from "../../lib/backends/gpu/adapter.ts";
import { buildGpuProgram, TILE, WORKSPACE_HEADER } from "../../lib/backends/gpu/program.ts";
import { Dispatcher } from "../../lib/backends/gpu/parcels.ts";
import { Runner } from "../../lib/backends/gpu/runner.ts";
import { scheduleRound } from "../../lib/backends/gpu/schedule.ts";
import { Mailbox } from "../../lib/backends/kernels/mailbox.ts";
import { describeMemory, quadsOf } from "../../lib/backends/kernels/memory.ts";
import { Instance } from "../../lib/base/vectors/instance.ts";
import { buildSimdProgram } from "../../lib/backends/simd/program.ts";

/** Solves a job on a device in this thread. */
export function solverOn(workspaces) {
  const dispatcher = new Dispatcher(workspaces.runner.program.mail, workspaces);
  return (job) => dispatcher.ask(job);
}

/** The workspace that holds the job. It is not the first, so that a wrong stride shows. */
const WORKSPACE = 2;

/** One job in a GPU layout or on "simd", with stages that are run one by one and memory that can be read. */
export async function openStages(model, where, job) {
  const memory = describeMemory(model);
  const device = await (where === "simd" ? onSimd(model, job) : onGpu(model, where, job));
  let floats;
  const vector = (quad, size) => Array.from({ length: size }, (_, i) => floats(quad, i));
  return {
    [Symbol.dispose]: device.close,
    async run(...names) {
      await device.run(names);
      floats = await device.read();
    },
    /** A field's vectors, one after the other. */
    field(name) {
      const { start, size, count } = memory.fields.find((field) => field.name === name);
      return Array.from({ length: count }, (_, k) => vector(start + k * quadsOf(size), size))
        .flat();
    },
    /** The outcome so far. */
    outcome: () => device.mail("outcome"),
    number: (name) => floats(0, memory.numbers.indexOf(name)),
    /** Interval k's block, with its structural zeros put back. */
    block(k) {
      const { sparsity, blocks, types: { Rows, Line } } = memory;
      const dense = new Float64Array(Rows * Line);
      for (
        const { first, count, columns, start, quads } of [...sparsity.dynamics, ...sparsity.slots]
      ) {
        for (let i = 0; i < count; i++) {
          vector(blocks + k * sparsity.quads + start + i * quads, columns.length)
            .forEach((value, n) => dense[(first + i) * Line + columns[n]] = value);
        }
      }
      for (const { row, column, value } of sparsity.fixed) dense[row * Line + column] = value;
      return dense;
    },
  };
}

function onSimd(model, job) {
  const program = buildSimdProgram(model);
  const { lanes, numbers: floats, routines } = new Instance(program.code);
  const start = lanes * program.mailStart + WORKSPACE;
  new Mailbox(program.mail, floats, start, lanes).post(job);
  return {
    mail: (part) => floats[start + lanes * program.mail[part]],
    run: (names) => names.forEach((name) => routines[`run_${name}`](1e6)),
    read: () => (quad, i) => floats[lanes * (4 * quad + i) + WORKSPACE],
    close() {},
  };
}

async function onGpu(model, layout, job) {
  const device = await openDevice();
  const sizes = { thread: 16, cooperative: 8 * model.shape.nodes, rowwise: 256 };
  const program = buildGpuProgram(model, layout, sizes[layout]);
  const runner = await Runner.open(device, program, WORKSPACE + 1);
  const letter = new Mailbox(program.mail, new Float32Array(program.mail.size));
  letter.post(job);
  const start = WORKSPACE * program.workspaceMail + WORKSPACE_HEADER.header;
  device.queue.writeBuffer(runner.mail, 4 * start, letter.floats);
  let mail;
  return {
    mail: (part) => mail[start + program.mail[part]],
    async run(names) {
      const kernels = names.map((name) => program.kernels.find((kernel) => kernel.name === name));
      mail = await runner.run(
        scheduleRound({ ...program, kernels }, job.steps, job.maxInnerIterations),
        WORKSPACE + 1,
        job.steps,
      );
    },
    async read() {
      const floats = await readBuffer(device, runner.work);
      return (quad, i) => floats[4 * ((quad + (i >> 2)) * TILE + WORKSPACE) + i % 4];
    },
    close: () => device.destroy(),
  };
}

export async function readBuffer(device, buffer) {
  const copy = device.createBuffer({
    size: buffer.size,
    usage: GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST,
  });
  const encoder = device.createCommandEncoder();
  encoder.copyBufferToBuffer(buffer, 0, copy, 0, buffer.size);
  device.queue.submit([encoder.finish()]);
  await copy.mapAsync(GPUMapMode.READ);
  return new Float32Array(copy.getMappedRange().slice(0));
}
