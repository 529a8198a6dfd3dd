// A device that is slow, small, lost or wrong. Time is that of the mock's own clock.
import assert from "node:assert/strict";
import { openDevice } from "../lib/backends/gpu/adapter.ts";
import { checkKnownAnswer } from "../lib/backends/gpu/known_answer.ts";
import { SUBMIT_MS } from "../lib/backends/gpu/pace.ts";
import { buildGpuProgram } from "../lib/backends/gpu/program.ts";
import { Runner } from "../lib/backends/gpu/runner.ts";
import { openWorkspaces, Workspaces } from "../lib/backends/gpu/workspaces.ts";
import { Lanes } from "../lib/backends/simd/lanes.ts";
import { buildSimdProgram } from "../lib/backends/simd/program.ts";
import { solverOn } from "./support/devices.js";
import { MockDevice, withAdapter } from "./support/mock_device.js";
import { modelAndJob, WALL } from "./support/models.js";

const { model, first } = await modelAndJob(WALL, "fast");
/** With the memory of the landing. */
const PROGRAM = { ...buildGpuProgram(model, "cooperative", 64), quads: 2400 };

/** In milliseconds. The last is slower than what is assumed before the first measurement. */
const SPEEDS = {
  large: { iteration: 0.02, step: 0.2, lanes: 1024 },
  integrated: { iteration: 0.2, step: 2, lanes: 64 },
  feeble: { iteration: 0.2, step: 2, lanes: 4 },
};

/** Gives the mock `count` jobs that each need `needed` of their 2,500 inner iterations a round. */
async function solve(workspaces, count, { needed, rounds = 3, steps = 4 }) {
  const job = {
    ...first,
    guess: first.guess.map(() => needed),
    steps,
    maxIterations: rounds,
    maxInnerIterations: 2500,
  };
  const solutions = await Promise.all(Array(count).fill(job).map(solverOn(workspaces)));
  assert.ok(solutions.every(({ innerIterations }) => innerIterations === rounds * needed));
}

async function workspacesOn(device, count) {
  return new Workspaces(await Runner.open(device, PROGRAM, count), false);
}

const longestOf = (submits) => submits.reduce((a, b) => Math.max(a, b));

for (const [name, speed] of Object.entries(SPEEDS)) {
  Deno.test(`${name} GPU: no submit is long when workspaces, iterations and steps jump`, async () => {
    using device = new MockDevice(PROGRAM, speed);
    const count = 8 * speed.lanes + 100;
    const workspaces = await workspacesOn(device, count);
    await solve(workspaces, 1, { needed: 3, rounds: 1 });
    await solve(workspaces, count, { needed: 5, rounds: 12 });
    await solve(workspaces, 1, { needed: 1, rounds: 100 });
    await solve(workspaces, count, { needed: 2500, rounds: 2, steps: 32 });
    // The feeble one has to be found out first.
    const allowed = name === "feeble" ? 3 * SUBMIT_MS : SUBMIT_MS;
    assert.ok(longestOf(device.submits) <= allowed, `${longestOf(device.submits)} ms`);
  });
}

Deno.test("submits begin small, and grow to suit a fast device", async () => {
  using device = new MockDevice(PROGRAM, SPEEDS.large);
  await solve(await workspacesOn(device, 8192), 8192, { needed: 2500 });
  const { submits } = device;
  const longest = longestOf(submits);
  assert.ok(submits[0] < SUBMIT_MS / 20, `the first took ${submits[0]} ms`);
  assert.ok(longest > SUBMIT_MS / 8 && longest <= SUBMIT_MS, `the longest took ${longest} ms`);
  assert.ok(submits.length < 400, `${submits.length} submits`);
});

Deno.test("jobs that need few of their inner iterations are not held up by the rest", async () => {
  using device = new MockDevice(PROGRAM, SPEEDS.large);
  await solve(await workspacesOn(device, 8192), 8192, { needed: 5, rounds: 24 });
  assert.ok(performance.now() < 1000, `${performance.now()} ms, of which 170 are work`);
});

Deno.test("submits shrink when the device slows down", async () => {
  using device = new MockDevice(PROGRAM, SPEEDS.integrated);
  const workspaces = await workspacesOn(device, 256);
  await solve(workspaces, 256, { needed: 2500, rounds: 8 });
  device.speed = { ...device.speed, iteration: 6 * device.speed.iteration };
  device.submits = [];
  await solve(workspaces, 256, { needed: 2500 });
  assert.ok(longestOf(device.submits) > 4 * SUBMIT_MS, `${longestOf(device.submits)} ms`);
  assert.ok(longestOf(device.submits.slice(-10)) < 2 * SUBMIT_MS);
});

Deno.test("no result depends on how the work is cut into submits", async () => {
  const program = buildGpuProgram(model, "cooperative", 24);
  const jobs = Array.from({ length: 70 }, (_, i) => ({
    ...first,
    guess: first.guess.map((value) => value + i / 500),
    maxIterations: 2 + i % 2,
    maxInnerIterations: 24,
  }));
  const solveAll = async (bound) => {
    const workspaces = await openWorkspaces({ program, workspaces: jobs.length, trace: false });
    Object.assign(workspaces.runner.pace, { bound, workspaces: jobs.length, queued: 32 });
    return await Promise.all(jobs.map(solverOn(workspaces)))
      .finally(() => workspaces.close());
  };
  const whole = await solveAll(() => 0);
  // Seven iterations at a time; then one, in two slices whose border is inside a workgroup.
  assert.deepEqual(await solveAll(() => SUBMIT_MS / 7.5), whole);
  assert.deepEqual(await solveAll(() => 2 * SUBMIT_MS), whole);
});

Deno.test("the workspaces are as many as the adapter's limits and its free memory allow", async () => {
  const workspacesWith = async (bytes, freeBytes = Infinity) => {
    using device = Object.assign(new MockDevice(PROGRAM, SPEEDS.large), { freeBytes });
    const adapter = {
      features: new Set(),
      limits: { maxStorageBufferBindingSize: bytes, maxBufferSize: bytes },
      requestDevice({ requiredLimits }) {
        device.limits = { maxStorageBufferBindingSize: 2 ** 27, maxBufferSize: 2 ** 28 };
        Object.assign(device.limits, requiredLimits);
        return device;
      },
    };
    return (await Runner.open(await withAdapter(adapter, openDevice), PROGRAM, 8192)).workspaces;
  };
  assert.equal(await workspacesWith(2 ** 31), 8192);
  assert.equal(await workspacesWith(2 ** 27), Math.floor(2 ** 27 / 16 / 2400) - 16);
  assert.equal(await workspacesWith(2 ** 31, 100e6), 2048);
  await assert.rejects(workspacesWith(2 ** 31, 1e5), /no room for cases of 38 KiB.*\n.*nodes/);
});

Deno.test("a lost device fails every job, and says that it was lost", async () => {
  using device = new MockDevice(PROGRAM, SPEEDS.large);
  await withAdapter({ limits: {}, features: new Set(), requestDevice: () => device }, openDevice);
  const workspaces = await workspacesOn(device, 4);
  const lost = /GPU was lost while solving.*\n.*simd/;
  await solve(workspaces, 4, { needed: 5 });
  device.lose();
  await assert.rejects(solve(workspaces, 20, { needed: 5 }), lost);
  await assert.rejects(solverOn(workspaces)(first), lost);
});

/** Its guess is its optimum, so that a sound step is no step. */
const AT_REST = {
  time: { final: 2 },
  states: { x: { initial: 0, scale: 1 } },
  controls: { u: { scale: 1 } },
  dynamics: { x: "u" },
  minimize: "integral(1 + x^2 + u^2)",
};

const FAULTS = {
  "the guess": (sound, job) => ({ ...sound, trajectory: job.guess }),
  "NaN": (sound) => ({ ...sound, trajectory: sound.trajectory.map(() => NaN) }),
  "one NaN": (sound) => ({ ...sound, trajectory: sound.trajectory.with(-1, NaN) }),
  "half the step": (sound, job) => ({
    ...sound,
    trajectory: sound.trajectory.map((value, i) => (value + job.guess[i]) / 2),
  }),
  "no duals": (sound, job) => ({ ...sound, memory: job.memory }),
};

for (const [name, problem] of Object.entries({ wall: WALL, "a problem at rest": AT_REST })) {
  for (const method of ["fast", "paper"]) {
    Deno.test(`${name}, ${method}: the known answer passes f32, and nothing wrong`, async () => {
      const { model, first } = await modelAndJob(problem, method, 1);
      const lanes = new Lanes(buildSimdProgram(model), false);
      const solverOf = (spoil) => ({ solve: async (job) => spoil(await lanes.ask(job), job) });
      const check = (spoil, peer = (sound) => sound) =>
        checkKnownAnswer(model, solverOf(spoil), { sample: first, openPeer: () => solverOf(peer) });
      await check((sound) => sound, () => assert.fail("A sound answer needs no second opinion."));
      await check(FAULTS.NaN, FAULTS.NaN);
      for (const [fault, spoil] of Object.entries(FAULTS)) {
        await assert.rejects(check(spoil), /wrong answer to a known problem/, fault);
      }
    });
  }
}
