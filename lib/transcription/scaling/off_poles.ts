import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { type Pole, polesOf } from "../formulation/poles.ts";
import type { System } from "../formulation/system.ts";
import { onMesh, type Trajectory } from "../mesh/times.ts";

/** Rates and gains are read no nearer to a pole than this fraction of the way back to the phase's first node. */
const NEAREST = 0.1;

/** Beside a pole the rates and their derivatives hold for a moment only, and would make any scale from them. */
export class OffPoles {
  #poles: Pole[];
  #compute: Compiled;
  #values: Float64Array;

  constructor(system: System) {
    this.#poles = polesOf(system);
    this.#compute = compileJs(this.#poles.map(({ value }) => value));
    this.#values = new Float64Array(this.#poles.length);
  }

  /** The trajectory, with the nodes that are too near a pole moved away. */
  of(parameters: Float64Array, points: Trajectory): Trajectory {
    const { firsts, counts } = points.mesh;
    let moved = points;
    this.#compute(this.#values, parameters);
    this.#poles.forEach(({ phase, variable, sign }, n) => {
      const pole = this.#values[n];
      const nearest = pole + NEAREST * (points[firsts[phase]][variable] - pole);
      for (let k = firsts[phase]; k < firsts[phase] + counts[phase]; k++) {
        if (!(sign * (points[k][variable] - nearest) > 0)) continue;
        if (moved === points) moved = onMesh(points.mesh, [...points]);
        moved[k] = moved[k].with(variable, nearest);
      }
    });
    return moved;
  }
}
