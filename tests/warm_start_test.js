import assert from "node:assert/strict";
import { prepare } from "../lib/study/running/batch.ts";
import { planCases } from "../lib/study/cases/cases.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { uniform } from "../lib/base/numbers/random.ts";
import { openSimd, simdHere } from "../lib/backends/simd/backend.ts";
import { Reference } from "../lib/methods/scp/reference.ts";
import { FirstAttempts } from "../lib/solver/running/host.ts";
import { LocalRegression } from "../lib/solver/starts/local_regression.ts";
import { WALL } from "./support/models.js";
import { assertNear, testWithFiles } from "./support/testing.js";

function predicted(f, point) {
  const points = Array.from({ length: 400 }, (_, i) => Float64Array.of(uniform(i), uniform(i, 1)));
  const values = points.map((one) => Float64Array.of(f(...one))), out = new Float64Array(1);
  const nearest = new LocalRegression({ points, values }).predict(Float64Array.from(point), out);
  const distances = points.map(([x, y]) => Math.hypot(x - point[0], y - point[1]));
  assert.equal(distances[nearest], Math.min(...distances));
  return out[0];
}

Deno.test("the regression gives back a plane, and both sides of a kink", () => {
  assertNear(predicted((x, y) => 1 + 2 * x - 3 * y, [0.3, 0.9]), -1.1, 1e-4);
  assertNear(predicted((x) => Math.abs(x - 0.5), [0.25, 0.5]), 0.25, 1e-4);
  assertNear(predicted((x) => Math.abs(x - 0.5), [0.9, 0.5]), 0.4, 1e-4);
});

Deno.test("on the landing the anchors save iterations, and so do their slots", async () => {
  const { problem, get } = await planCases(await loadSource("landing"), {});
  const prepared = await prepare(problem, "fast"), fit = await prepared.warmStart();
  const solveAll = async (warm, backend = simdHere(prepared.model), count = 64) => {
    const first = new FirstAttempts(backend, { ...prepared, warm }, 0);
    const results = await Promise.all(
      Array.from({ length: count }, (_, run) => first.run(get(run).parameters, 0)),
    );
    const mean = (of) => results.reduce((sum, { whole }) => sum + of(whole().best), 0) / count;
    return {
      inner: mean(({ innerIterations }) => innerIterations),
      fuel: mean(({ flight }) => flight.results[0]),
    };
  };
  const slots = fit.anchors.slots.map(() => new Float64Array());
  const slotless = { ...fit, anchors: { ...fit.anchors, slots } };
  const whole = await solveAll(fit), plain = await solveAll({ ...fit, anchors: undefined });
  assert.ok(whole.inner < 0.4 * plain.inner, `${whole.inner} and ${plain.inner}`);
  assertNear(whole.fuel, plain.fuel, 1e-3 * plain.fuel);
  assert.ok(whole.inner < 0.9 * (await solveAll(slotless)).inner);
  const reference = new Reference(prepared.model);
  const [given, without] = [
    await solveAll(fit, reference, 24),
    await solveAll(slotless, reference, 24),
  ];
  assert.ok(given.inner < 0.9 * without.inner, `${given.inner} and ${without.inner}`);
});

testWithFiles("starts and first attempts are the same to the bit on workers", async () => {
  const { problem, get } = await planCases(await loadSource(WALL), {});
  const [prepared, other] = [await prepare(problem, "fast"), await prepare(problem, "fast")];
  const backend = await openSimd(other.model, 2, false), warm = await other.warmStart(backend);
  const first = new FirstAttempts(backend, { ...other, warm }, 2);
  const solveAll = () =>
    Promise.all(Array.from({ length: 40 }, async (_, run) => {
      const { isFinal, brief, whole } = await first.run(get(run).parameters, run % 2);
      return { isFinal, brief: brief(), whole: whole() };
    }));
  try {
    assert.ok(warm.anchors.points.length > 4);
    assert.deepEqual(await prepared.warmStart(), warm);
    const here = await solveAll();
    await first.errands.move();
    first.host.ask = () => assert.fail("This thread was asked.");
    assert.deepEqual(await solveAll(), here);
  } finally {
    first.close();
    backend.close();
  }
});
