import assert from "node:assert/strict";
import { codeBytes } from "../lib/backends/kernels/code_size.ts";
import { Fast } from "../lib/methods/scp/fast.ts";
import { Linearise } from "../lib/methods/scp/linearise.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { sourceFor } from "../lib/study/api/problem.ts";
import { prepare } from "../lib/study/running/batch.ts";
import { buildSystem } from "../lib/transcription/formulation/system.ts";
import { buildModel } from "../lib/transcription/model/model.ts";
import { buildSimdProgram } from "../lib/backends/simd/program.ts";
import { solveBatch } from "../mod.ts";
import { assertConverged, assertNear, assertRefused, mean } from "./support/testing.js";

const prepared = async (problem) => await prepare(compileProblem(await sourceFor(problem)), "fast");

/** From rest to rest over the distance d in 2 s. The least effort is 1.5 d². */
const MOVE = {
  parameters: { d: 1 },
  time: { final: 2 },
  states: { x: { initial: 0, final: "d" }, v: { initial: 0, final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
  minimize: "integral(u^2)",
  dispersions: { d: { uniform: { min: 1, max: 2 } } },
};

Deno.test("one adjoint gives the duals times all rows", async () => {
  const { model, scaler, warmStart, nominalSolution } = await prepared("mars_landing");
  const method = new Fast(model);
  method.solve(scaler.job(nominalSolution.parameters, (await warmStart()).nominal));
  const { work } = method;
  assert.ok(work.dual.some((dual) => dual.subarray(work.firstSlot).some((one) => one > 0)));
  new Linearise(work).run();
  const expected = work.block.flatMap((block, k) =>
    Array.from(
      { length: work.columns },
      (_, j) =>
        work.dual[k].reduce((sum, dual, row) => sum + dual * block[row * work.columns + j], 0),
    )
  );
  assertNear(new Linearise(work).weighted().flatMap((one) => [...one]), expected, 1e-12);
});

Deno.test("a control that is dear only late in the flight costs no more iterations", async () => {
  // With the price p(t), the least effort to reach x = d at 1 s is d² / ∫ dt / p.
  const results = await solveBatch({
    ...MOVE,
    time: { final: 1 },
    states: { x: { initial: 0, final: "d" } },
    dynamics: { x: "u" },
    minimize: "integral(exp(k * t) * u^2)",
    parameters: { d: 1, k: 7 },
    dispersions: { ...MOVE.dispersions, k: { uniform: { min: 6.5, max: 7.5 } } },
  }, { runs: 16, backend: "simd" });
  assertConverged(results);
  for (const { cost, parameters: { d, k } } of results) {
    assertNear(cost / (d * d * k / (1 - Math.exp(-k))), 1, 0.004);
  }
  assert.ok(mean(results.map(({ scpIterations }) => scpIterations)) <= 4);
});

Deno.test("a back end's solution is restored to a tolerance that f32 cannot hold", async () => {
  const results = await solveBatch({
    ...MOVE,
    states: { ...MOVE.states, x: { initial: 0, final: "d", tolerance: 1e-9 } },
    dynamics: { x: "v", v: "u - 0.1 * v^2" },
  }, { runs: 8, backend: "simd" });
  assertConverged(results);
  for (const { misses, scpIterations } of results) {
    assert.ok(misses.x <= 1e-9, `${misses.x}`);
    // A further attempt, or the interior-point solver, would add to these.
    assert.ok(scpIterations <= 3, `${scpIterations}`);
  }
});

Deno.test("of many dispersed values, the library follows those that act most", async () => {
  const withMany = (acceleration) => ({
    ...MOVE,
    parameters: {
      d: 1,
      p: Array(200).fill(0),
      gain: Array.from({ length: 200 }, (_, i) => i < 23 ? 0.01 : 1e-6),
    },
    dynamics: { x: "v", v: `u + 0.01 * v * ${acceleration}` },
    minimize: "integral(u^2 + x^4)",
    dispersions: { ...MOVE.dispersions, p: { normal: { sigma: 1 } } },
  });
  const followed = async (acceleration) => {
    const { problem, warmStart } = await prepared(withMany(acceleration));
    return (await warmStart()).library.axes.map(({ entry }) => problem.varied[entry]).sort();
  };
  assert.deepEqual(await followed("p[7]"), ["d", "p[7]"]);
  assert.deepEqual(
    await followed("dot(gain, p)"),
    ["d", ...Array.from({ length: 23 }, (_, i) => `p[${i}]`)].sort(),
  );
});

Deno.test("states that a long chain of lags hardly moves change neither the cost nor the iterations", async () => {
  const chain = (count) => {
    const names = Array.from({ length: count }, (_, i) => `x${i}`);
    return {
      ...MOVE,
      states: Object.fromEntries(names.map((name, i) => [name, { initial: i === 0 ? "d" : 0 }])),
      dynamics: Object.fromEntries(
        names.map((name, i) => [name, i === 0 ? "u" : `0.02 * sin(x${i - 1}) - ${name}`]),
      ),
      minimize: "integral(u^2 + x0^2)",
    };
  };
  const results = await solveBatch(chain(24), { runs: 4, backend: "simd" });
  assertConverged(results);
  for (const { cost, parameters: { d }, scpIterations } of results) {
    assertNear(cost / (d * d * Math.tanh(2)), 1, 0.001);
    assert.ok(scpIterations <= 3, `${scpIterations}`);
  }
});

function withTerms(term, count) {
  const sums = Array.from(
    { length: Math.ceil(count / 400) },
    (_, s) =>
      Array.from(
        { length: Math.min(count, 400) },
        (_, i) => term.replace("#", `${1001 + 400 * s + i}e-3*x+v`),
      ).join("+"),
  );
  return {
    ...MOVE,
    tables: { curve: { x: [0, 1, 2, 3, 5], values: [1, 2, 4, 3, 1] } },
    define: Object.fromEntries(sums.map((sum, s) => [`e${s}`, sum])),
    dynamics: { x: "v", v: ["u", ...sums.map((_, s) => `e${s}`)].join(" + ") },
  };
}

Deno.test("the estimate of a kernel's length is within a quarter of what the compiler makes", async () => {
  const { Module } = WebAssembly;
  const lengths = async (term, count) => {
    const model = buildModel(
      buildSystem(compileProblem(await sourceFor(withTerms(term, count)))),
      "fast",
      [],
    );
    let compiled;
    WebAssembly.Module = function (bytes) {
      compiled = bytes.length;
    };
    try {
      buildSimdProgram(model);
    } finally {
      WebAssembly.Module = Module;
    }
    return [codeBytes(model), compiled];
  };
  const base = await lengths("(#)", 1);
  for (
    const term of [
      "sin(#)",
      "exp(#)",
      "log(#)",
      "tanh(#)",
      "atan2(#, v)",
      "(#)^1.3",
      "curve(#)",
      "sqrt(#)",
    ]
  ) {
    const [estimated, compiled] = (await lengths(term, 12)).map((length, i) => length - base[i]);
    // The module also has the rates once more, in the stage that shoots.
    assertNear(estimated / compiled, 0.8, 0.25, term);
  }
});

Deno.test("equations that are too long to compile are refused, with the remedy", () =>
  assertRefused(
    () => solveBatch(withTerms("sin(#)", 2400), { runs: 8 }),
    /too long to compile: .* 1\d\d% of .* into a table/,
  ));
