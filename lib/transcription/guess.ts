import { packed } from "../buffers.ts";
import { type Compiled, compileJs } from "../graph/emit_js.ts";
import { uniform } from "../random.ts";
import type { System, Trajectory } from "./system.ts";

/** Makes the first trajectory of a case from the problem's guesses. */
export class Guesser {
  #ends: Compiled;
  #rates: Compiled;

  constructor(readonly system: System) {
    const { graph, variables, problem: { time, settings } } = system;
    const intervals = settings.nodes - 1;
    const [least, most] = time.step?.map((step) => graph.times(intervals, step)) ?? time.dilation;
    const floors = [least, time.dilation[0]], ceilings = [most, time.dilation[1], time.max ?? most];
    const duration = ceilings.reduce(
      (value, ceiling) => graph.apply("min", value, ceiling),
      floors.reduce((value, floor) => graph.apply("max", value, floor), time.guess),
    );
    this.#ends = compileJs([
      ...variables.slice(0, -1).flatMap(({ guess }) => guess),
      duration,
      duration,
    ]);
    this.#rates = compileJs(system.rates);
  }

  /** Straight lines between the ends of each guess. */
  straight(
    parameters: Float64Array,
    nodes: number = this.system.problem.settings.nodes,
  ): Trajectory {
    const width = this.system.variables.length;
    const [ends, ...points] = packed([2 * width, ...Array(nodes).fill(width)]);
    this.#ends(ends, parameters);
    points.forEach((point, k) => {
      for (let i = 0; i < point.length; i++) {
        point[i] = ends[2 * i] + k / (nodes - 1) * (ends[2 * i + 1] - ends[2 * i]);
      }
    });
    return this.accumulate(parameters, points);
  }

  /**
   * Another guess for a multi-start: the straight one, bent by smooth waves of about half of each
   * variable's `sizes`, and with a free final time multiplied by `stretch`. Starts come in mirrored
   * pairs, so two of them try both sides of an obstacle.
   */
  bent(
    parameters: Float64Array,
    sizes: number[],
    start: number,
    { nodes, stretch }: { nodes?: number; stretch?: number } = {},
  ): Trajectory {
    const points = this.straight(parameters, nodes);
    const last = points.length - 1, dilation = sizes.length - 1;
    const draw = (i: number, wave: number): number =>
      (start % 2 === 0 ? 1 : -1) * (2 * uniform(Math.ceil(start / 2), i, wave) - 1);
    points.forEach((point, k) => {
      const [first, second] = [1, 2].map((wave) => Math.sin(wave * Math.PI * k / last));
      for (let i = 0; i < dilation; i++) {
        const bend = Math.sign(draw(i, 0)) * (0.3 + 0.4 * Math.abs(draw(i, 0)));
        point[i] += sizes[i] * (bend * first + 0.2 * draw(i, 1) * second);
      }
      if (!this.system.problem.time.fixed) point[dilation] *= stretch ?? 1.5 ** draw(dilation, 0);
    });
    return this.accumulate(parameters, points);
  }

  /** A solution of one case, moved by as much as the straight guess of another differs from its own. */
  shifted(points: Trajectory, from: Float64Array, to: Float64Array): Trajectory {
    const [old, moved] = [from, to].map((parameters) => this.straight(parameters, points.length));
    return moved.map((point, k) => point.map((value, i) => points[k][i] + (value - old[k][i])));
  }

  /** Fills in the clock and the integrals by the trapezoidal rule. */
  accumulate(parameters: Float64Array, points: Trajectory): Trajectory {
    const { states, firstQuadrature } = this.system;
    const half = 0.5 / (points.length - 1);
    for (let i = firstQuadrature; i < states; i++) {
      const rate = new Float64Array(states);
      let before = 0;
      points.forEach((point, k) => {
        this.#rates(rate, parameters, point);
        const now = half * point.at(-1)! * (Number.isFinite(rate[i]) ? rate[i] : 0);
        point[i] = k === 0 ? 0 : points[k - 1][i] + before + now;
        before = now;
      });
    }
    return points;
  }
}

/** A trajectory on another number of nodes, by straight lines between its own. */
export function regridded(points: Trajectory, nodes: number): Trajectory {
  return Array.from({ length: nodes }, (_, k) => {
    const place = k * (points.length - 1) / (nodes - 1),
      at = Math.min(Math.floor(place), points.length - 2);
    return points[at].map((value, i) => value + (place - at) * (points[at + 1][i] - value));
  });
}
