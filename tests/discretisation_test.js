import assert from "node:assert/strict";
import { Fast } from "../lib/methods/scp/fast.ts";
import { Paper } from "../lib/methods/scp/paper.ts";
import { multiply, multiplyTransposed } from "../lib/methods/scp/products.ts";
import { select } from "../lib/methods/scp/select.ts";
import { modelAndJob, TIMED_LANDING } from "./support/models.js";
import { assertNear } from "./support/testing.js";

const flat = (vectors) => vectors.flatMap((vector) => [...vector]);
const dot = (a, b) =>
  flat(a).reduce(
    (sum, value, i, _) => sum + value * b[Math.floor(i / b[0].length)][i % b[0].length],
    0,
  );

for (const method of ["fast", "paper"]) {
  Deno.test(`${method}: every column of K is the finite difference of the rows, and Kᵀ is its transpose`, async () => {
    const { model, job } = await modelAndJob(TIMED_LANDING, method, 2);
    const { work, shoot, linearise } = method === "fast" ? new Fast(model) : new Paper(model);
    work.begin({ ...job, steps: 3 });
    shoot.run();
    select(work);
    linearise.run();
    if (method === "fast") {
      assert.ok(flat(work.held).some((place) => place % 17 > 0 && place % 17 < 16));
    }
    const duals = work.perInterval().map((row, k) => row.map((_, i) => Math.sin(3 * k + i)));
    const pulled = work.perNode();
    multiplyTransposed(work, duals, pulled);
    for (let k = 0; k < work.nodes; k++) {
      for (let j = 0; j < work.width; j++) {
        const [ahead, behind] = [1e-6, -1e-6].map((nudge) => {
          work.point[k][j] += nudge;
          shoot.run();
          work.point[k][j] -= nudge;
          return flat(work.value);
        });
        const unit = work.perNode();
        const column = work.perInterval();
        unit[k][j] = 1;
        column.forEach((rows, interval) => multiply(work, interval, unit, rows));
        assertNear(
          flat(column),
          ahead.map((value, i) => (value - behind[i]) / 2e-6),
          2e-5,
          `column ${j} of node ${k}`,
        );
        assertNear(pulled[k][j], dot(column, duals), 1e-10, "transpose");
      }
    }
  });
}

Deno.test("shooting a double integrator with linear controls is exact", async () => {
  const problem = {
    time: { final: 4 },
    states: { x: { initial: 0, scale: 1 }, v: { initial: 0, scale: 1 } },
    controls: { u: { guess: { from: 1, to: 5 }, scale: 1 } },
    dynamics: { x: "v", v: "u" },
    minimize: "x",
    solver: { nodes: 3 },
  };
  const { model, scaler, nominal, attempt } = await modelAndJob(problem, "fast");
  const { work, shoot } = new Fast(model);
  work.begin(scaler.job(nominal, attempt));
  shoot.run();
  // From rest, over a time of 2 with u = u₀ + t: v = 2 u₀ + 2 and x = 2 u₀ + 8/6.
  assertNear(work.value.flatMap(([x, v]) => [x, v]), [2 + 8 / 6, 4, 6 + 8 / 6, 8], 1e-12);
});

Deno.test("projection gives the nearest point of a cone with a norm limit, a ball and a box", async () => {
  const { model, job, attempt: { scaling: { scales } } } = await modelAndJob("landing", "fast", 1);
  const { work } = new Fast(model);
  work.begin(job);
  const random = (result, i) => 6 * Math.sin(12.9 * result + 78.2 * i * i + result * i);
  const points = Array.from(
    { length: 60 },
    (_, result) => work.node.map((_, i) => random(result, i)),
  );
  const nearest = points.map((point) => {
    const z = point.slice();
    work.project(4, z);
    return z;
  });
  nearest.forEach((z, n) => {
    const [m, , , , ...rest] = z.map((value, i) => value * scales[i]);
    const T = rest.slice(10, 13);
    assert.ok(
      m >= 1 - 1e-12 && Math.hypot(...rest.slice(0, 3)) <= 3 + 1e-12 &&
        Math.hypot(...T) <= 6.5 + 1e-12,
    );
    assert.ok(Math.hypot(T[1], T[2]) <= Math.tan(20 * Math.PI / 180) * T[0] + 1e-12);
    // The nearest point of a convex set sees all of the set at an obtuse angle from where it came.
    for (const other of nearest) {
      assert.ok(
        z.reduce((sum, value, i) => sum + (points[n][i] - value) * (other[i] - value), 0) < 1e-9,
      );
    }
  });
});
