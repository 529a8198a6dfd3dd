import { affine } from "../../problem/graph/affine.ts";
import { evaluate, inOrder } from "../../problem/graph/walk.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { simulationOf } from "../../problem/language/simulation.ts";
import { convergedRows, pick, type Runs } from "./runs.ts";

/**
 * Values straddle a jump if the gap across it is below this fraction of a turn, and their widest gap elsewhere is
 * `wider` times as wide, and at least `least` of a turn.
 */
const GAPS = { across: 1 / 4, wider: 2, least: 1 / 20 };

/** Warns of each output that comes from atan2, and whose values lie on both sides of its jump of a full turn. */
export function wrappedAngles(problem: Problem, runs: Runs): string[] {
  const { outputs, graph, nominal, functionals } = simulationOf(problem)?.vehicle ?? problem;
  const rows = convergedRows(runs);
  return outputs.flatMap(({ name, node }) => {
    const along = functionals.readBy([node]).flatMap((one) =>
      one.kind === "peak" || one.kind === "trough" ? one.nodes : []
    );
    if (!inOrder([node, ...along]).some(({ op }) => op === "atan2")) return [];
    const factors = [...affine(graph, node).terms].flatMap(([{ op }, factor]) =>
      op === "atan2" ? evaluate([factor], nominal) : []
    );
    const turns = (factors.length > 0 ? factors : [1, 180 / Math.PI]).map((factor) =>
      2 * Math.PI * Math.abs(factor)
    );
    const values = pick(runs.columns.get(name)!, rows).filter(Number.isFinite).sort();
    const widest = values.reduce(
      (most, value, i) => Math.max(most, value - (values[i - 1] ?? value)),
      0,
    );
    const turn = turns.find((turn) => {
      const across = turn - (values.at(-1)! - values[0]);
      return across > -1e-9 * turn && across < GAPS.across * turn &&
        widest > Math.max(GAPS.wider * across, GAPS.least * turn);
    });
    return turn === undefined
      ? []
      : `The output ${name} is an angle whose values lie on both sides of a jump of ${+turn
        .toPrecision(
          4,
        )}, so its mean, spread and bounds are not those of the directions. Measure it from the middle of its scatter, as atan2(-y, -x) does from the opposite direction.`;
  });
}
