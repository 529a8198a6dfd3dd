// Latency, events, the ends of phases and re-plans across them, against closed forms.
import assert from "node:assert/strict";
import { loadProblem, openSolver, runStudy } from "../mod.ts";
import { after, cart, flown, fly, leastEffort } from "./support/guided.js";
import { columnsIn } from "./support/studies.js";
import { assertConverged, assertNear, assertRefused, testWithFiles } from "./support/testing.js";

const FIRST = [6, -1.2];
const later = ([a, b], s) => [a + b * s, b];

/** The cart in two phases of 4 s and 6 s, which is at `gate` between them. With 35.2 there, its plan is the same. */
function gated(simulate, more = {}) {
  return cart(simulate, {
    time: undefined,
    parameters: { gate: 35.2 },
    phases: {
      out: { duration: 4, constraints: { at_gate: "final(x) == gate" } },
      home: { duration: 6 },
    },
    outputs: { miss: "x - dist", speed_left: "v", passed: "final(x, out)" },
    solver: { nodes: 12, audit: 0, fast: { tolerance: 1e-3, feasibility: 1e-5 } },
    ...more,
  });
}

Deno.test("a re-plan takes effect after its latency, from the state that was predicted", async () => {
  const [gain, latency] = [0.8, 1.5];
  let [state, plan, time] = [[0, 0], FIRST, 0];
  for (const begins of [3, 6]) {
    [state, plan] = [after(state, plan, begins - time, gain), later(plan, begins - time)];
    time = begins + latency;
    [state, plan] = [
      after(state, plan, latency, gain),
      leastEffort(after(state, plan, latency), 100, 10 - time),
    ];
  }
  const [x, v] = after(state, plan, 10 - time, gain);
  const { outputs, plans } = await flown(cart({ replan: 3, latency }), { e: gain - 1 });
  assertNear([outputs.miss, outputs.speed_left, plans], [x - 100, v, 3], 0.01);
});

Deno.test("a periodic plan is skipped while another is under way", async () => {
  // Plans begin at 2 and 6, and the one at 4 or 8 would overlap.
  assert.equal((await flown(cart({ replan: 2, latency: 2.5 }))).plans, 3);
});

Deno.test("an event sets states and parameters once, when it first holds", async () => {
  const { outputs, flown: { eventTimes, finals } } = await flown(cart({
    events: {
      kick: { when: "x >= 50", set: { v: "v + 1" } },
      weak: { when: "t >= 8", set: { e: -0.5 } },
      never: { when: "x < -1", set: { e: 9 } },
    },
  }));
  assertNear([eventTimes.kick, eventTimes.weak, finals.e], [5, 8, -0.5], 1e-4);
  assert.ok(Number.isNaN(eventTimes.never));
  const [x, v] = after([0, 0], later(FIRST, 8), 2, -0.5);
  assertNear([outputs.miss, outputs.speed_left], [5 + x, 1 + v], 2e-3);
});

Deno.test("the planner learns of a new value unless it is hidden, and what follows from it changes too", async () => {
  const weakened = (hidden) =>
    flown(
      cart({ hidden, events: { weak: { when: "t >= 5", set: { share: 0.5 }, replan: true } } }, {
        parameters: { share: 1, e: "share - 1" },
      }),
      { dist: 100 },
    );
  const [known, unknown] = [await weakened([]), await weakened(["share"])];
  // It brakes from 15 over the last 50, for an effort of 60, or of 240 at half the force.
  assertNear([known.outputs.miss, known.cost, known.plans], [0, 300, 2], 0.1);
  assertNear(
    [unknown.outputs.miss, unknown.outputs.speed_left, unknown.cost],
    [12.5, 7.5, 120],
    0.1,
  );
});

testWithFiles("a divert has its column, and its miss is from the new target", async (out) => {
  const problem = cart({
    events: { divert: { when: "t >= onset", set: { dist: "dist + 20" }, replan: true } },
  }, { parameters: { onset: 5 } });
  await runStudy(problem, { out, backend: "reference", sweep: "onset=5,11" });
  const columns = columnsIn(out, "runs.csv");
  assertNear(+columns["divert.time"][0], 5, 1e-8);
  assert.deepEqual([columns["divert.time"][1], columns["dist.final"], columns.plans], ["", [
    "120",
    "100",
  ], ["2", "1"]]);
  assertNear([...columns["x.final"], ...columns["x.miss"]].map(Number), [120, 100, 0, 0], 0.01);
});

Deno.test("a phase ends on its condition, early or late, and the next one's plan begins then", async () => {
  // Past its planned end it flies on with u = 1.2.
  const late = after([0, 0], FIRST, 4, 0.8);
  const wait = (Math.sqrt(late[1] ** 2 + 2 * 0.96 * (35.2 - late[0])) - late[1]) / 0.96;
  for (
    const [gain, level, time, speed] of [[1, 21.6, 3, 12.6], [
      0.8,
      35.2,
      4 + wait,
      late[1] + 0.96 * wait,
    ]]
  ) {
    const { outputs, finalTime, flown: { reached } } = await flown(
      gated({ ends: { out: `x >= ${level}` } }),
      { e: gain - 1 },
    );
    const [x, v] = after([level, speed], later(FIRST, 4), 6, gain);
    assertNear([outputs["out.duration"], finalTime, outputs.passed, +reached], [
      time,
      time + 6,
      level,
      1,
    ], 0.01);
    assertNear([outputs.miss, outputs.speed_left], [x - 100, v], 0.3);
  }
  const { finalTime, flown: { reached } } = await flown(gated({ ends: { out: "x < -1" } }));
  assertNear([finalTime, +reached], [14, 0], 1e-6);
});

Deno.test("re-plans go across phases, and keep the conditions that lie ahead", async () => {
  // The least effort through the gate has a kink there: u = a + b s + c max(s − ahead, 0).
  const through = (state, ahead) => {
    const reach = (speed) => {
      const [x, v] = state;
      const b = (6 * (v + speed) * ahead - 12 * (30 - x)) / ahead ** 3;
      const a = (speed - v) / ahead - b * ahead / 2;
      return { plan: [a, b], gap: a + b * ahead - leastEffort([30, speed], 100, 6)[0] };
    };
    return reach(reach(0).gap / (reach(0).gap - reach(1).gap)).plan;
  };
  let state = [0, 0];
  for (const ahead of [4, 2]) state = after(state, through(state, ahead), 2, 0.9);
  const [passed] = state;
  for (const left of [6, 4, 2]) state = after(state, leastEffort(state, 100, left), 2, 0.9);
  for (const backend of ["reference", "simd"]) {
    const [{ outputs, plans, failedPlans }] = await fly(gated({ replan: 2 }), [{
      e: -0.1,
      gate: 30,
    }], { backend });
    assertNear([outputs.passed, outputs.miss, outputs.speed_left], [
      passed,
      state[0] - 100,
      state[1],
    ], 0.06);
    assert.deepEqual([plans, failedPlans], [5, 0]);
  }
});

Deno.test("a gate that is out of reach is relaxed, and the target is still met", async () => {
  const limited = { constraints: { force: "abs(u) <= 9" }, solver: { nodes: 12, audit: 0 } };
  const events = { moved: { when: "t >= 2", set: { gate: 60 }, replan: true } };
  const { outputs, failedPlans, flown: { relaxedPlans } } = await flown(gated({ events }, limited));
  // Full force from x = 10.4 and v = 9.6 reaches 47.6.
  assert.deepEqual([failedPlans, relaxedPlans], [0, 1]);
  assertNear([outputs.passed, outputs.miss], [47.6, 0], 0.7);
});

Deno.test("an open solver plans again in any phase", async () => {
  await using solver = await openSolver(gated({}, { simulate: null }), { backend: "reference" });
  const [plan] = await solver.solve([{}]);
  const second = await solver.replan(plan, { time: 2, state: { x: 9, v: 9 } });
  const third = await solver.replan(second, { time: 6, state: { x: 60, v: 12 } });
  assertConverged([second, third]);
  assert.deepEqual([second, third].map(({ phases }) => [...new Set(phases)]), [["out", "home"], [
    "home",
  ]]);
  assertNear(
    [solver.at(second, 4).x, third.outputs.passed, third.finalTime],
    [35.2, 35.2, 10],
    0.05,
  );
  assertNear(solver.at(third, 6).u, leastEffort([60, 12], 100, 4)[0], 0.1);
});

testWithFiles("the audit warns where finer plans change a flight, and only there", async (out) => {
  const audited = async (problem) => {
    const { summary } = await runStudy(problem, {
      out,
      overwrite: true,
      backend: "reference",
      set: { "solver.audit": 1 },
    });
    return [
      summary.audit.loop,
      summary.warnings.filter(({ message }) => /planner's grid/.test(message)).map(({ kind }) =>
        kind
      ),
    ];
  };
  const [steady, none] = await audited(cart({ feedback: true, replan: 2 }));
  assert.deepEqual([steady, none], [
    { nodes: 10, runs: [0], failed: [], moved: [], changed: [] },
    [],
  ]);
  // Following cos(2 t) takes more than five nodes.
  const [{ moved, changed }, kinds] = await audited(cart({}, {
    parameters: { dist: 0 },
    states: { x: { initial: 0 }, v: { initial: 0 } },
    minimize: "integral((u - cos(2 * t))^2)",
    outputs: {},
    requirements: { close: "cost <= 3" },
  }));
  assert.deepEqual([moved.map(({ name }) => name), changed, kinds], [["cost"], [{
    name: "close",
    runs: [0],
  }], ["audit"]]);
});

Deno.test("a mistake in an event or an end is refused at its place", async () => {
  for (
    const [problem, pattern] of [
      [
        cart({ events: { a: { when: "t > 1", set: { dits: 1 } } } }),
        /events\.a\.set\.dits: There is no parameter or state.*dist/,
      ],
      [cart({ events: { a: { when: "t == 1" } } }), /events\.a\.when: .*Write <= or >=/],
      [
        cart({ events: { a: { when: "t > 1", set: { dist: [1, 2] } } } }),
        /set\.dist: The sizes do not match/,
      ],
      [cart({ events: { a: { set: { dist: 1 } } } }), /events\.a\.when: This key is missing/],
      [cart({ ends: { out: "x > 1" } }), /ends\.out: This problem has no phases/],
      [gated({ ends: { uot: "x > 1" } }), /ends\.uot: Unknown phase/],
      [cart({ latency: -1 }), /simulate\.latency: Give a value of zero or more/],
      [cart({ period: 0 }), /simulate\.period: Give a period above zero/],
    ]
  ) await assertRefused(() => loadProblem(problem), pattern);
});

Deno.test("a flight that meets until before a phase's end has not reached its own", async () => {
  const reached = async (out) =>
    (await flown(gated({ ends: { out }, until: "x >= 60" }))).flown.reached;
  assert.deepEqual([await reached("x >= 30"), await reached("x >= 70")], [true, false]);
});

Deno.test("an until that holds at the start counts once it has ceased to", async () => {
  // The cart first rolls back, and passes x = 0 again only after a while.
  const { finalTime } = await flown(cart({ until: "x <= 0" }), { speed: -5 });
  assertNear(finalTime, 10, 1e-9);
  const late = await flown(cart({ until: "v <= 1" }));
  assertNear(late.finalTime, 5 + Math.sqrt(25 - 1 / 0.6), 1e-3);
});

testWithFiles("a definition of the vehicle that nothing reads gets a warning", async (out) => {
  const problem = cart({ define: { Push: "0.5 * u" } }, {
    define: { push: "u" },
    dynamics: { x: "v", v: "push" },
  });
  const { summary } = await runStudy(problem, { backend: "reference", out });
  assert.match(summary.warnings[0].message, /simulate.define.Push has no effect/);
});
