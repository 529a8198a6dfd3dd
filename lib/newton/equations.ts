import { type Compiled, compileJs } from "../graph/emit_js.ts";
import type { Graph, Node } from "../graph/graph.ts";
import { pointsRead } from "../graph/walk.ts";
import { MeanJacobian } from "../scaling/mean_jacobian.ts";
import type { Region } from "../transcription/regions.ts";
import { type System, timeBoxes, type Trajectory } from "../transcription/system.ts";
import { Smoother } from "./smoothing.ts";
import { differentiateTwice, type TwiceDifferentiable } from "./twice_differentiable.ts";

/** What an inequality stands for. */
export interface Origin {
  /** The index of the problem's constraint, or -1 for one that the transcription added. */
  constraint: number;
  /** The variable by whose scale it is measured, if not by the constraint's size. */
  variable?: number;
  /** Whether it holds at the last node only. */
  isFinal?: boolean;
  /** Whether it is an equality, or between nodes one side of the band round one. */
  isEquality?: boolean;
}

/** sign × (variable − value) ≤ 0 */
export interface Bound extends Origin {
  variable: number;
  sign: number;
  value: Node;
}

/** A system's functions as Newton's method needs them: smooth, in f64 and in the user's units. */
export class Equations {
  /** The derivative of each state with respect to normalised time. */
  readonly rates: TwiceDifferentiable;
  readonly cost: TwiceDifferentiable;
  /** The inequalities at a node, other than bounds, and those at a sample between two nodes. */
  readonly atNodes: TwiceDifferentiable & { origins: Origin[] };
  readonly atSamples: TwiceDifferentiable & { origins: Origin[] };
  readonly bounds: Bound[];
  /** The value of each bound; each variable's initial and final value, or NaN; and `time.step`. */
  readonly computeLimits: Compiled;
  #kinkSizes: MeanJacobian;
  #kinkOfPart: number[];

  constructor(readonly system: System) {
    const { graph: g, problem, variables, inequalities, regions } = system;
    const smoother = new Smoother(g, problem.varied.length), width = variables.length;
    const compile = (roots: Node[]): TwiceDifferentiable =>
      differentiateTwice(smoother.graph, smoother.copy(roots), width);
    const rows = (list: (Origin & { excess: Node })[]): Equations["atNodes"] => ({
      ...compile(list.map(({ excess }) => excess)),
      origins: list,
    });
    const originOf = ({ inequality, axes, isFinal }: Region): Origin => ({
      constraint: inequalities[inequality]?.constraint ?? -1,
      variable: axes[0].index,
      isFinal,
    });
    const moving = inequalities
      .map((one, i) => ({
        ...one,
        region: regions.find(({ inequality }) => inequality === i),
        isEquality: problem.constraints[one.constraint].equal,
      }))
      .filter(({ excess }) => pointsRead([excess]).length > 0);

    this.rates = compile(system.rates.map((rate) => g.mul(g.input("point", width - 1), rate)));
    this.cost = compile([system.cost]);
    this.atNodes = rows([
      ...moving.filter(({ region, constraint }, i) =>
        !region && constraint !== moving[i - 1]?.constraint
      ),
      ...regions.flatMap((region) =>
        region.kind === "box" ? [] : [{ ...originOf(region), excess: excessOf(g, region) }]
      ),
    ]);
    // A convex set of controls that holds at two nodes holds on the line between them.
    this.atSamples = rows(
      moving.filter(({ region }) => !region?.axes.every(({ index }) => index >= system.states)),
    );
    this.bounds = [...regions, ...timeBoxes(system)].flatMap((region) =>
      boundsOf(g, region).map((bound) => ({ ...originOf(region), ...bound }))
    );
    const free = g.constant(NaN);
    this.computeLimits = compileJs([
      ...this.bounds.map(({ value }) => value),
      ...variables.flatMap(({ initial, final }) => [initial ?? free, final ?? free]),
      ...problem.time.step ?? [],
    ]);
    this.#kinkSizes = new MeanJacobian(system, smoother.kinks.flat());
    this.#kinkOfPart = smoother.kinks.flatMap((parts, kink) => parts.map(() => kink));
  }

  /** For each kink, how far its argument moves when the variables move by their scales. */
  kinkSizes(parameters: Float64Array, points: Trajectory, scales: number[]): number[] {
    const sizes = Array<number>((this.#kinkOfPart.at(-1) ?? -1) + 1).fill(0);
    const derivatives = this.#kinkSizes.at(parameters, points);
    this.#kinkSizes.entries.forEach(({ row, column }, e) => {
      const kink = this.#kinkOfPart[row];
      sizes[kink] = Math.max(sizes[kink], derivatives[e] * scales[column]);
    });
    return sizes;
  }
}

/** For a ball (‖y‖² / r − r) / 2, which has no kink. For a cone ‖y‖ cos α − x sin α. */
function excessOf(g: Graph, region: Exclude<Region, { kind: "box" }>): Node {
  const parts = region.axes.map(({ index, centre }) => g.sub(g.input("point", index), centre));
  if (region.kind === "ball") {
    const { radius } = region;
    return g.times(0.5, g.sub(g.apply("ratio", g.dot(parts, parts), radius), radius));
  }
  return g.sub(
    g.mul(g.apply("cos", region.angle), g.apply("norm", ...parts.slice(1))),
    g.mul(g.apply("sin", region.angle), g.times(region.sign, parts[0])),
  );
}

/**
 * A box is its bounds. A ball has those of the box round it, and a cone the plane through its apex,
 * which keep a step from going far where the linearised ball or cone would let it.
 */
function boundsOf(g: Graph, region: Region): Pick<Bound, "variable" | "sign" | "value">[] {
  const [first] = region.axes;
  if (region.kind === "cone") {
    // A dispersed angle may pass 90 degrees, and then that plane is infinitely far.
    const isObtuse = g.apply("above", g.zero, g.apply("cos", region.angle));
    const shift = g.times(-region.sign, g.div(isObtuse, g.sub(g.one, isObtuse)));
    return [{ variable: first.index, sign: -region.sign, value: g.add(first.centre, shift) }];
  }
  const sides = region.kind === "box"
    ? [region.below, region.above]
    : [g.times(-2, region.radius), g.times(2, region.radius)];
  return region.axes.flatMap(({ index, centre }) =>
    sides.flatMap((side, i) =>
      side ? [{ variable: index, sign: 2 * i - 1, value: g.add(centre, side) }] : []
    )
  );
}
