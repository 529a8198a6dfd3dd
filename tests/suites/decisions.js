// Whole solves, in which the reference follows a device one SCP iteration at a time.
//
// Conjugate gradients amplify rounding, so two free solves soon part. Here each subproblem is solved
// by both, and the reference then goes on from the device's step and duals. So all that is decided
// between the subproblems must agree.
import assert from "node:assert/strict";
import { OUTCOME } from "../../lib/methods/scp/backend.ts";
import { Fast, PHASE } from "../../lib/methods/scp/fast.ts";
import { Paper } from "../../lib/methods/scp/paper.ts";
import { TUNING } from "../../lib/methods/scp/tuning.ts";
import { openStages } from "../support/devices.js";
import { modelAndJob } from "../support/models.js";
import { assertNear } from "../support/testing.js";

const flat = (vectors) => vectors.flatMap((vector) => [...vector]);
const nameIn = (names, code) => Object.keys(names).find((name) => names[name] === code);

function fill(vectors, values) {
  vectors.forEach((vector, k) =>
    vector.set(values.slice(k * vector.length).slice(0, vector.length))
  );
}

/** Returns the names of all that happened on the way. */
async function follow(where, model, job) {
  using device = await openStages(model, where, job);
  const twin = new Fast(model);
  const { work, conjugate, safeguard } = twin;
  const seen = new Set();
  const solveSubproblem = conjugate.run.bind(conjugate);
  twin.begin(job);
  await device.run("advance", "shoot", "review");
  for (let outcome = OUTCOME.running; outcome === OUTCOME.running;) {
    const at = (what) => `${what} in iteration ${twin.iteration}`;
    await device.run("linearise", "prepare", "factor", "iterate");
    conjugate.run = (subproblem) => {
      for (const name of ["prox", "momentum", "penalty"]) {
        assertNear(device.number(name), subproblem[name], 1e-6 * subproblem[name], at(name));
      }
      if (subproblem.momentum > 0) seen.add("momentum");
      solveSubproblem(subproblem);
      if (job.maxInnerIterations <= 4) {
        assertNear(device.field("candidate"), flat(work.step), 1e-3, at("step"));
      }
      fill(work.step, device.field("candidate"));
      fill(work.dual, device.field("dual"));
      return device.number("inner");
    };
    const prox = twin.weight / work.nodes;
    outcome = twin.iterate();
    await device.run("advance", ...Array(1 + safeguard.halvings).fill(["shoot", "review"]).flat());

    assert.deepEqual(
      [device.outcome(), ...["phase", "halvings", "streak", "penalty"].map(device.number)],
      [outcome, twin.phase, safeguard.halvings, twin.streak, twin.penalty],
      at("outcome, phase, halvings, streak and penalty"),
    );
    assertNear(device.number("stationarity") / twin.stationarity.now, 1, 1e-3, at("gradient"));
    assertNear(device.number("averaged") / twin.stationarity.averaged, 1, 1e-3, at("average"));
    assertNear(device.field("point"), flat(work.point), 1e-4, at("point"));
    // The weight follows a difference of costs over w ‖d‖², so after a tiny step it follows f32's rounding.
    const square = prox * flat(work.step).reduce((sum, entry) => sum + entry * entry, 0);
    const curvature = Math.min(Math.max(safeguard.curvature, 0.25), 1);
    const rounding = TUNING.noise / (square + TUNING.noise) / curvature;
    for (const name of ["weight", "descentWeight"]) {
      assertNear(device.number(name) / twin[name], 1, 0.05 + rounding, at(name));
      twin[name] = device.number(name);
    }
    seen.add(nameIn(PHASE, twin.phase)).add(nameIn(OUTCOME, outcome));
    if (safeguard.halvings > 0) seen.add("halving");
  }
  return seen;
}

/**
 * Solves from the problem's guess, with the limits given on the SCP iterations and on those of a
 * subproblem. All that is `expected` must happen.
 */
export function testDecisions(where, title, problem, { maxIterations = 150, inner }, expected) {
  Deno.test(`${where}, ${title}: the twins decide alike, through ${expected.join(", ")}`, async () => {
    const { model, first } = await modelAndJob(problem, "fast", 1);
    const maxInnerIterations = inner ?? first.maxInnerIterations;
    const seen = await follow(where, model, { ...first, maxIterations, maxInnerIterations });
    assert.deepEqual(expected.filter((event) => !seen.has(event)), [], `saw ${[...seen]}`);
  });
}

/** PIPG contracts, so the twins of the paper's method stay together with no help. */
export function testPaperIterations(where, title, problem) {
  Deno.test(`${where}, ${title}: the twins of the paper's method take the same steps to the same end`, async () => {
    const { model, first: job } = await modelAndJob(problem, "paper", 1);
    const twin = new Paper(model);
    const points = [];
    const { outcome } = twin.solve(job, () => points.push(flat(twin.work.point)));
    assert.ok(points.length > 2);
    using device = await openStages(model, where, job);
    await device.run("advance", "shoot", "review");
    for (const [n, point] of points.entries()) {
      await device.run("linearise", "power", "iterate", "advance", "shoot", "review");
      assertNear(device.field("point"), point, 5e-3, `point ${n + 1}`);
      assert.equal(device.outcome(), n + 1 < points.length ? OUTCOME.running : outcome);
    }
  });
}
