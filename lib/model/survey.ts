import { type Compiled, compileJs } from "../graph/emit_js.ts";
import type { Method } from "../problem/settings.ts";
import { limitSize, type Yardstick, yardstickNodes } from "./limit_sizes.ts";
import type { Scaling } from "./model.ts";
import { CostSize } from "./cost_size.ts";
import { Pulls } from "./pulls.ts";
import { ScaleFinder, type Scales } from "./scales.ts";
import { MeanSlopes } from "./slopes.ts";
import { Stiffness } from "./stiffness.ts";
import type { System } from "./system.ts";

/** Nodes of a system's variables, in the user's units. */
export type Trajectory = Float64Array[];

/** What a trajectory says about the sizes in a problem. */
export interface Survey extends Scaling, Pick<Scales, "efforts" | "widths" | "pace"> {
  /** The scales as the trajectory and the dynamics alone would have them. */
  natural: number[];
  /** For each constraint, the least that its tolerance is measured against. */
  floors: number[];
}

/** A limit on states alone is measured against no less than this share of its natural range. */
const STATE_FLOOR = 0.1;

export class Surveyor {
  #scales: ScaleFinder;
  #slopes: MeanSlopes;
  #yardsticks: Compiled;
  #cost: CostSize;
  #stiffness: Stiffness;
  #pulls: Pulls;

  constructor(readonly system: System) {
    const { problem, inequalities } = system;
    const excesses = problem.constraints.map((_, c) =>
      inequalities.find(({ constraint }) => constraint === c)!.excess
    );
    this.#scales = new ScaleFinder(system);
    this.#slopes = new MeanSlopes(system, excesses);
    this.#yardsticks = compileJs(system.adopt(yardstickNodes(problem)));
    this.#cost = new CostSize(system);
    this.#stiffness = new Stiffness(system);
    this.#pulls = new Pulls(system);
  }

  /** `solved` says that the points are a solution, whose ranges can be trusted, and not a guess. */
  survey(parameters: Float64Array, points: Trajectory, method: Method, solved: boolean): Survey {
    const { problem, states } = this.system;
    const { scales: natural, middles, efforts, widths, pace, size } = this.#findScales(
      parameters,
      points,
      solved,
    );
    const ranges = new Float64Array(problem.constraints.length);
    const hasControls = new Set<number>();
    const slopes = this.#slopes.at(parameters, points);
    this.#slopes.entries.forEach(({ row, column }, e) => {
      ranges[row] = Math.sqrt(ranges[row] ** 2 + (slopes[e] * natural[column]) ** 2);
      if (column >= states) hasControls.add(row);
    });
    const floors = problem.constraints.map(({ equal }, c) =>
      ranges[c] * (equal || hasControls.has(c) ? 1 : STATE_FLOOR)
    );
    const { scales, cost } = this.#stiffness.temper(parameters, points, natural, size);
    return {
      natural,
      efforts,
      widths,
      pace,
      floors,
      scales: this.#scales.withGiven(scales),
      offsets: middles,
      sizes: this.#measure(parameters, points).map((yardstick, c) =>
        limitSize(problem, method, yardstick, solved ? floors[c] : ranges[c])
      ),
      cost,
    };
  }

  /** The natural scales and the cost's size; found again if the cost pulls further than they reach. */
  #findScales(
    parameters: Float64Array,
    points: Trajectory,
    solved: boolean,
  ): Scales & { size: number } {
    const find = (least?: number[]): Scales & { size: number } => {
      const found = this.#scales.find(parameters, points, least);
      return { ...found, size: this.#cost.find(parameters, points, found.scales, solved) };
    };
    const first = find(), pulls = this.#pulls.find(parameters, points, first.size);
    return pulls.some((pull, i) => pull > first.scales[i]) ? find(pulls) : first;
  }

  #measure(parameters: Float64Array, points: Trajectory): Yardstick[] {
    const found = this.system.problem.constraints.map(() => ({ limit: 0, span: 0, term: 0 }));
    const values = new Float64Array(3 * found.length);
    for (const point of points) {
      this.#yardsticks(values, parameters, point);
      found.forEach((yardstick, c) => {
        yardstick.limit = values[3 * c + 1];
        if (-values[3 * c] > yardstick.span) yardstick.span = -values[3 * c];
        if (values[3 * c + 2] > yardstick.term) yardstick.term = values[3 * c + 2];
      });
    }
    return found;
  }
}

/** The largest factor by which a scale of one differs from that of the other. */
export function mismatch(a: Scaling, b: Scaling): number {
  const factor = (x: number, y: number): number => Math.max(x / y, y / x);
  return a.scales.reduce(
    (most, scale, i) => Math.max(most, factor(scale, b.scales[i])),
    factor(a.cost, b.cost),
  );
}

/** Which variables stay so far from zero that f32 should hold them as changes from an offset. */
export function farFromZero({ scales, offsets }: Scaling): boolean[] {
  return scales.map((scale, i) => i < scales.length - 1 && Math.abs(offsets[i]) > 6 * scale);
}
