import { pointAtStart } from "../../problem/derived/remainder.ts";
import type { Node, Operation } from "../../problem/graph/graph.ts";
import { fold, pointsRead, substitute } from "../../problem/graph/walk.ts";
import type { Planner } from "../planning/planner.ts";

/**
 * What guidance knows of the flight so far. A re-plan joins this to the rest of the flight, so both must
 * use the navigated states and the planner's parameters, not the true ones. Otherwise a constant bias
 * would not cancel in `final(x) - initial(x)`, or between a past peak and a later one.
 */
export class FlightRecord {
  /**
   * For each integral, peak and trough in the planner's cost: its index in the planner's and vehicle's
   * `point`.
   */
  #gathered: { planned: number; flown: number }[];

  /**
   * This adds functionals to the vehicle's problem, so it must run before the vehicle's equations are
   * compiled.
   */
  constructor(readonly planner: Planner) {
    const { objective, functionals } = planner.problem;
    const { vehicle } = planner.simulation;
    this.#gathered = pointsRead([objective]).flatMap((planned) => {
      const one = functionals.list[planned - functionals.first];
      if (one === undefined || one.kind === "mark") return [];
      const { value } = vehicle.functionals.add({
        kind: one.kind,
        nodes: asSeen(planner, one.nodes),
      });
      return { planned, flown: value };
    });
  }

  /** The planner's `point`, from the vehicle's at the start and now, each with its navigation noise. */
  pointAt(
    parameters: Float64Array,
    start: { point: Float64Array; noise: Float64Array },
    now: { point: Float64Array; noise: Float64Array },
  ): Float64Array {
    const { problem, navigation } = this.planner;
    const [seenAtStart, seenNow] = [start, now].map(({ point, noise }) => {
      const seen = point.slice(0, problem.functionals.first);
      seen.set(navigation.see(parameters, point, noise));
      return seen;
    });
    const point = pointAtStart(problem, seenAtStart);
    point.set(seenNow);
    for (const { planned, flown } of this.#gathered) point[planned] = now.point[flown];
    return point;
  }
}

/** Copies planner expressions into the vehicle's graph, reading the states through noise-free navigation. */
function asSeen({ problem, known, simulation: { vehicle, seen } }: Planner, nodes: Node[]): Node[] {
  const { graph } = vehicle;
  const states = substitute(graph, seen, ({ op }) => op === "weight" ? graph.zero : undefined);
  const entry = (i: number): Node => states[i] ?? graph.input("point", i);
  return fold<Node>(nodes, (node, args) => {
    const { op, value } = node;
    if (op === "constant") return graph.constant(value);
    if (op === "given") {
      return known.includes(value)
        ? graph.input(op, value)
        : graph.constant(problem.nominal[value]);
    }
    if (op !== "point") return graph.apply(op as Operation, ...args);
    const mark = problem.functionals.of(node);
    return mark?.kind === "mark"
      ? vehicle.functionals.at(mark, [entry(mark.variable)])[0]
      : entry(value);
  });
}
