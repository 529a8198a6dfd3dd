import { type Entry, jacobian } from "../graph/derivative.ts";
import { type Compiled, compileJs } from "../graph/emit_js.ts";
import type { Node } from "../graph/graph.ts";
import type { System } from "../transcription/system.ts";

/** Reports the mean size of some expressions over the nodes of a trajectory. */
export class MeanValues {
  #compiled: Compiled;
  #values: Float64Array;

  constructor(nodes: Node[]) {
    this.#compiled = compileJs(nodes);
    this.#values = new Float64Array(nodes.length);
  }

  /**
   * A guess is often made of round angles, at which a cosine is 6e-17 in place of zero. With
   * `dropsRounding`, a mean that a change of the points in their twelfth digit doubles is zero.
   */
  at(parameters: Float64Array, points: Float64Array[], dropsRounding: boolean = false): number[] {
    if (dropsRounding) {
      const moved = this.at(
        parameters,
        points.map((point) => point.map((value) => value * (1 + 1e-12))),
      );
      return this.at(parameters, points).map((mean, e) => moved[e] > 2 * mean ? 0 : mean);
    }
    const values = this.#values;
    const means = new Array<number>(values.length).fill(0);
    for (const point of points) {
      this.#compiled(values, parameters, point);
      for (let e = 0; e < values.length; e++) {
        if (Number.isFinite(values[e])) means[e] += Math.abs(values[e]) / points.length;
      }
    }
    return means;
  }
}

/** The same for the entries of a sparse Jacobian. */
export class MeanJacobian extends MeanValues {
  readonly entries: Entry[];
  /** For each entry, the one with its row and column swapped, or -1. */
  readonly mirrors: number[];

  constructor(system: System, rows: Node[]) {
    const entries = jacobian(system.graph, rows, system.variables.length);
    super(entries.map(({ node }) => node));
    const places = new Map(entries.map(({ row, column }, e) => [`${row} ${column}`, e]));
    this.entries = entries;
    this.mirrors = entries.map(({ row, column }) => places.get(`${column} ${row}`) ?? -1);
  }
}
