/** Writes a problem of one phase as plain data, from which generated.py builds its functions for Fatrop and IPOPT. */
import { InputError } from "../../lib/errors.ts";
import type { Node } from "../../lib/problem/graph/graph.ts";
import { Hoister } from "../../lib/problem/graph/precision.ts";
import { evaluate, inOrder, pointsRead } from "../../lib/problem/graph/walk.ts";
import type { SetUp } from "../../lib/solver/nominal/set_up.ts";
import { scalingAfter } from "../../lib/solver/starts/scp_starts.ts";
import type { Region } from "../../lib/transcription/formulation/placed_regions.ts";
import { type System, timeBoxes } from "../../lib/transcription/formulation/system.ts";

/** A smooth `excess <= 0` of order one, and where it is imposed. */
interface Limit {
  excess: Node;
  isAtNodes: boolean;
  isBetween: boolean;
  isAtEnd: boolean;
}

/** Why the peers cannot take a problem, if they cannot. */
export function refusal(
  { system: { problem, inequalities }, isInteriorPointOnly }: SetUp,
): string | undefined {
  if (problem.phases.length > 1) return "it has phases";
  if (inequalities.some(({ guards }) => guards.length > 0)) return "it has triggers";
  if (inequalities.some(({ at }) => at === "initial")) return "it has conditions at its start";
  if (isInteriorPointOnly || problem.time.step) return "it needs more than an even mesh";
}

/**
 * The peers get Softland's formulation, mesh, Runge-Kutta steps and scales. A case is the constants of the functions,
 * followed by the least and the most of each variable at each node.
 */
export function generated(
  setUp: SetUp,
  cases: Float64Array[],
): { problem: object; cases: number[][] } {
  const { system, model, nominalSolution: { best, parameters } } = setUp;
  const reason = refusal(setUp);
  if (reason) {
    throw new InputError(`The peers do not take this problem, since ${reason}.`);
  }
  const { scales, sizes, cost } = scalingAfter(best);
  const limits = limitsOf(system, scales, sizes);
  const hoister = new Hoister(system.graph);
  const roots = hoister.hoist([
    system.graph.times(1 / cost, system.cost),
    ...system.rates[0],
    ...limits.map(({ excess }) => excess),
  ]);
  const order = inOrder(roots);
  const places = new Map(order.map((node, i) => [node, i]));
  const constants = evaluate(hoister.constants, parameters);
  const along = best.points.map((point) => evaluate(order, constants, point));
  const operations = order.map(({ op, args, value }, i) => ({
    op: typeof op === "string" ? op : op.kind,
    args: args.map((arg) => places.get(arg)),
    value,
    // JSON has no infinity.
    column: typeof op !== "string" && op.kind === "gather"
      ? [...op.rows.numbers].filter((_, at) => at % op.rows.width === op.column).map(finite)
      : undefined,
    size: op === "norm" ? Math.max(...along.map((values) => values[i])) : undefined,
  }));
  const indices = roots.map((root) => places.get(root));
  // A row that follows from the others would leave the peers' matrices singular, so that final value is left free.
  const implied = model.dependentRows.map((row) => row % system.states);
  const fixedAtEnd = [...system.variables.keys()].filter((i) => system.variables[i].final);
  return {
    problem: {
      operations,
      constants: constants.length,
      states: system.states,
      nodes: best.points.length,
      steps: best.steps,
      scales,
      cost: indices[0],
      rates: indices.slice(1, 1 + system.states),
      limits: limits.map(({ excess, isAtNodes, isBetween, isAtEnd }, i) => ({
        excess: indices[1 + system.states + i],
        at_nodes: isAtNodes,
        between: isBetween,
        at_end: isAtEnd && !pointsRead([excess]).every((j) => fixedAtEnd.includes(j)),
      })),
    },
    cases: cases.map((one) =>
      [
        ...evaluate(hoister.constants, one),
        ...boundsOf(system, best.points.length, one, implied),
      ].map(finite)
    ),
  };
}

function finite(value: number): number {
  return Math.max(-1e300, Math.min(1e300, value));
}

/** A box is a bound at the nodes, and a convex set of controls holds between them by itself. */
function limitsOf(system: System, scales: number[], sizes: number[]): Limit[] {
  const { graph: g, inequalities, regions, states } = system;
  const ofRegion = (region: Region, size: number): Limit[] =>
    smoothExcesses(system, region).map((excess) => ({
      excess: g.times(1 / size, excess),
      isAtNodes: region.at === "path" && region.kind !== "box",
      isBetween: region.at === "path" && region.axes.some(({ index }) => index < states),
      isAtEnd: region.kind !== "box",
    }));
  return [
    ...regions.flatMap((region) => ofRegion(region, scales[region.axes[0].index])),
    ...inequalities.flatMap(({ excess, constraint, at }, i) =>
      regions.some(({ inequality }) => inequality === i) || pointsRead([excess]).length === 0
        ? []
        : {
          excess: g.times(1 / sizes[constraint], excess),
          isAtNodes: at === "path",
          isBetween: at === "path",
          isAtEnd: true,
        }
    ),
  ];
}

/** Near the region's surface, each is the distance beyond it. */
function smoothExcesses({ graph: g }: System, region: Region): Node[] {
  const offsets = region.axes.map(({ index, centre }) => g.sub(g.input("point", index), centre));
  const [first, ...others] = offsets;
  if (region.kind === "box") {
    const { below, above } = region;
    return [...below ? [g.sub(below, first)] : [], ...above ? [g.sub(first, above)] : []];
  }
  if (region.kind === "ball") {
    const { radius } = region;
    return [g.div(g.sub(g.dot(offsets, offsets), g.mul(radius, radius)), g.times(2, radius))];
  }
  return [g.sub(
    g.mul(g.apply("cos", region.angle), g.apply("norm", ...others)),
    g.mul(g.apply("sin", region.angle), g.times(region.sign, first)),
  )];
}

function boundsOf(
  system: System,
  nodes: number,
  parameters: Float64Array,
  freed: number[],
): number[] {
  const { variables, regions } = system;
  const [low, high] = [-Infinity, Infinity].map((bound) =>
    Array.from({ length: nodes }, () => variables.map(() => bound))
  );
  const valueOf = (node: Node): number => evaluate([node], parameters)[0];
  for (const region of [...regions, ...timeBoxes(system)]) {
    if (region.kind !== "box") continue;
    const [{ index, centre }] = region.axes;
    const least = region.below ? valueOf(centre) + valueOf(region.below) : -Infinity;
    const most = region.above ? valueOf(centre) + valueOf(region.above) : Infinity;
    for (let k = region.at === "final" ? nodes - 1 : 0; k < nodes; k++) {
      low[k][index] = Math.max(low[k][index], least);
      high[k][index] = Math.min(high[k][index], most);
    }
  }
  variables.forEach(({ initial, final }, i) => {
    if (initial) low[0][i] = high[0][i] = valueOf(initial);
    if (final && !freed.includes(i)) low[nodes - 1][i] = high[nodes - 1][i] = valueOf(final);
  });
  return [...low, ...high].flat();
}
