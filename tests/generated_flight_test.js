import assert from "node:assert/strict";
import { plainFlights } from "./support/plain_flight.ts";
import { stepEquations } from "../lib/flight/integration/compiled_flight.ts";
import { emitRun } from "../lib/flight/integration/integrator.ts";
import { Propagator } from "../lib/flight/integration/propagator.ts";
import { ARCTANGENTS, arctangentSource } from "../lib/problem/graph/arctangent.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { uniform } from "../lib/base/numbers/random.ts";
import { FlightCheck } from "../lib/flight/check/check.ts";
import { Guesser } from "../lib/transcription/formulation/guess.ts";
import { buildSystem } from "../lib/transcription/formulation/system.ts";
import { assertNear } from "./support/testing.js";

Deno.test("the arctangent in line is Math.atan2, to its last digits and at its edges", () => {
  const own = new Function("ARCTANGENTS", "y", "x", `${arctangentSource("a", "y", "x")} return a;`)
    .bind(null, ARCTANGENTS);
  const draw = (...keys) => (uniform(...keys) - 0.5) * 10 ** (6 * uniform(...keys, 1) - 3);
  for (let i = 0; i < 100_000; i++) {
    const y = draw(i, 0);
    const x = draw(i, 1);
    const angle = Math.atan2(y, x);
    assertNear(own(y, x), angle, 4 * Number.EPSILON * Math.abs(angle));
  }
  const edges = [0, -0, 1, -1, Infinity, -Infinity, NaN];
  for (const y of edges) {
    for (const x of edges) assert.equal(own(y, x), Math.atan2(y, x), `${[y, x]}`);
  }
});

const waves = Array.from({ length: 150 }, (_, i) => `cos(${i + 1} * x + v) / ${(i + 9) ** 2}`);
const WAVY = {
  time: { final: 1 },
  states: { x: { initial: 0, final: 1 }, v: { initial: 1 } },
  controls: { u: {} },
  dynamics: { x: "v", v: `u + ${waves.join(" + ")}` },
  constraints: { speed: "v <= 2" },
  minimize: "integral(u^2)",
};
const ROLLED = "for (let s = 0; s < 3; s++)";

for (const [input, isRolled] of [["landing", false], [WAVY, true]]) {
  const name = isRolled ? "with its stages in a loop" : "unrolled";
  Deno.test(`the generated flight, ${name}, is the plain one and no less strict`, async () => {
    const problem = compileProblem(await loadSource(input));
    const system = buildSystem(problem);
    const parameters = Float64Array.from(problem.nominal);
    assert.equal(emitRun(stepEquations(problem, 0), [], 1).includes(ROLLED), isRolled);
    const points = new Guesser(system).perturbed(parameters, system.variables.map(() => 0.05), 3);
    const request = new FlightCheck(system, "fast").request(parameters, points);
    const own = new Propagator(problem).fly(request);
    const plain = plainFlights(problem)({ ...request, steps: 2048 });
    for (const key of ["end", "highest"]) {
      const tolerance = key === "end" ? 1e-6 : 2e-4;
      plain[key].forEach((value, i) =>
        assertNear(own[key][i], value, tolerance * (1 + Math.abs(value)), key)
      );
    }
    // A smaller size is a smaller tolerance.
    for (const [key, sign] of [["term", 1], ["lowest", -1]]) {
      plain[key].forEach((value, i) => {
        const shortfall = sign * (value - own[key][i]);
        assert.ok(shortfall > -1e-6 && shortfall < 0.05 * Math.abs(value) + 1e-3, `${key} ${i}`);
      });
    }
  });
}
