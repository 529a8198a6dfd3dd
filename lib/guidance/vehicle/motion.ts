import { USUAL_ACCURACY } from "../../flight/integration/propagator.ts";
import type { Ramp } from "../../flight/integration/integrator.ts";
import { loadOffGrid, type OffGridWatch } from "../../flight/integration/off_grid.ts";
import { Path, type Stretch } from "../../flight/integration/path.ts";
import { uniform } from "../../base/numbers/random.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead } from "../../problem/graph/walk.ts";
import { measureNodes } from "../../transcription/scaling/constraint_sizes.ts";
import type { FlownSystem } from "./flown_system.ts";
import type { FlightProgress } from "./leg.ts";
import { slopeOf, type Switches } from "./switches.ts";

/** A quantity's error is measured against at least this fraction of its largest value. */
export const LEAST_SIZE = 1e-3;
/** And against at least what this relative error of the other variables would do to it, which is above their rounding. */
const SENSITIVITY = 1e-6;
/** A size below this counts as zero. It is then found by flying, up to so many times. */
const NO_SIZE = 1e-30;
const MOST_RESIZINGS = 8;
/** A step that may hide a peak higher by this fraction is flown again in so many parts, up to `depth` times over. */
const PEAKS = { precision: 1e-6, parts: 4, depth: 12 };

/** Integrates the flown system of one phase with error control, and measures its limits, peaks and troughs. */
export class Motion {
  readonly path: Path;
  /** The indices of the phase's path constraints. */
  #constraints: number[];
  #extrema: { entry: number; sign: number }[];
  #rates: Compiled;
  #offGrid?: OffGridWatch;
  #highest: Float64Array;

  /** `kinks` change sign where the equations change abruptly. `offGrid` is the source of the tables' watch. */
  constructor(
    readonly system: FlownSystem,
    phase: number,
    switches: Switches,
    kinks: Node[],
    offGrid: string,
  ) {
    const {
      graph: g,
      functionals: { list, first },
      constraints,
      point: { commands, clock },
      planner: { tables },
    } = system;
    this.#constraints = [...constraints.keys()].filter((c) => constraints[c].phase === phase);
    const aggregates = list.flatMap((one, i) =>
      one.kind === "mark" ? [] : { kind: one.kind, entry: first + i, node: one.nodes[phase] }
    );
    const extrema = aggregates.filter(({ kind }) => kind !== "integral");
    this.#extrema = extrema.map(({ entry, kind }) => ({ entry, sign: kind === "peak" ? 1 : -1 }));
    const integrated = [
      ...switches.rates.map((rate, entry) => ({ entry, rate })),
      { entry: clock, rate: g.one },
      ...aggregates.filter(({ kind }) => kind === "integral").map(({ entry, node }) => ({
        entry,
        rate: node,
      })),
    ];
    const limits = this.#constraints.map((c) => measureNodes(g, [constraints[c]]));
    const sought = [
      ...limits.map(([excess]) => excess),
      ...extrema.map(({ node }, e) => g.times(this.#extrema[e].sign, node)),
    ];
    // The controls are straight within a step, so what reads them has its peaks at the steps' ends, or very near.
    const slopes = sought.map((node) =>
      pointsRead([node]).some((i) => i >= commands && i < clock)
        ? g.zero
        : slopeOf(system, node, switches.rates)
    );
    this.path = new Path(
      { states: commands, controls: clock - commands, width: system.width, integrated },
      [...sought, ...slopes, ...limits.flatMap((own) => own.slice(1))],
      [...switches.terminal, ...switches.turning, ...kinks],
      switches.terminal.length,
    );
    this.#rates = compileJs(integrated.map(({ rate }) => rate));
    this.#offGrid = tables.all.size > 0 ? loadOffGrid(offGrid, tables.all.size) : undefined;
    this.#highest = new Float64Array(sought.length);
  }

  /** Raises the sizes to what small errors of the variables would do over a `duration`. The states have theirs already. */
  raiseSizes({ point, given, sizes }: FlightProgress, duration: number): void {
    const [rates, moved] = [sizes.slice(), sizes.slice()];
    const { clock } = this.system.point;
    const near = point.map((value, i) =>
      i >= clock ? value : value +
        SENSITIVITY * (1 + uniform(i)) *
          Math.max(Math.abs(value), i < this.path.equations.states ? sizes[i] / LEAST_SIZE : 0)
    );
    this.#rates(rates, given, point);
    this.#rates(moved, given, near);
    for (let i = 0; i < sizes.length; i++) {
      const size = duration * Math.abs(moved[i] - rates[i]);
      if (size > Math.max(sizes[i], NO_SIZE) && size < Infinity) sizes[i] = size;
    }
  }

  /**
   * Flies a ramp in steps of at most the fraction `longest` of it, up to its end or a terminal switch. The path then
   * has the steps. Returns false where no step is short enough, as at a value that is not finite.
   */
  advance(progress: FlightProgress, ramp: Ramp, longest: number): boolean {
    const { path } = this;
    const { point, given, sizes } = progress;
    const stretch = { parameters: given, ramp, sizes, accuracy: USUAL_ACCURACY };
    const fly = (): boolean => {
      path.begin(point);
      path.isStiff = progress.isStiff;
      return path.advance(stretch, 0, 0, 1, longest);
    };
    let isWhole = fly();
    if (sizes.includes(0)) {
      const unsized = [...sizes.keys()].filter((i) => sizes[i] === 0);
      for (let again = 0; again < MOST_RESIZINGS && this.#resize(sizes, unsized); again++) {
        isWhole = fly();
      }
    }
    if (!isWhole && this.#raiseToOnset(progress, ramp)) isWhole = fly();
    progress.isStiff = path.isStiff;
    const { isCut, last } = path;
    this.#measure(progress, stretch, isCut ? last - 1 : last);
    path.isCut = isCut;
    for (const { entry } of path.equations.integrated) {
      point[entry] = path.rows[last * path.stride + entry];
    }
    for (let i = path.equations.states; i < this.system.point.clock; i++) {
      point[i] = path.rows[last * path.stride + i];
    }
    path.equations.integrated.forEach(({ entry }, i) => {
      if (sizes[i] > 0) sizes[i] = Math.max(sizes[i], LEAST_SIZE * Math.abs(point[entry]));
    });
    return isWhole;
  }

  /**
   * A quantity that begins to move at a kink in time may have had only rounding so far, and the clock's rounding is
   * far above that. Raises its size to how far it moves just after either end of the ramp, and returns whether any rose.
   */
  #raiseToOnset({ point, given, sizes }: FlightProgress, ramp: Ramp): boolean {
    const { clock } = this.system.point;
    const end = point[clock] + ramp.length * (ramp.first.at(-1)! + ramp.last.at(-1)!) / 2;
    const moment = SENSITIVITY * end;
    const [rates, before] = [sizes.slice(), sizes.slice()];
    for (const time of [point[clock], end]) {
      this.#rates(rates, given, point.with(clock, time + moment));
      rates.forEach((rate, i) => {
        if (Number.isFinite(rate)) sizes[i] = Math.max(sizes[i], moment * Math.abs(rate));
      });
    }
    return sizes.some((size, i) => size > before[i]);
  }

  /** Gives a size to what had none as the ramp began, and has moved. Returns whether the ramp must be flown again. */
  #resize(sizes: Float64Array, unsized: number[]): boolean {
    const { rows, stride, last, equations: { integrated } } = this.path;
    let isStale = false;
    for (const i of unsized) {
      let largest = 0;
      for (let at = integrated[i].entry; at < (last + 1) * stride; at += stride) {
        if (Math.abs(rows[at]) > largest) largest = Math.abs(rows[at]);
      }
      if (largest < NO_SIZE || (sizes[i] > 0 && sizes[i] <= largest)) continue;
      sizes[i] = LEAST_SIZE * largest;
      isStale = true;
    }
    return isStale;
  }

  /** The row just after a terminal switch is not measured, since a state there may be a hair beyond its stop. */
  #measure(progress: FlightProgress, stretch: Stretch, last: number): void {
    const { point, given, highest, lowest, limit, term, offGrid } = progress;
    const { path } = this;
    const constraints = this.#constraints;
    const found = this.#highest;
    constraints.forEach((c, m) => found[m] = highest[c]);
    this.#extrema.forEach(({ entry, sign }, e) =>
      found[constraints.length + e] = sign * point[entry]
    );
    this.#search(stretch, 0, last, 0);
    constraints.forEach((c, m) => highest[c] = found[m]);
    this.#extrema.forEach(({ entry, sign }, e) =>
      point[entry] = sign * found[constraints.length + e]
    );
    const { rows, stride, columns: { measures } } = path;
    for (let row = 0; row <= last; row++) {
      this.#offGrid?.(offGrid, given, path.pointAt(row));
      for (let m = 0, at = row * stride + measures; m < constraints.length; m++) {
        const c = constraints[m];
        lowest[c] = Math.min(lowest[c], rows[at + m]);
        limit[c] = rows[at + 2 * (found.length + m)];
        term[c] = Math.max(term[c], rows[at + 2 * (found.length + m) + 1]);
      }
    }
  }

  /** Raises the highest values by some rows, and by the peaks between them. Math.max keeps a NaN. */
  #search(stretch: Stretch, first: number, last: number, depth: number): void {
    const { path } = this;
    const { stride, columns } = path;
    const found = this.#highest;
    for (let row = first; row <= last; row++) {
      for (let m = 0; m < found.length; m++) {
        found[m] = Math.max(found[m], path.rows[row * stride + columns.measures + m]);
      }
    }
    for (let row = first; row < last && depth < PEAKS.depth; row++) {
      if (!this.#mayHidePeak(row)) continue;
      const from = path.rows[row * stride + columns.along];
      const to = path.rows[(row + 1) * stride + columns.along];
      const end = path.last;
      path.branchFrom(row);
      path.advance(stretch, 0, from, to, (to - from) / PEAKS.parts);
      this.#search(stretch, end + 1, path.last, depth + 1);
      path.last = end;
    }
  }

  /** Whether a measure rises into a step and falls out of it, with tangents that meet above its highest value. */
  #mayHidePeak(row: number): boolean {
    const { rows, stride, columns } = this.path;
    const found = this.#highest;
    const time = row * stride + this.system.point.clock;
    for (let m = 0, at = row * stride + columns.measures; m < found.length; m++, at++) {
      const rise = rows[at + found.length];
      const fall = rows[at + stride + found.length];
      if (!(rise > 0 && fall < 0)) continue;
      const top = rows[at] +
        rise * (rows[at + stride] - rows[at] - fall * (rows[time + stride] - rows[time])) /
          (rise - fall);
      if (top > found[m] + PEAKS.precision * Math.abs(found[m])) return true;
    }
    return false;
  }
}
