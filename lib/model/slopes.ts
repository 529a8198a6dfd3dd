import { type Entry, jacobian } from "../graph/derivative.ts";
import { type Compiled, compileJs } from "../graph/emit_js.ts";
import type { Node } from "../graph/graph.ts";
import type { System } from "./system.ts";

/** A sparse Jacobian that reports the mean size of each entry over the nodes of a trajectory. */
export class MeanSlopes {
  readonly entries: Entry[];
  /** For each entry, the one with its row and column swapped, or -1. */
  readonly mirrors: number[];
  #compiled: Compiled;
  #values: Float64Array;

  constructor(system: System, rows: Node[]) {
    this.entries = jacobian(system.graph, rows, system.variables.length);
    const places = new Map(this.entries.map(({ row, column }, e) => [`${row} ${column}`, e]));
    this.mirrors = this.entries.map(({ row, column }) => places.get(`${column} ${row}`) ?? -1);
    this.#compiled = compileJs(this.entries.map(({ node }) => node));
    this.#values = new Float64Array(this.entries.length);
  }

  at(parameters: Float64Array, points: Float64Array[]): number[] {
    const values = this.#values;
    const means = this.entries.map(() => 0);
    for (const point of points) {
      this.#compiled(values, parameters, point);
      for (let e = 0; e < values.length; e++) {
        if (Number.isFinite(values[e])) means[e] += Math.abs(values[e]) / points.length;
      }
    }
    return means;
  }
}
