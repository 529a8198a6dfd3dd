import type { Equations, Origin } from "./equations.ts";
import { Interval } from "./interval.ts";
import { Skyline } from "./skyline.ts";
import type { TwiceDifferentiable } from "./twice_differentiable.ts";

/** How finely a trajectory is resolved. */
export interface Grid {
  nodes: number;
  /** Runge-Kutta steps in an interval. Zero stands for one step of Euler's method. */
  steps: number;
  /** The even parts into which an interval's samples cut it. */
  samples: number;
}

/** One scalar constraint of the program: zero for a defect, and else at most zero. */
export interface Row extends Origin {
  kind: "defect" | "sample" | "duration" | "node" | "bound";
  /** The variables that it reads, in rising order, and its derivatives by them. */
  columns: Int32Array;
  gradient: Float64Array;
}

/**
 * The nonlinear program of one case on one grid, in the user's units. Its variables z are the
 * trajectory, node after node. A defect is the end of an interval less the next node's state.
 */
export class Program {
  readonly width: number;
  readonly rows: Row[] = [];
  /** The parameters, and then the radius by which each kink is rounded. */
  given: Float64Array;
  /** Each variable's bounds. They are equal for one that is fixed. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly costGradient: Float64Array;
  /** `linearise` leaves the Hessian of the Lagrangian here. */
  readonly hessian: Skyline;
  #interval: Interval;
  /** At each node, the row of each of its inequalities, or -1 where that does not apply. */
  #atNodes: number[][] = [];
  /** The rows from here on are linear, each with a constant term. */
  #firstLinear: number;
  #constants: number[] = [];
  #gradients: Float64Array;
  #block: Float64Array;
  #scratch: Float64Array;
  #point: Float64Array;
  #weights: Float64Array;
  #values: Float64Array;

  constructor(readonly equations: Equations, public grid: Grid, parameters: Float64Array) {
    const { atNodes, cost, system: { variables } } = equations, { nodes } = grid;
    const width = this.width = variables.length, size = nodes * width;
    const interval = this.#interval = new Interval(equations, nodes - 1, grid.steps, grid.samples);
    this.given = parameters;
    this.lower = new Float64Array(size).fill(-Infinity);
    this.upper = new Float64Array(size).fill(Infinity);
    this.costGradient = new Float64Array(size);
    this.hessian = new Skyline(
      Int32Array.from({ length: size }, (_, i) => Math.max(0, i - i % width - width)),
    );
    for (let k = 0; k + 1 < nodes; k++) this.#addIntervalRows(k);
    for (let k = 0; k < nodes; k++) this.#addNodeRows(k);
    this.#firstLinear = this.rows.length;
    this.#addLinearRows(parameters);
    this.#gradients = new Float64Array(interval.rows * interval.columns);
    this.#block = new Float64Array(interval.columns ** 2);
    this.#scratch = new Float64Array(
      Math.max(
        ...[atNodes, cost].flatMap((f) => [f.size, f.jacobian.rows.length, f.hessian.rows.length]),
      ),
    );
    this.#point = new Float64Array(width);
    this.#weights = new Float64Array(Math.max(1, atNodes.size));
    this.#values = new Float64Array(interval.rows);
  }

  setSteps(steps: number): void {
    this.grid = { ...this.grid, steps };
    this.#interval = new Interval(this.equations, this.grid.nodes - 1, steps, this.grid.samples);
  }

  /** Whether a state is one of the cost's integrals, which no other equation reads. */
  isIntegral(variable: number): boolean {
    const { states, firstQuadrature, clock } = this.equations.system;
    return variable >= firstQuadrature && variable < states && variable !== clock;
  }

  /** Writes the rows' values and returns the cost. The integrals in z are made to have no defects. */
  evaluate(z: Float64Array, values: Float64Array): number {
    const { given, width, grid: { nodes }, equations: { atNodes, cost, system: { states } } } =
      this;
    const interval = this.#interval, scratch = this.#scratch;
    for (let k = 0; k + 1 < nodes; k++) {
      const first = k * interval.rows, next = (k + 1) * width;
      interval.shoot(given, z, k * width, values, first);
      for (let i = 0; i < states; i++) {
        if (this.isIntegral(i)) z[next + i] = values[first + i];
        values[first + i] -= z[next + i];
      }
    }
    for (let k = 0; k < nodes; k++) {
      const rows = this.#atNodes[k];
      atNodes.compute(scratch, given, this.#node(z, k));
      for (let c = 0; c < rows.length; c++) if (rows[c] >= 0) values[rows[c]] = scratch[c];
    }
    for (let r = this.#firstLinear; r < this.rows.length; r++) {
      values[r] = dot(this.rows[r], z) + this.#constants[r - this.#firstLinear];
    }
    cost.compute(scratch, given, this.#node(z, nodes - 1));
    return scratch[0];
  }

  /** Finds the gradients of the rows and of `costWeight` × cost, and the Lagrangian's Hessian. */
  linearise(z: Float64Array, costWeight: number, multipliers: Float64Array): void {
    const { given, width, rows, grid: { nodes }, equations: { atNodes, cost } } = this;
    const interval = this.#interval, { columns: count } = interval, scratch = this.#scratch;
    const { entries, base } = this.hessian, weights = this.#weights;
    entries.fill(0);
    for (let k = 0; k + 1 < nodes; k++) {
      const first = k * interval.rows, block = this.#block.fill(0), gradients = this.#gradients;
      interval.shoot(given, z, k * width, this.#values, 0);
      interval.linearise(given, gradients);
      interval.addHessian(given, multipliers, first, block);
      for (let r = 0; r < interval.rows; r++) {
        const { gradient, kind } = rows[first + r], states = this.equations.system.states;
        // A defect also reads the next state, which stands before the next controls.
        const gap = kind === "defect" ? 1 : 0;
        for (let a = 0; a < count; a++) {
          gradient[a < width ? a : a + gap] = gradients[r * count + a];
        }
        if (r < states) gradient[width] = -1;
      }
      const place = (a: number): number => k * width + (a < width ? a : a + 2 * width - count);
      for (let a = 0; a < count; a++) {
        const row = base[place(a)];
        for (let b = 0; b <= a; b++) entries[row + place(b)] += block[a * count + b];
      }
    }
    for (let k = 0; k < nodes; k++) {
      const own = this.#atNodes[k], { jacobian } = atNodes;
      jacobian.compute(scratch, given, this.#node(z, k));
      for (let e = 0, n = 0; e < jacobian.rows.length; e++, n++) {
        if (jacobian.rows[e] !== jacobian.rows[e - 1]) n = 0;
        if (own[jacobian.rows[e]] >= 0) rows[own[jacobian.rows[e]]].gradient[n] = scratch[e];
      }
      for (let c = 0; c < own.length; c++) weights[c] = own[c] < 0 ? 0 : multipliers[own[c]];
      this.#addNodeHessian(atNodes, k);
    }
    weights[0] = costWeight;
    this.#addNodeHessian(cost, nodes - 1);
    cost.jacobian.compute(scratch, given, this.#point);
    cost.jacobian.columns.forEach((j, e) =>
      this.costGradient[(nodes - 1) * width + j] = costWeight * scratch[e]
    );
  }

  #node(z: Float64Array, k: number): Float64Array {
    const point = this.#point;
    for (let j = 0; j < point.length; j++) point[j] = z[k * point.length + j];
    return point;
  }

  #addNodeHessian({ hessian }: TwiceDifferentiable, k: number): void {
    const { entries, base } = this.hessian, first = k * this.width;
    hessian.compute(this.#scratch, this.given, this.#point, this.#weights);
    for (let e = 0; e < hessian.rows.length; e++) {
      entries[base[first + hessian.rows[e]] + first + hessian.columns[e]] += this.#scratch[e];
    }
  }

  #addRow(kind: Row["kind"], origin: Origin, columns: ArrayLike<number>): number {
    const { constraint, variable, isEquality = false } = origin;
    return this.rows.push({
      kind,
      constraint,
      variable,
      isEquality,
      columns: columns instanceof Int32Array ? columns : Int32Array.from(columns),
      gradient: new Float64Array(columns.length),
    }) - 1;
  }

  #addIntervalRows(k: number): void {
    const { width, equations: { atSamples: { origins }, system: { states } } } = this;
    const both = Int32Array.from({ length: 2 * width }, (_, j) => k * width + j);
    const reading = (state: number): Int32Array =>
      both.filter((_, j) => j < width || j >= width + states || j === width + state);
    for (let i = 0; i < states; i++) {
      this.#addRow("defect", { constraint: -1, variable: i, isEquality: true }, reading(i));
    }
    const columns = reading(-1);
    for (let r = 0; r < this.#interval.rows - states; r++) {
      this.#addRow("sample", origins[r % origins.length], columns);
    }
  }

  #addNodeRows(k: number): void {
    const { origins, jacobian: { rows, columns } } = this.equations.atNodes;
    this.#atNodes.push(
      origins.map((origin, c) => {
        if (origin.isFinal && k + 1 < this.grid.nodes) return -1;
        const read = columns.filter((_, e) => rows[e] === c).map((j) => k * this.width + j);
        return this.#addRow("node", origin, read);
      }),
    );
  }

  #addLinearRows(parameters: Float64Array): void {
    const { width, lower, upper, grid: { nodes }, equations: { bounds, computeLimits, system } } =
      this;
    const limits = new Float64Array(bounds.length + 2 * width + 2), last = (nodes - 1) * width;
    computeLimits(limits, parameters);
    const add = (row: number, constant: number, ...gradient: number[]): void => {
      this.rows[row].gradient.set(gradient);
      this.#constants.push(constant);
    };
    const placed = bounds.flatMap((bound, b) =>
      Array.from({ length: bound.isFinal ? 1 : nodes }, (_, k) => (
        { bound, value: limits[b], at: last - k * width + bound.variable }
      ))
    );
    for (const { bound: { sign }, value, at } of placed) {
      if (sign > 0) upper[at] = Math.min(upper[at], value);
      else lower[at] = Math.max(lower[at], value);
    }
    for (let j = 0; j < width; j++) {
      [j, last + j].forEach((at, end) => {
        const fixed = system.variables[j][end === 0 ? "initial" : "final"];
        if (fixed) lower[at] = upper[at] = limits[bounds.length + 2 * j + end];
      });
    }
    for (const { bound, value, at } of placed) {
      if (!(lower[at] < upper[at] && Number.isFinite(value))) continue;
      add(this.#addRow("bound", bound, [at]), -bound.sign * value, bound.sign);
    }
    // An interval lasts the mean of its two dilations, over the number of intervals.
    const origin = { constraint: -1, variable: width - 1 };
    for (let k = 1; system.problem.time.step && k < nodes; k++) {
      [-1, 1].forEach((sign, side) => {
        const row = this.#addRow("duration", origin, [k * width - 1, (k + 1) * width - 1]);
        add(row, -sign * (nodes - 1) * limits.at(side - 2)!, sign / 2, sign / 2);
      });
    }
  }
}

/** The change of a row that its gradient predicts for a step. */
export function dot({ columns, gradient }: Row, step: Float64Array): number {
  let sum = 0;
  for (let n = 0; n < columns.length; n++) sum += gradient[n] * step[columns[n]];
  return sum;
}

/** Adds a multiple of a row's gradient to a vector. */
export function addGradient({ columns, gradient }: Row, factor: number, sum: Float64Array): void {
  for (let n = 0; n < columns.length; n++) sum[columns[n]] += factor * gradient[n];
}

/** Adds a multiple of g gᵀ to a matrix, where g is a row's gradient. */
export function addOuterProduct(
  { columns, gradient }: Row,
  factor: number,
  { entries, base }: Skyline,
): void {
  for (let a = 0; a < columns.length; a++) {
    const scaled = factor * gradient[a], row = base[columns[a]];
    if (scaled === 0) continue;
    for (let b = 0; b <= a; b++) entries[row + columns[b]] += scaled * gradient[b];
  }
}
