// The true vehicle's own states, stops and processes, and its integration, against closed forms.
import assert from "node:assert/strict";
import { loadProblem, runStudy, solveBatch } from "../mod.ts";
import { requirementsInWords } from "../lib/study/report/requirement_words.ts";
import { cart, flown, fly } from "./support/guided.js";
import { columnsIn } from "./support/studies.js";
import { assertNear, assertRefused, inRepo, mean, testWithFiles } from "./support/testing.js";

const input = (name) => inRepo(`tests/problems/closed_loop/${name}.yaml`);
const study = async (name, out, runs, set) =>
  (await runStudy(input(name), {
    out,
    runs,
    backend: "reference",
    overwrite: true,
    set: { "solver.audit": 0, ...set },
  })).summary;
const kindsOf = ({ warnings }) => warnings.map(({ kind }) => kind);

Deno.test("a state of the vehicle's own lags its command, however quickly", async () => {
  // From a = u, a lag τ behind the ramp u = 6 − 1.2 t leaves a − u = 1.2 τ (1 − exp(−t / τ)).
  for (const lag of [0.3, 1e-7]) {
    const { outputs, flown: { finals } } = await flown(cart(
      { states: { a: { initial: "u" } }, dynamics: { a: `(u - a) / ${lag}`, v: "a" } },
      { outputs: { behind: "a - u", left: "v", most: "peak(a - u)" } },
    ));
    assertNear(
      [outputs.behind, outputs.most, finals.a],
      [1.2 * lag, 1.2 * lag, 1.2 * lag - 6],
      1e-3,
    );
    assertNear(outputs.left, 1.2 * lag * (10 - lag), 1e-3);
  }
});

testWithFiles("a lag and a gust are not stepped over in a long flight", async () => {
  assertNear((await fly(input("engine_lag")))[0].outputs.left_over, 1.44, 1e-3);
  const speeds = (await fly(input("short_gust"), undefined, { runs: 16 })).map(({ outputs }) =>
    outputs.speed
  );
  assertNear(speeds, speeds.map(() => 1), 1e-5);
});

Deno.test("a state rests on its stop until its rate points back", async () => {
  // v = 6 t − 0.6 t² meets 9.6 at t = 2, rests until u = 0 at t = 5, and then falls by 0.6 (t − 5)².
  const { outputs } = await flown(
    cart({ stops: { v: [null, 9.6] } }, { outputs: { top: "peak(v)", left: "v", way: "x" } }),
  );
  assert.equal(outputs.top, 9.6);
  assertNear([outputs.left, outputs.way], [9.6 - 15, 10.4 + 8 * 9.6 - 25], 2e-3);
});

testWithFiles(
  "an engine gives no more than its stop, and a limit that is only measured qualifies a verdict",
  async (out) => {
    const stopped = await study("engine_stop", out, 32, { "simulate.stops": "{T: [2100, 6600]}" });
    const { sink, T_peak } = stopped.statistics.outputs;
    assert.deepEqual([T_peak.max, stopped.statistics.requirements[0].met, kindsOf(stopped)], [
      6600,
      false,
      [],
    ]);
    assertNear(sink.mean, 16.6, 1);
    const free = await study("engine_stop", out, 32, {
      "requirements.soft.holds": "sink <= 8",
      "units.thrust": "N",
    });
    const most = free.statistics.outputs.T_peak.max - 6600;
    assertNear(free.statistics.guidance.limits[0].worst_amount, most, 1e-6);
    assert.match(free.warnings[0].message, new RegExp(`by up to ${+most.toPrecision(3)} N \\(`));
    assert.match(
      requirementsInWords(free.statistics)[0],
      /is met, but 32 of 32 flights exceeded a limit \(thrust\)/,
    );
  },
);

Deno.test("a process has its variance and its correlation, whatever else is flown", async () => {
  const gusty = (more) =>
    cart({ processes: { g: { sigma: 3, time: 2 } }, dynamics: { v: "u + g" }, ...more }, {
      outputs: { first: "initial(g)", last: "g", sum: "integral(g)" },
    });
  const all = (await fly(gusty(), undefined, { runs: 1000 })).map(({ outputs }) => outputs);
  const moment = (a, b) => mean(all.map((one) => one[a] * one[b]));
  // Its integral over T has the variance 2 σ² τ (T − τ (1 − exp(−T / τ))), and with its start the covariance σ² τ (1 − exp(−T / τ)).
  const expected = [9, 9, 36 * (8 + 2 * Math.exp(-5)), 18 * (1 - Math.exp(-5))];
  const found = [
    moment("first", "first"),
    moment("last", "last"),
    moment("sum", "sum"),
    moment("first", "sum"),
  ];
  assertNear(found.map((one, i) => one / expected[i]), [1, 1, 1, 1], 0.2);
  const [{ outputs }] = await fly(gusty({ feedback: true, period: 0.037, replan: 3 }), undefined, {
    only: [7],
    set: { "solver.nodes": 9 },
  });
  assertNear(Object.values(outputs), Object.values(all[7]), 1e-9);
});

Deno.test("the vehicle's definitions replace the planner's", async () => {
  const { outputs } = await flown(cart({ define: { force: "0.9 * u", lost: "u - force" } }, {
    define: { force: "u" },
    dynamics: { x: "v", v: "force" },
    outputs: { way: "x", lost: "lost" },
  }));
  assertNear([outputs.way, outputs.lost], [90, -0.6], 2e-3);
});

Deno.test("a peak between two steps is found, and so is a brief until", async () => {
  // x passes 37 with v of about 14.5.
  const near = { outputs: { nearest: "trough(norm([x - 37, 0.001]))" } };
  assertNear((await flown(cart({}, near))).outputs.nearest, 0.001, 1e-6);
  const { finalTime, flown: { reached } } = await flown(cart({ until: "(x - 50)^2 <= 1e-4" }));
  assert.equal(reached, true);
  assertNear(finalTime, 5 - 0.01 / 15, 1e-4);
});

Deno.test("a flight reaches a ground below which its equations have no value", async () => {
  const { finalTime, flown: { reached } } = await flown(
    cart({ dynamics: { v: "u + 1e-9 * sqrt(50 - x)" }, until: "x >= 50" }),
  );
  assertNear([finalTime, +reached], [5, 1], 1e-3);
});

testWithFiles("a flight that is not finite has failed, and has no results", async (out) => {
  const summary = await study("not_a_number", out, 8);
  const { outputs: { cost }, requirements, failures } = summary.statistics;
  assert.deepEqual([summary.converged, requirements[0].count, kindsOf(summary)], [5, 0, [
    "not_finite",
  ]]);
  assert.deepEqual(failures.map(({ status, count }) => [status, count]), [["numerical_error", 3]]);
  assertNear([cost.min, cost.max], [120, 120], 0.1);
  assert.equal(columnsIn(out, "runs.csv").cost.filter((cell) => cell === "").length, 3);
});

testWithFiles("a flight that ends in the air is not taken for a landing", async (out) => {
  const short = await study("ends_in_the_air", out, 64);
  assert.deepEqual([kindsOf(short), short.statistics.guidance.touchdown], [
    ["never_reached"],
    null,
  ]);
  assert.match(
    requirementsInWords(short.statistics)[0],
    /met, but 64 of 64 flights never met until/,
  );
  // It stops sinking at once, so every run is still slow enough after 0.1 s.
  const waited = await study("ends_in_the_air", out, 64, { "simulate.overtime": 0.1 });
  assert.ok(waited.statistics.outputs.touchdown_speed.max < 2);
  assert.deepEqual([
    waited.statistics.requirements[0].count,
    new Set(columnsIn(out, "runs.csv").reached),
  ], [0, new Set(["0"])]);
  const steered = await study("ends_in_the_air", out, 64, {
    "simulate.overtime": 5,
    "simulate.feedback": true,
  });
  assert.deepEqual([steered.statistics.requirements[0].count, kindsOf(steered)], [64, []]);
  assertNear(steered.statistics.outputs.touchdown_speed.mean, 1, 0.02);
});

Deno.test("in overtime the last controls hold", async () => {
  // From rest at 100, u = −6 takes it back to 88 in 2 s.
  for (const [overtime, time, reached] of [[3, 12, true], [1, 11, false]]) {
    const result = await flown(cart({ until: "x <= 88 and v < 0", overtime }));
    assertNear(result.finalTime, time, 1e-3);
    assert.equal(result.flown.reached, reached);
  }
});

testWithFiles("null takes a limit from the vehicle", async () => {
  const [{ outputs, flown }] = await solveBatch(input("null_limit"), {
    runs: 1,
    backend: "reference",
  });
  assert.deepEqual(flown.excesses, {});
  assert.ok(outputs.hardest > 7);
});

Deno.test("a mistake in the vehicle is refused at its place", async () => {
  const lagged = { states: { a: {} }, dynamics: { a: "u - a" } };
  for (
    const [simulate, pattern, more] of [
      [{ states: { a: {} } }, /simulate\.states\.a: .*has no dynamics/],
      [{ states: { v: {} } }, /simulate\.states\.v: The name "v" is already used/],
      [
        { states: { a: { initial: "b" }, b: {} }, dynamics: { a: 0, b: 0 } },
        /states\.a\.initial: b has no value yet/,
      ],
      [lagged, /minimize: Only the true vehicle knows "a"/, { minimize: "integral(a^2)" }],
      [lagged, /constraints\.c: Only the true vehicle knows "d"/, {
        define: { d: "2 * a" },
        constraints: { c: "d <= 1" },
      }],
      [lagged, /outputs\.o: The plan has no a/, { outputs: { o: "peak(planned(a))" } }],
      [{}, /dynamics\.v: planned\(\.\.\.\) stands only/, { dynamics: { x: "v", v: "planned(u)" } }],
      [{ stops: { u: [0, 1] } }, /simulate\.stops\.u: "u" is a control/],
      [{ stops: { v: [2, 1] } }, /simulate\.stops\.v: The first is above the second/],
      [{ stops: { v: [1] } }, /simulate\.stops\.v.*\[min, max\]/],
      [{ processes: { g: { sigma: 1, time: 0 } } }, /processes\.g\.time: Give a value above zero/],
      [{ processes: { g: { sigma: 1, time: 1e-6 } } }, /processes\.g\.time: This makes more than/],
      [
        { processes: { g: { sigma: 1, time: 1 } }, dynamics: { g: 0 } },
        /dynamics\.g: "g" is a process/,
      ],
      [{ constraints: { forse: null } }, /simulate\.constraints\.forse: .*none to remove/],
      [{ overtime: -1 }, /simulate\.overtime: Give a value of zero or more/],
    ]
  ) await assertRefused(() => loadProblem(cart(simulate, more)), pattern);
});
