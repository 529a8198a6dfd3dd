import assert from "node:assert/strict";
import { Fast } from "../../lib/methods/scp/fast.ts";
import { Paper } from "../../lib/methods/scp/paper.ts";
import { select } from "../../lib/methods/scp/select.ts";
import { openStages } from "../support/devices.js";
import { modelAndJob } from "../support/models.js";
import { assertNear } from "../support/testing.js";

const flat = (vectors) => vectors.flatMap((vector) => [...vector]);

async function checkShoot(device, { work, shoot }) {
  await device.run("advance", "shoot");
  shoot.run();
  assertNear(device.field("point"), flat(work.point), 1e-6, "point");
  assertNear(device.field("value"), flat(work.value), 2e-5, "value");
  assertNear(device.field("cost"), work.cost, 1e-6, "cost");
}

function checkBlocks(device, { work, linearise }) {
  linearise.run();
  work.block.forEach((block, k) => assertNear(device.block(k), block, 2e-4, `block ${k}`));
}

function checkCholesky(device, { triangle, coupling, diagonal, work: { states, rows } }) {
  const lower = (all) => all.filter((_, i) => i % states <= Math.floor(i / states) % states);
  const expected = lower(flat(triangle));
  const errors = lower(device.field("triangle")).map((found, i) =>
    (found - expected[i]) / Math.max(1, Math.abs(expected[i]))
  );
  assertNear(errors, expected.map(() => 0), 2e-3, "triangle");
  assertNear(device.field("coupling"), flat(coupling), 1e-3, "coupling");
  const found = device.field("diagonal");
  const ratios = flat(diagonal).flatMap((entry, i) => i % rows < states ? [] : found[i] / entry);
  assertNear(ratios, ratios.map(() => 1), 1e-3, "diagonal");
}

/** `where` is a GPU layout or "simd". */
export function testStages(where, title, problem) {
  const name = `${where}, ${title}`;

  Deno.test(`${name}: each stage of the fast method matches its twin`, async (test) => {
    const { model, job: full } = await modelAndJob(problem, "fast", 3);
    const job = { ...full, maxInnerIterations: 6 };
    const twin = new Fast(model);
    const { work, conjugate, safeguard } = twin;
    using device = await openStages(model, where, job);
    work.begin(job);
    twin.stationarity.reset();
    const prox = job.memory.weight / work.nodes;
    const subproblem = { prox, momentum: 0, penalty: model.settings.fast.penalty, tolerance: 0 };

    await test.step("runge_kutta and shoot", async () => {
      await checkShoot(device, twin);
      const samples = device.field("samples");
      const { sampled } = model.shape;
      work.samples.forEach((own, k) =>
        own.forEach((value, at) => {
          const found = samples[(17 * k + at % 17) * sampled + Math.floor(at / 17)];
          assertNear(
            Math.max(found, -100),
            Math.max(value, -100),
            1e-4,
            `sample ${at} of interval ${k}`,
          );
        })
      );
    });
    await test.step("select", async () => {
      await device.run("review", "linearise");
      select(work);
      const held = device.field("held");
      const expected = flat(work.held);
      assert.ok(expected.some((place) => place >= 0));
      assert.deepEqual(
        expected.map((_, i) => held[2 * i + 1] < 0 ? -1 : 17 * held[2 * i] + held[2 * i + 1]),
        expected,
      );
    });
    await test.step("linearise", () => checkBlocks(device, twin));
    await test.step("cholesky", async () => {
      await device.run("prepare", "factor");
      conjugate.preconditioner.prepare(subproblem);
      checkCholesky(device, conjugate.preconditioner);
    });
    await test.step("products and conjugate", async () => {
      await device.run("iterate");
      twin.stationarity.remember();
      assert.equal(
        conjugate.run(subproblem),
        device.number("inner"),
      );
      assertNear(device.field("candidate"), flat(work.step), 1e-3, "step");
      assertNear(device.field("dual"), flat(work.dual), 1e-3, "dual");
    });
    await test.step("stationarity", async () => {
      await device.run("advance");
      twin.stationarity.measure(prox, 0, 1);
      assertNear(device.number("stationarity") / twin.stationarity.now, 1, 1e-3);
    });
    await test.step("safeguard", async () => {
      await device.run("shoot", "review");
      safeguard.take(true);
      twin.shoot.run();
      safeguard.accepts(prox);
      const names = ["curvature", "stepLength", "halvings"];
      assertNear(names.map(device.number), names.map((name) => safeguard[name]), 0.01, "ratios");
      assertNear(device.field("point"), flat(work.point), 1e-3, "point");
    });
  });

  Deno.test(`${name}: each stage of the paper's method matches its twin`, async (test) => {
    const { model, job } = await modelAndJob(problem, "paper", 2);
    const twin = new Paper(model);
    const { work } = twin;
    using device = await openStages(model, where, job);
    work.begin(job);
    let sigma;

    await test.step("runge_kutta and shoot", () => checkShoot(device, twin));
    await test.step("linearise", async () => {
      await device.run("review", "linearise");
      checkBlocks(device, twin);
    });
    await test.step("power", async () => {
      await device.run("power");
      sigma = twin.power.run();
      assertNear(1.1 * device.number("sigma") / sigma, 1, 1e-3);
    });
    await test.step("pipg", async () => {
      await device.run("iterate");
      assert.equal(twin.pipg.run(sigma), device.number("inner"));
      assertNear(device.field("candidate"), flat(work.step), 5e-4, "step");
      assertNear(device.field("dual"), flat(work.dual), 0.01, "dual");
    });
  });
}
