import { reaching } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Graph, Node } from "../../problem/graph/graph.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import type { Span } from "../../transcription/formulation/formulation.ts";
import { guardedExcess } from "../../transcription/formulation/guards.ts";
import { polesOf } from "../../transcription/formulation/poles.ts";
import type { Region } from "../../transcription/formulation/placed_regions.ts";
import { type System, timeBoxes } from "../../transcription/formulation/system.ts";
import { Breakpoints } from "../../transcription/mesh/breakpoints.ts";
import { leastDensity } from "../../transcription/mesh/mesh.ts";
import { byPhase, type Trajectory } from "../../transcription/mesh/times.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import { MeanJacobian } from "../../transcription/scaling/mean_jacobian.ts";
import { type Chain, chainOfHessian, chainOfJacobian } from "./chain_rule.ts";

import { Smoother } from "./smoothing.ts";
import { differentiateTwice, type TwiceDifferentiable } from "./twice_differentiable.ts";

/** The least fraction of its radius that a kink has in any phase. */
const LEAST_RADIUS = 1e-4;
/** Where a trigger has to be off, it is off by this fraction of its size, so that the flight does not graze it. */
const EDGE_MARGIN = 2e-4;

/** What an inequality stands for. */
export interface Origin {
  /** The index of the system's condition, or -1 for one that the transcription added. */
  constraint: number;
  /** The name by which the user knows the limit. */
  name?: string;
  /** The variable by whose scale it is measured, if not by the condition's size. */
  variable?: number;
  isEquality?: boolean;
  /** Whether it comes from an equality. Between nodes that can only be kept within a band. */
  isBand?: boolean;

  /** Whether it comes from an equality along the path that reads a control, which being linear cannot even do that. */
  isAlgebraic?: boolean;
  /** For a triggered inequality that has been split: its index, and 0 for itself or 1 + the index of a guard that is false. */
  branch?: [inequality: number, option: number];
}

/** sign × (variable − value) ≤ 0 */
export interface Bound extends Origin, Span {
  variable: number;
  sign: number;
  value: Node;
}

export type Inequalities = TwiceDifferentiable & { origins: (Origin & Span)[] };

/** A function that is evaluated inside intervals. */
export interface Chained extends TwiceDifferentiable {
  chainJacobian: Chain;
  chainHessian: Chain;
}

/** What an interval integrates, and the inequalities at its samples. */
export interface Flow {
  /** The derivative of each state with respect to normalised time. */
  rates: Chained;
  atSamples: Inequalities & Chained;
  /** For each state and then each of `atSamples`, the variables that it depends on. */
  reads: number[][];
}

export interface PhaseEquations extends Flow {
  /** The inequalities at a node, other than bounds. */
  atNodes: Inequalities;
  /** The jump into the phase, as a flow whose rates are the change of each state. */
  jump: Flow;
}

/** A system's functions as the interior-point solver needs them: smooth, in f64 and in the user's units. */
export class Equations {
  readonly phases: PhaseEquations[];
  readonly cost: TwiceDifferentiable;
  readonly bounds: Bound[];
  readonly breakpoints: Breakpoints;
  /** The value of each bound; each variable's initial and final value, or NaN; and `time.step`. */
  readonly computeLimits: Compiled;
  #kinkSizes: MeanJacobian;
  #kinkOfPart: number[];
  #kinkLengths: Compiled;
  #readsStates: boolean[];

  /** With `splitsTriggers`, a triggered inequality has a row for each way of meeting it, of which an interval imposes one. */
  constructor(readonly system: System, splitsTriggers: boolean = false) {
    this.breakpoints = new Breakpoints(system.problem);
    const { graph: g, problem, variables, conditions, inequalities, regions, states } = system;
    // These inputs are in the order in which the method `given` lays them out.
    let next = problem.varied.length;
    const [sizes, spacings] = [conditions, problem.phases].map((list) =>
      list.map(() => g.input("given", next++))
    );
    const smoother = new Smoother(g, next);
    const width = variables.length;
    const compile = (roots: Node[]): TwiceDifferentiable =>
      differentiateTwice(smoother.graph, smoother.copy(roots), width);
    const rows = (list: (Origin & Span & { excess: Node })[]): Inequalities => (
      { ...compile(list.map(({ excess }) => excess)), origins: list }
    );
    const originOf = ({ inequality, axes, phase, at, name }: Region): Origin & Span => {
      const constraint = inequalities[inequality]?.constraint ?? -1;
      return {
        constraint,
        name: name ?? conditions[constraint]?.name,
        variable: axes[0].index,
        phase,
        at,
      };
    };
    const moving = inequalities
      .map((one, i) => ({
        ...one,
        excess: guardedExcess(system, one, sizes, spacings[one.phase]),
        region: regions.find(({ inequality }) => inequality === i),
        name: conditions[one.constraint].name,
        isBand: conditions[one.constraint].equal && one.guards.length === 0,
        isAlgebraic: conditions[one.constraint].equal && one.guards.length === 0 &&
          one.at === "path" && pointsRead([one.excess]).some((i) => i >= states),
        // Where one side is a region, as in x² = 1, the other is an inequality of its own.
        isEquality: conditions[one.constraint].equal && one.guards.length === 0 &&
          !regions.some(({ inequality }) =>
            inequalities[inequality]?.constraint === one.constraint
          ),
      }))
      .flatMap((one, i): (typeof one & Origin)[] =>
        !splitsTriggers || one.guards.length === 0 || one.at !== "path" ? [one] : [
          { ...one, excess: inequalities[i].excess, branch: [i, 0] },
          ...one.guards.map((guard, n): typeof one & Origin => ({
            ...one,
            constraint: guard,
            excess: g.sub(g.times(EDGE_MARGIN, sizes[guard]), conditions[guard].difference),
            branch: [i, 1 + n],
          })),
        ]
      )
      .filter(({ excess }) => pointsRead([excess]).length > 0);

    this.phases = system.rates.map((rates, phase) => {
      const own = moving.filter((one) => one.phase === phase);
      const changes = system.jumps[phase].map((value, i) => g.sub(value, g.input("point", i)));
      const dilated = rates.map((rate) => g.mul(g.input("point", width - 1), rate));
      // A convex set of controls that holds at two nodes holds on the line between them.
      const sampled = own.filter(({ region, at }) =>
        at === "path" && !region?.axes.every(({ index }) => index >= states)
      );
      return {
        ...flowOf(compile(dilated), rows(sampled), width),
        atNodes: rows([
          // At a node, the two sides of an equality are one row.
          ...own.filter(({ region, constraint, isEquality }, i) =>
            !region && !(isEquality && constraint === own[i - 1]?.constraint)
          ),
          ...regions.flatMap((region) =>
            region.kind === "box" || region.phase !== phase
              ? []
              : [{ ...originOf(region), excess: excessOf(g, region) }]
          ),
        ]),
        jump: flowOf(compile(changes), rows([]), width),
      };
    });
    this.cost = compile([system.cost]);
    this.bounds = [...regions, ...timeBoxes(system)].flatMap((region) =>
      boundsOf(g, region).map((bound) => ({ ...originOf(region), ...bound }))
    );
    const isBounded = (pole: Bound): boolean =>
      this.bounds.some(({ variable, sign, phase, at }) =>
        variable === pole.variable && sign === pole.sign && phase === pole.phase && at === "path"
      );
    // No flight can pass a pole, but Runge-Kutta steps can, as past burn-out.
    const poles = polesOf(system).map((pole): Bound => ({
      ...pole,
      constraint: -1,

      at: "path",
    }));
    this.bounds.push(...poles.filter((pole) => !isBounded(pole)));
    const free = g.constant(NaN);
    this.computeLimits = compileJs([
      ...this.bounds.map(({ value }) => value),
      ...variables.flatMap(({ initial, final }) => [initial ?? free, final ?? free]),
      ...problem.time.step ?? [],
    ]);
    this.#kinkSizes = new MeanJacobian(system, [smoother.kinks.flat()]);
    this.#kinkLengths = compileJs(
      smoother.kinks.map((parts) => system.graph.apply("norm", ...parts)),
    );
    this.#readsStates = smoother.kinks.map((parts) => pointsRead(parts).some((i) => i < states));
    this.#kinkOfPart = smoother.kinks.flatMap((parts, kink) => parts.map(() => kink));
  }

  /**
   * For each phase, the array that the functions read as `given`: the parameters, the size of each condition, the normalised
   * time between two samples of each phase, and then ε and c for each kink. A kink ‖x‖ becomes
   * √(‖x‖² + ε²) − c, with
   *
   *     ε = rounding × how far x moves when a variable moves by its scale,   c = √(m² + ε²) − m,
   *
   * where m is the least ‖x‖ on the trajectory. So the rounded norm is exact there, even if that is far from
   * the kink, as at a planet's radius. A kink that reads a state has a smaller ε in a phase where it stays small.
   */
  given(
    parameters: Float64Array,
    points: Trajectory,
    { scales, sizes }: Scaling,
    samples: number,
    rounding: number,
  ): Float64Array[] {
    const mesh = points.mesh;
    const spacings = mesh.counts.map((_, phase) => 1 / (leastDensity(mesh, phase) * samples));
    const known = Float64Array.of(...parameters, ...sizes, ...spacings);
    const radii = Array<number>((this.#kinkOfPart.at(-1) ?? -1) + 1).fill(0);
    const derivatives = this.#kinkSizes.at(known, points);
    this.#kinkSizes.entries.forEach(({ row, column }, e) => {
      const kink = this.#kinkOfPart[row];
      radii[kink] = Math.max(radii[kink], rounding * derivatives[e] * scales[column]);
    });
    const lengths = new Float64Array(radii.length);
    const phases = byPhase(points).map((own) => {
      const shortest = radii.map(() => Infinity);
      const longest = radii.map(() => 0);
      for (const point of own) {
        this.#kinkLengths(lengths, known, point);
        lengths.forEach((length, kink) => {
          if (length < shortest[kink]) shortest[kink] = length;
          if (length > longest[kink]) longest[kink] = length;
        });
      }
      return { shortest, longest };
    });
    return phases.map(({ shortest, longest }) =>
      Float64Array.of(
        ...known,
        ...radii.flatMap((whole, kink) => {
          const ratio = longest[kink] / Math.max(...phases.map((other) => other.longest[kink]));
          const radius = this.#readsStates[kink] && ratio < 1
            ? whole * Math.max(ratio, LEAST_RADIUS)
            : whole;
          return [radius, radius ** 2 / (Math.hypot(shortest[kink], radius) + shortest[kink]) || 0];
        }),
      )
    );
  }
}

function flowOf(rates: TwiceDifferentiable, atSamples: Inequalities, width: number): Flow {
  const shape = { states: rates.size, width };
  const { rows, columns } = atSamples.jacobian;
  const chained = <F extends TwiceDifferentiable>(f: F): F & Chained => ({
    ...f,
    chainJacobian: chainOfJacobian(f.jacobian.pattern, shape),
    chainHessian: chainOfHessian(f.hessian.pattern, shape),
  });
  const reads = [
    ...Array.from({ length: rates.size }, (_, i) => [i]),
    ...atSamples.origins.map((_, c) => columns.filter((_, e) => rows[e] === c)),
  ].map((variables) => reaching(variables, rates.jacobian.pattern));
  return { rates: chained(rates), atSamples: chained(atSamples), reads };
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
 * The simple bounds that a region implies. A ball has those of a box round it, and a cone the plane through
 * its apex. They keep a step from going far where the linearised ball or cone would let it.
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
