import assert from "node:assert/strict";
import { openDevice } from "../../lib/backends/gpu/adapter.ts";
import { buildGpuProgram } from "../../lib/backends/gpu/program.ts";
import { Runner } from "../../lib/backends/gpu/runner.ts";
import { Workspaces } from "../../lib/backends/gpu/workspaces.ts";
import { Lanes } from "../../lib/backends/simd/lanes.ts";
import { buildSimdProgram } from "../../lib/backends/simd/program.ts";
import { OUTCOME } from "../../lib/methods/scp/backend.ts";
import { DeviceError } from "../../mod.ts";
import { testNanFailsAlone, testSameToTheBit } from "../suites/independence.js";
import { solverOn } from "../support/devices.js";
import { modelAndJob, WALL } from "../support/models.js";
import { CPU_BACKENDS } from "../support/testing.js";

for (const method of ["fast", "paper"]) {
  for (const backend of CPU_BACKENDS) {
    testSameToTheBit(backend, method);
    testNanFailsAlone(backend, method);
  }
}
for (const backend of CPU_BACKENDS) testSameToTheBit(backend, "fast", undefined, 24);
testSameToTheBit("gpu", "fast", "cooperative");

Deno.test("a lane that held a NaN serves the next job as if it had not", async () => {
  const { model, job } = await modelAndJob(WALL, "fast");
  const lanes = new Lanes(buildSimdProgram(model), false);
  const clean = await lanes.ask(job);
  const spoiled = { ...job, guess: job.guess.map(() => NaN) };
  for (const { outcome } of await Promise.all([1, 2, 3, 4].map(() => lanes.ask(spoiled)))) {
    assert.equal(outcome, OUTCOME.numericalError);
  }
  assert.deepEqual(await lanes.ask(job), clean);
});

Deno.test("a batch that is larger than the buffers hold goes through them in turn", async () => {
  const { model, job } = await modelAndJob(WALL, "fast");
  const program = buildGpuProgram(model, "cooperative", 30);
  const device = await openDevice();
  Object.defineProperty(device, "limits", {
    value: { maxStorageBufferBindingSize: 16 * program.quads * 14, maxBufferSize: 2 ** 28 },
  });
  const workspaces = new Workspaces(await Runner.open(device, program, 20), false);
  const jobs = Array.from(
    { length: 20 },
    (_, i) =>
      i === 4 ? { ...job, guess: job.guess.map(() => NaN) } : { ...job, maxIterations: 1 + i % 3 },
  );
  const solutions = await Promise.all(jobs.map(solverOn(workspaces)));
  workspaces.close();
  assert.equal(workspaces.runner.workspaces, 3);
  solutions.forEach((solution, i) => i !== 4 && assert.deepEqual(solution, solutions[i % 3]));
  assert.deepEqual(solutions.slice(0, 3).map(({ iterations }) => iterations), [1, 2, 3]);
});

Deno.test("a shader that does not compile, and a device that runs nothing, are errors", async () => {
  const { model } = await modelAndJob(WALL, "fast");
  const program = buildGpuProgram(model, "thread", 16);
  const [first] = program.kernels;
  const device = await openDevice();
  const withSource = (source) => ({ ...program, kernels: [{ ...first, source }] });
  await assert.rejects(Runner.open(device, withSource("fn main( {"), 1), DeviceError);
  const idle = withSource("@compute @workgroup_size(1) fn main() {}");
  const dispatch = { kernel: idle.kernels[0], first: 0, span: 8, rows: 1, repeats: 0 };
  await assert.rejects(
    (await Runner.open(device, idle, 1)).run([dispatch], 1),
    /did not run all that it was given/,
  );
  device.destroy();
});

Deno.test("a loop that the adapter cuts short never passes for a result", async () => {
  const { model, job } = await modelAndJob(WALL, "paper", 1);
  const program = buildGpuProgram(model, "thread", 16);
  const long = { ...job, maxIterations: 1, maxInnerIterations: 9000 };
  const solve = async (spoil) => {
    const workspaces = new Workspaces(await Runner.open(await openDevice(), program, 1), false);
    workspaces.runner.pace.bound = () => 0;
    const run = workspaces.runner.run.bind(workspaces.runner);
    workspaces.runner.run = (dispatches, used) => run(dispatches.map(spoil), used);
    return await solverOn(workspaces)(long).finally(() => workspaces.close());
  };
  const sound = await solve((dispatch) => dispatch);
  assert.equal(sound.innerIterations, 9000);
  // In one dispatch this is far beyond lavapipe's cap. An adapter with no cap must get it right.
  const found = await solve((dispatch) => ({ ...dispatch, repeats: 9000 })).catch((error) => error);
  if (found instanceof Error) assert.match(found.message, /cut a loop short/);
  else assert.deepEqual(found, sound);
});
