import assert from "node:assert/strict";
import { prepare } from "../lib/study/running/batch.ts";
import { designStudy } from "../lib/study/cases/cases.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { uniform } from "../lib/base/numbers/random.ts";
import { simdHere } from "../lib/backends/simd/backend.ts";
import { Reference } from "../lib/methods/scp/reference.ts";
import { Solver } from "../lib/solver/running/solver.ts";
import { WarmStart } from "../lib/solver/starts/warm_start.ts";
import { LocalRegression } from "../lib/solver/starts/local_regression.ts";
import { WALL } from "./support/models.js";
import { assertNear, testWithFiles } from "./support/testing.js";

function predicted(f, point) {
  const points = Array.from({ length: 400 }, (_, i) => Float64Array.of(uniform(i), uniform(i, 1)));
  const values = points.map((one) => Float64Array.of(f(...one)));
  const out = new Float64Array(1);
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

Deno.test("on the landing the warm-start library saves iterations, and so do its slots", async () => {
  const { problem, get } = await designStudy(await loadSource("landing"), {});
  const prepared = await prepare(problem, "fast");
  const fit = await prepared.warmStart();
  const solveAll = async (warm, backend = simdHere(prepared.model), count = 64) => {
    const { tools, scaler } = prepared;
    const start = new WarmStart(tools.guesser, warm);
    const results = await Promise.all(Array.from({ length: count }, async (_, run) => {
      const { parameters } = get(run);
      const attempt = start.attempt(parameters);
      const solution = await backend.solve(scaler.job(parameters, attempt));
      return tools.verifier.verify(parameters, scaler.ending(solution, attempt));
    }));
    const mean = (of) => results.reduce((sum, result) => sum + of(result), 0) / count;
    return {
      inner: mean(({ innerIterations }) => innerIterations),
      fuel: mean(({ flight }) => flight.results[0]),
    };
  };
  const slots = fit.library.slots.map(() => new Float64Array());
  const slotless = { ...fit, library: { ...fit.library, slots } };
  const whole = await solveAll(fit);
  const plain = await solveAll({ ...fit, library: undefined });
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
  const { problem, get } = await designStudy(await loadSource(WALL), {});
  const [prepared, other] = [await prepare(problem, "fast"), await prepare(problem, "fast")];
  using solver = await Solver.open(other, { backend: "simd", workers: 2 }, { jobs: 40, plans: 1 });
  const solveAll = () =>
    Promise.all(Array.from({ length: 40 }, async (_, run) => {
      const { figures, best, history } = await solver.solve(get(run).parameters, 1 + run % 2);
      return { figures, best, history };
    }));
  const warm = await other.warmStart();
  assert.ok(warm.library.points.length > 4);
  assert.deepEqual(await prepared.warmStart(), warm);
  const here = await solveAll();
  await solver.resources.overflow.move();
  solver.host.askAll = () => assert.fail("This thread was asked.");
  assert.deepEqual(await solveAll(), here);
});
