import { solveBatch } from "../../mod.ts";
import { assertConverged, assertNear } from "../support/testing.js";

export async function solve(problem, options) {
  const results = await solveBatch(problem, options);
  assertConverged(results);
  return results[0];
}

/** A move by d in a time T takes u = 6 d (1 − 2 t / T) / T², whose effort is 12 d² / T³. */
export const EFFORT = {
  time: { final: 1 },
  states: { x: { initial: 0, final: 1 }, v: { initial: 0, final: 0 } },
  controls: { u: {} },
  dynamics: { x: "v", v: "u" },
  minimize: "integral(u^2)",
};

export function testFeatures(backend) {
  Deno.test(`${backend}: time in the dynamics, an integral, maximize and a free end`, async () => {
    // x' = t u with the reward x − ½∫u² gives u = t, and so x = 8/3 and a reward of 4/3.
    const { cost, outputs, trajectory } = await solve({
      time: { final: 2 },
      states: { x: { initial: 0 } },
      controls: { u: {} },
      dynamics: { x: "t * u" },
      maximize: "x - 0.5 * integral(u^2)",
      outputs: { both: ["x", "integral(t)"] },
    }, { backend });
    assertNear([cost, outputs["both[0]"], outputs["both[1]"]], [4 / 3, 8 / 3, 2], 0.03);
    assertNear(cost, 4 / 3, 0.002);
    assertNear(trajectory.u, trajectory.t, 0.06, "u");
  });

  Deno.test(`${backend}: an equality of which only one side is a box`, async () => {
    // x goes to 1 at a steady 1/2.
    const { cost } = await solve({
      time: { final: 2 },
      states: { x: { initial: 0, guess: 1 } },
      controls: { u: {} },
      dynamics: { x: "u" },
      constraints: { either: "final(x^2) == 1" },
      minimize: "integral(u^2)",
    }, { backend });
    assertNear(cost, 0.5, 0.0025);
  });

  Deno.test(`${backend}: a path equality between states, and a partly free boundary`, async () => {
    // Along y = 2x the effort is five times that of x alone, which is 1.
    const { cost, trajectory } = await solve({
      time: { final: 1 },
      states: { p: { size: 2, initial: 0, final: [1, null] } },
      controls: { u: { size: 2 } },
      dynamics: { p: "u" },
      constraints: { line: "p[1] == 2 * p[0]" },
      minimize: "integral(dot(u, u))",
    }, { backend });
    assertNear(cost, 5, 0.04);
    assertNear(trajectory["p[1]"].at(-1), 2, 0.005);
  });
}
