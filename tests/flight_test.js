import assert from "node:assert/strict";
import { prepare } from "../lib/study/running/batch.ts";
import { FlightCheck } from "../lib/flight/check/check.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { OUTCOME } from "../lib/methods/scp/backend.ts";
import { attemptFrom, coldAttempt } from "../lib/solver/starts/scp_starts.ts";
import { buildSystem } from "../lib/transcription/formulation/system.ts";
import { evenMesh } from "../lib/transcription/mesh/mesh.ts";
import { onMesh } from "../lib/transcription/mesh/times.ts";
import { solveBatch } from "../mod.ts";
import { assertNear } from "./support/testing.js";

/** The status and the worst constraint of an attempt whose back end spoils its start and calls that converged. */
function claimed({ scaler, tools }, parameters, attempt, spoil = () => {}) {
  const { guess: trajectory, memory } = scaler.job(parameters, attempt);
  spoil(trajectory);
  const ending = scaler.ending({ outcome: OUTCOME.converged, trajectory, memory }, attempt);
  const { status, check } = tools.verifier.verify(parameters, ending);
  return `${status} ${check.worst}`;
}

Deno.test("a solver that lies about a spoiled trajectory is caught", async () => {
  const problem = compileProblem(await loadSource("landing"));
  const prepared = await prepare(problem, "fast");
  const attempt = attemptFrom(prepared.model.settings, "warm", prepared.nominalSolution.best);
  const statusWith = (spoil) =>
    claimed(prepared, Float64Array.from(problem.nominal), attempt, spoil);
  const at = (node, variable) => 21 * node + variable;
  assert.match(statusWith(), /^converged/);
  assert.match(statusWith((z) => z[at(4, 14)] *= 1.03), /^unverified [rv]\.final/);
  assert.match(statusWith((z) => z[at(4, 20)] *= 1.02), /^unverified/);
  assert.match(statusWith((z) => z[at(4, 15)] = NaN), /^unverified/);
});

/** Flies x' = u with the same u throughout a time of 1, in two intervals. */
async function verdictOf(u, { from = 0, to = null, limit = "u <= 100", method = "fast" }) {
  const problem = compileProblem(
    await loadSource({
      time: { guess: 1 },
      states: { x: { initial: from, final: to } },
      controls: { u: {} },
      dynamics: { x: "u" },
      constraints: { limit },
      minimize: "integral(u * t)",
    }),
  );
  const system = buildSystem(problem);
  const flightCheck = new FlightCheck(system, method);
  const none = new Float64Array();
  const rates = [u, u, u].flat().slice(0, 3);
  const points = rates.map((rate, k) =>
    Float64Array.of(from + k / 2 * rates[0], k / 2, rate * k * k / 8, rate, 1)
  );
  const { flight, check } = flightCheck.run(none, onMesh(evenMesh([3]), points));
  return { flight, ...check };
}

async function assertEdge(passes, fails, options) {
  assert.deepEqual([
    (await verdictOf(passes, options)).passed,
    (await verdictOf(fails, options)).passed,
  ], [true, false]);
}

Deno.test("the cost comes from the flight", async () => {
  assertNear((await verdictOf([0, 1, 2], {})).flight.results[0], 2 / 3, 1e-12);
});

Deno.test("a final value must be met within 0.2% of the state's size", () =>
  assertEdge(10.019, 10.021, { to: 10 }));
Deno.test("a limit may be exceeded by 1%", () => assertEdge(5.049, 5.051, { limit: "u <= 5" }));
Deno.test("with the paper's method it is 5%", () =>
  assertEdge(5.24, 5.26, { limit: "u <= 5", method: "paper" }));
Deno.test("a limit that is mostly an offset is measured by the span", () =>
  assertEdge(-10.09, -10.11, { from: 1010, limit: "x >= 1000" }));
Deno.test("a limit of zero allows 0.2% of the largest term", () =>
  assertEdge(-10.019, -10.021, { from: 10, limit: "x >= 0" }));
Deno.test("a moving limit allows 0.2% of the largest term", () =>
  assertEdge(3.005, 3.007, { limit: "x <= 3 * t" }));

Deno.test("a violation between the nodes is seen", async () => {
  // x rises to 1/8 at a quarter of the time, and is back at zero at the middle node.
  const { passed, maxViolation, worst } = await verdictOf([1, -1, -1], { limit: "x <= 0.1" });
  assert.deepEqual([passed, worst], [false, "limit"]);
  assertNear(maxViolation, 0.25, 1e-9);
});

Deno.test("an obstacle that is narrower than a step of the flight is seen", async () => {
  const problem = compileProblem(
    await loadSource({
      time: { guess: 1 },
      states: { x: { initial: 0 } },
      controls: { u: { guess: 1 } },
      dynamics: { x: "u" },
      constraints: { gap: "abs(x - 0.4321) >= 0.0005" },
      minimize: "x",
      solver: { nodes: 3 },
    }),
  );
  const prepared = await prepare(problem, "fast");
  const none = new Float64Array();
  const attempt = coldAttempt(prepared.tools, none, 0);
  attempt.guess.forEach((point, k) => point[0] = k / 2);
  assert.equal(claimed(prepared, none, attempt), "unverified gap");
});

Deno.test("bounds that cross are blamed", async () => {
  const [{ status, worstConstraint }] = await solveBatch({
    extends: "bryson_denham",
    constraints: { crossed: "1 <= u <= -1" },
  }, { backend: "reference" });
  assert.deepEqual([status, worstConstraint], ["infeasible", "crossed"]);
});
