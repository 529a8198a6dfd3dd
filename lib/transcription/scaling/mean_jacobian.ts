import { inPattern, jacobian, type Pattern, unionOf } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import type { System } from "../formulation/system.ts";
import { byPhase, onMesh, timeFractions, type Trajectory } from "../mesh/times.ts";

/**
 * The mean absolute value of some expressions over the nodes of a trajectory. With one list of expressions
 * for each phase, a phase is weighted by its fraction of the time.
 */
export class MeanValues {
  #compiled: Compiled[];
  #values: Float64Array;

  constructor(readonly system: System, lists: Node[][]) {
    this.#compiled = lists.map((nodes) => compileJs(nodes));
    this.#values = new Float64Array(lists[0].length);
  }

  /**
   * A guess is often made of round angles, at which a cosine is 6e-17 in place of zero. With `dropsRounding`,
   * a mean is taken as zero if it doubles when the points change in their twelfth digit.
   */
  at(parameters: Float64Array, points: Trajectory, dropsRounding: boolean = false): number[] {
    if (dropsRounding) {
      const moved = this.at(
        parameters,
        onMesh(points.mesh, points.map((point) => point.map((value) => value * (1 + 1e-12)))),
      );
      return this.at(parameters, points).map((mean, e) => moved[e] > 2 * mean ? 0 : mean);
    }
    if (this.#compiled.length === 1) return this.over(parameters, [points], [1]);
    return this.over(parameters, byPhase(points), timeFractions(points));
  }

  /** The means over some nodes for each list of expressions, each with its weight. */
  over(parameters: Float64Array, nodes: Float64Array[][], phaseFractions: number[]): number[] {
    const values = this.#values;
    const means = new Array<number>(values.length).fill(0);
    if (values.length === 0) return means;
    nodes.forEach((own, phase) => {
      const compiled = this.#compiled[phase];
      const weight = phaseFractions[phase] / own.length;
      for (const point of own) {
        compiled(values, parameters, point);
        for (let e = 0; e < values.length; e++) {
          if (Number.isFinite(values[e])) means[e] += weight * Math.abs(values[e]);
        }
      }
    });
    return means;
  }
}

/** The mean absolute value of each entry of a sparse Jacobian. */
export class MeanJacobian extends MeanValues {
  readonly entries: Pattern;
  /** For each list of expressions, the Jacobian's entries in the order of `entries`. */
  readonly nodes: Node[][];
  /** For each entry (i, j), the index of the entry (j, i), or -1. */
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
