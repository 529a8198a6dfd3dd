import { inPattern, jacobian, type Pattern, unionOf } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import type { System } from "../formulation/system.ts";
import { byPhase, timeFractions, type Trajectory } from "../mesh/times.ts";

/**
 * Reports the mean size of some expressions over the nodes of a trajectory. There is one list of them, or one
 * for each phase, and then a phase counts by its share of the time.
 */
export class MeanValues {
  #compiled: Compiled[];
  #values: Float64Array;

  constructor(readonly system: System, lists: Node[][]) {
    this.#compiled = lists.map((nodes) => compileJs(nodes));
    this.#values = new Float64Array(lists[0].length);
  }

  /**
   * A guess is often made of round angles, at which a cosine is 6e-17 in place of zero. With
   * `dropsRounding`, a mean that a change of the points in their twelfth digit doubles is zero.
   */
  at(parameters: Float64Array, points: Trajectory, dropsRounding: boolean = false): number[] {
    if (dropsRounding) {
      const moved = this.at(
        parameters,
        points.map((point) => point.map((value) => value * (1 + 1e-12))),
      );
      return this.at(parameters, points).map((mean, e) => moved[e] > 2 * mean ? 0 : mean);
    }
    const values = this.#values;
    const means = new Array<number>(values.length).fill(0);
    const { problem } = this.system;
    if (values.length === 0) return means;
    const isWhole = this.#compiled.length === 1;
    const phaseFractions = isWhole ? [1] : timeFractions(problem, points);
    (isWhole ? [points] : byPhase(problem, points)).forEach((own, phase) => {
      const compiled = this.#compiled[phase];
      const share = phaseFractions[phase] / own.length;
      for (const point of own) {
        compiled(values, parameters, point);
        for (let e = 0; e < values.length; e++) {
          if (Number.isFinite(values[e])) means[e] += share * Math.abs(values[e]);
        }
      }
    });
    return means;
  }
}

/** The same for the entries of a sparse Jacobian. */
export class MeanJacobian extends MeanValues {
  readonly entries: Pattern;
  /** For each list, its entries. */
  readonly nodes: Node[][];
  /** For each entry, the one with its row and column swapped, or -1. */
  readonly mirrors: number[];

  constructor(system: System, lists: Node[][]) {
    const { graph, variables } = system;
    const jacobians = lists.map((rows) => jacobian(graph, rows, variables.length));
    const entries = unionOf(jacobians);
    const nodes = jacobians.map((own) => inPattern(graph, own, entries));
    super(system, nodes);
    const places = new Map(entries.map(({ row, column }, e) => [`${row} ${column}`, e]));
    this.entries = entries;
    this.nodes = nodes;
    this.mirrors = entries.map(({ row, column }) => places.get(`${column} ${row}`) ?? -1);
  }
}
