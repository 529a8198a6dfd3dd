import { affine, asLine } from "../graph/affine.ts";
import { type Entry, jacobian } from "../graph/derivative.ts";
import { type Compiled, compileJs } from "../graph/emit_js.ts";
import type { Node } from "../graph/graph.ts";
import { inOrder } from "../graph/walk.ts";
import type { System } from "./system.ts";

/** A state's scale is at least this share of how far its inputs could drive it in the whole time. */
const LEAST_REACH = 0.03;
/** A control's scale is at least this share of what it takes to move any state by its own scale. */
const LEAST_EFFORT = 0.3;
/** A variable is all offset if it stays this many ranges from zero. */
export const FAR_OFFSET = 8;

/** A sparse Jacobian that reports the mean size of each entry over the nodes of a trajectory. */
export class MeanSlopes {
  readonly entries: Entry[];
  #compiled: Compiled;
  #values: Float64Array;

  constructor(system: System, rows: Node[]) {
    this.entries = jacobian(system.graph, rows, system.variables.length);
    this.#compiled = compileJs(this.entries.map(({ node }) => node));
    this.#values = new Float64Array(this.entries.length);
  }

  at(parameters: Float64Array, points: Float64Array[]): Float64Array {
    const values = this.#values;
    const means = new Float64Array(values.length);
    for (const point of points) {
      this.#compiled(values, parameters, point);
      for (let e = 0; e < values.length; e++) {
        if (Number.isFinite(values[e])) means[e] += Math.abs(values[e]) / points.length;
      }
    }
    return means;
  }
}

/**
 * Finds how much each variable can be expected to move. It starts from the ranges along a
 * trajectory, and reads the rest from the limits and the dynamics. Every rule is a ratio of like
 * quantities, so other units give the same scaled problem.
 */
export class ScaleFinder {
  #slopes: MeanSlopes;
  /** Sets of variables that are entries of one vector in space, and so share a scale. */
  #ties: number[][];
  #widths: Compiled;

  constructor(readonly system: System) {
    this.#slopes = new MeanSlopes(system, system.rates);
    this.#ties = findTies(system);
    this.#widths = compileJs(regionWidths(system));
  }

  /** `solved` says that the points are a solution, whose ranges can be trusted, and not a guess. */
  find(
    parameters: Float64Array,
    points: Float64Array[],
    solved: boolean,
  ): { scales: number[]; middles: number[] } {
    const { variables, states } = this.system;
    const widths = new Float64Array(variables.length);
    this.#widths(widths, parameters);
    const middles: number[] = [];
    const scales = variables.map((_, i) => {
      let [low, high] = [Infinity, -Infinity];
      for (const point of points) [low, high] = [Math.min(low, point[i]), Math.max(high, point[i])];
      middles.push((low + high) / 2);
      const size = Math.max(-low, high);
      const range = high - low > 1e-12 * size ? high - low : 0;
      if (i < states) return range;
      return Math.max(range, widths[i] > 0 ? Math.min(size, widths[i]) : size);
    });
    const duration = points.reduce((sum, point) => sum + point.at(-1)!, 0) / points.length;
    scales[scales.length - 1] = duration;
    this.#tie(scales);

    // Two rounds of inference can each reveal slopes that vanish on the trajectory itself.
    for (let round = 0; round < 4; round++) {
      const slopes = this.#slopes.at(parameters, round === 0 ? points : nudged(points, scales));
      this.#infer(scales, this.#gains(slopes, duration), widths, solved);
      if (scales.every((scale) => scale > 0)) break;
      // What nothing else speaks for takes its own size, its limits, or one.
      const next = round >= 1 ? scales.findLastIndex((scale) => !(scale > 0)) : -1;
      for (let i = round === 3 ? 0 : next; i >= 0 && i <= next; i++) {
        scales[i] ||= Math.abs(middles[i]) || (widths[i] < Infinity && widths[i]) || 1;
      }
      this.#tie(scales);
    }
    return { scales, middles };
  }

  /** How far a unit of each variable moves each other state in the whole time. */
  #gains(slopes: Float64Array, duration: number): Gain[] {
    const { entries } = this.#slopes;
    const damping = new Float64Array(this.system.states).fill(1);
    entries.forEach(({ row, column }, e) => {
      if (row === column) damping[row] = Math.max(1, slopes[e] * duration);
    });
    return entries.flatMap(({ row, column }, e) =>
      row === column || slopes[e] === 0
        ? []
        : [{ state: row, input: column, gain: slopes[e] * duration / damping[row] }]
    );
  }

  #infer(scales: number[], gains: Gain[], widths: Float64Array, solved: boolean): void {
    const { states, problem } = this.system;
    const isIntegral = (i: number): boolean => i >= problem.states.length && i < states;
    const known = scales.map((scale) => scale > 0);
    const efforts = (): number[] => {
      const least = scales.map(() => Infinity);
      for (const { state, input, gain } of gains) {
        if (!(scales[state] > 0) || isIntegral(state)) continue;
        least[input] = Math.min(least[input], scales[state] / gain);
      }
      return least;
    };
    const reaches = (): number[] => {
      const most = scales.map(() => 0);
      for (const { state, input, gain } of gains) {
        most[state] = Math.max(most[state], gain * scales[input]);
      }
      return most;
    };
    const fill = (values: number[]): boolean => {
      let changed = false;
      values.forEach((value, i) => {
        if (scales[i] > 0 || !(value > 0 && value < Infinity)) return;
        scales[i] = Math.min(value, widths[i] || Infinity);
        changed = true;
      });
      this.#tie(scales);
      return changed;
    };
    const X = globalThis.X;
    const needed = (): number[] =>
      efforts().map((effort, i) =>
        widths[i] < 30 * effort && widths[i] > 0 && effort < Infinity ? widths[i] : (X.eff ?? 2) * effort
      );
    while (fill(reaches().map((reach, i) => this.system.variables[i].final ? 0 : (X.rch ?? 0.5) * reach)) || fill(needed()) || fill(reaches()));
    efforts().forEach((effort, i) => {
      if (i < states || !known[i] || effort === Infinity || i === scales.length - 1) return;
      scales[i] = Math.max(scales[i], Math.min((X.le ?? LEAST_EFFORT) * effort, widths[i]));
    });
    this.#tie(scales);
    for (let pass = 0; pass < 2; pass++) {
      reaches().forEach((reach, i) => {
        scales[i] = Math.max(scales[i], Math.min((solved ? X.lr ?? LEAST_REACH : X.lg ?? LEAST_REACH) * reach, widths[i]));
      });
      this.#tie(scales);
    }
  }

  #tie(scales: number[]): void {
    for (const tied of this.#ties) {
      const largest = tied.reduce((most, i) => Math.max(most, scales[i]), 0);
      for (const i of tied) scales[i] = largest;
    }
  }

  /** The scales with the user's own put in. */
  withGiven(scales: number[]): number[] {
    const given = this.system.variables.map(({ scale }) => scale ?? 0);
    for (const { axes } of this.system.regions) {
      const tied = this.#ties.find((set) => set.includes(axes[0].index)) ?? [];
      const largest = Math.max(...tied.map((i) => given[i]));
      if (axes.length > 1) tied.forEach((i) => given[i] = largest);
    }
    return scales.map((scale, i) => given[i] || scale);
  }
}

interface Gain {
  state: number;
  input: number;
  gain: number;
}

function nudged(points: Float64Array[], scales: number[]): Float64Array[] {
  return points.map((point, k) =>
    point.map((value, i) => value + 0.3 * scales[i] * Math.sin(1 + 2.4 * k + 1.7 * i * i))
  );
}

function findTies(system: System): number[][] {
  const { graph, rates, inequalities, regions } = system;
  const norms = inOrder([...rates, ...inequalities.map(({ excess }) => excess), system.cost])
    .filter(({ op }) => op === "norm")
    .map(({ args }) => args.map((arg) => asLine(graph, arg)))
    .filter((lines) => lines.every((line) => line && Math.abs(line.slope / lines[0]!.slope) === 1))
    .map((lines) => lines.map((line) => line!.index));
  const sums = rates.flatMap((rate, i) => {
    const [[term] = []] = affine(graph, rate).terms;
    return rate === term && term.op === "point" ? [[i, term.value]] : [];
  });
  let ties: number[][] = [];
  const tie = (set: number[]): void => {
    const touching = ties.filter((other) => other.some((i) => set.includes(i)));
    ties = [...ties.filter((other) => !touching.includes(other)), [...new Set([set, ...touching].flat())]];
  };
  [...norms, ...regions.map(({ axes }) => axes.map(({ index }) => index))].forEach(tie);
  // The integral of a vector in space is one too.
  for (const set of ties) tie(sums.filter(([, rate]) => set.includes(rate)).map(([state]) => state));
  return ties.filter((set) => set.length > 1);
}

/** How far each variable's box or ball lets it move: infinite if it has neither. */
function regionWidths({ graph: g, variables, regions }: System): Node[] {
  const unbounded = g.constant(Infinity);
  return variables.map((_, i) => {
    let [low, high, width] = [g.neg(unbounded), unbounded, unbounded];
    for (const region of regions) {
      const axis = region.axes.find(({ index }) => index === i);
      if (axis && region.kind === "ball") width = g.apply("min", width, region.radius);
      if (axis && region.kind === "box") {
        if (region.below) low = g.apply("max", low, g.add(axis.centre, region.below));
        if (region.above) high = g.apply("min", high, g.add(axis.centre, region.above));
      }
    }
    return g.apply("min", width, g.apply("abs", g.sub(high, low)));
  });
}
