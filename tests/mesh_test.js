import assert from "node:assert/strict";
import { Propagator } from "../lib/flight/integration/propagator.ts";
import { loadSource } from "../lib/problem/language/load.ts";
import { compileProblem } from "../lib/problem/language/problem.ts";
import { locate, meshWith } from "../lib/transcription/mesh/mesh.ts";
import { assertNear } from "./support/testing.js";

const UNEVEN = [2, 4, 4];

Deno.test("a mesh knows the places and weights of uneven nodes, phase by phase", () => {
  const mesh = meshWith([UNEVEN, [1]]);
  assert.deepEqual(mesh.places, [0, 0.5, 0.75, 1, 0, 1]);
  assert.deepEqual(mesh.weights, [0.25, 0.375, 0.25, 0.125, 0.5, 0.5]);
  assert.deepEqual([locate(mesh, 0, 0.625), locate(mesh, 1, 0.25)], [[1, 0.5], [4, 0.25]]);
});

Deno.test("a flight follows an uneven mesh", async () => {
  const problem = compileProblem(
    await loadSource({
      time: { final: 2 },
      states: { x: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "u" },
      minimize: "integral(x)",
    }),
  );
  const mesh = meshWith([UNEVEN]);
  // With u = t over a time of 2, x = t² / 2.
  const { end, finalTime, results } = new Propagator(problem).fly({
    parameters: new Float64Array(),
    nodes: mesh.places.map((place) => Float64Array.of(2 * place ** 2, 2 * place, 2)),
    firstControl: 1,
    mesh,
    steps: 8,
    accuracy: 1e-7,
  });
  assertNear([end[0], finalTime, results[0]], [2, 2, 8 / 6], 1e-12);
});
