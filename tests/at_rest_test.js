// Studies whose nominal case needs no control, and so says nothing about the cases around it.
import { solveBatch } from "../mod.ts";
import { assertConverged, assertNear } from "./support/testing.js";

async function assertCosts(problem, options, optimum) {
  const results = await solveBatch(problem, { backend: "simd", ...options });
  assertConverged(results);
  const ratios = results.map(({ cost, parameters }) => cost / optimum(parameters));
  assertNear(ratios, ratios.map(() => 1), 0.005, "cost over the optimum");
}

const REGULATOR = {
  parameters: { start: 0 },
  time: { final: 2 },
  states: { x: { initial: "start" } },
  controls: { u: {} },
  dynamics: { x: "u" },
  minimize: "integral(x^2 + u^2)",
};
/** Riccati's P′ = P² − 1 with P(2) = 0 gives P(0) = tanh 2. */
const riccati = ({ start }) => Math.tanh(2) * start ** 2;

Deno.test("a regulator that is dispersed about rest has the Riccati cost", () =>
  assertCosts(
    { ...REGULATOR, dispersions: { start: { normal: { sigma: 100 } } } },
    { runs: 16 },
    riccati,
  ));

Deno.test("so has a table of starts, with no dispersion to go by", () =>
  assertCosts(REGULATOR, { cases: [-60, 0.001, 3, 5000].map((start) => ({ start })) }, riccati));

Deno.test("a small correction to a long flight takes the least energy", () =>
  assertCosts(
    {
      parameters: { error: 0 },
      time: { final: 10 },
      states: { x: { initial: "50 + error", final: 0 }, v: { initial: -5 } },
      controls: { u: {} },
      dynamics: { x: "v", v: "u" },
      minimize: "integral(u^2)",
      dispersions: { error: { uniform: { min: 0.5, max: 2 } } },
    },
    { runs: 16 },
    // With the final speed free, the least effort to move by e in a time T is 3 e² / T³.
    ({ error }) => 3 * error ** 2 / 10 ** 3,
  ));

Deno.test("a little propellant of a large mass stops a drift, as Tsiolkovsky has it", () =>
  assertCosts(
    {
      parameters: { drift: [0, 0] },
      time: { final: 3000 },
      states: { v: { size: 2, initial: "drift", final: 0 }, m: { initial: 1000 } },
      controls: { T: { size: 2 } },
      dynamics: { v: "T / m", m: "-norm(T) / 3000" },
      constraints: { thrust: "norm(T) <= 450" },
      minimize: "1000 - m",
      dispersions: { drift: { normal: { sigma: 2 } } },
    },
    { runs: 16 },
    (drift) => -1000 * Math.expm1(-Math.hypot(...Object.values(drift)) / 3000),
  ));
