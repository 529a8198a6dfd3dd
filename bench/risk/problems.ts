/** Problems with known probabilities of failure. The first and the third are from TNO's reliability problem set. */
import type { ProblemDefinition } from "../../lib/problem/language/definition.ts";

export interface Known {
  problem: ProblemDefinition;
  probability: number;
}

/** A cart that must be steered to `margin`, a formula of standard normal inputs `p`. It fails where it ends below zero. */
export function cartTo(margin: string, inputs: number): ProblemDefinition {
  return {
    parameters: { p: Array(inputs).fill(0) },
    time: { final: 1 },
    states: { x: { initial: 0, final: margin } },
    controls: { u: {} },
    dynamics: { x: "u" },
    minimize: "integral(u^2)",
    outputs: { end: "x" },
    dispersions: { p: { normal: { sigma: 1 } } },
    requirements: { ahead: "end >= 0" },
    solver: { nodes: 3 },
  };
}

export const PUBLISHED: Record<string, Known> = {
  four_branches: {
    problem: cartTo(
      "min(3 + 0.1 * (p[0] - p[1])^2 - abs(p[0] + p[1]) / sqrt(2), 7 / sqrt(2) - abs(p[0] - p[1]))",
      2,
    ),
    probability: 2.2228e-3,
  },
  plane: {
    problem: cartTo(`5 * sqrt(10) - dot(p, [${Array(10).fill(1)}])`, 10),
    probability: 2.8665e-7,
  },
  paraboloid: {
    problem: cartTo("0.1 * (dot(p, p) - p[0]^2) - 4.5 - p[0]", 100),
    probability: 3.77e-4,
  },
};
