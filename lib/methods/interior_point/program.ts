import { allocated } from "../../base/numbers/buffers.ts";
import { Skyline } from "../../base/numbers/skyline.ts";
import { AT_START, CLASSICAL, type Tableau } from "../../base/numbers/tableaus.ts";
import { type Mesh, nodeAt } from "../../transcription/mesh/mesh.ts";
import type { Scaling } from "../../transcription/model/model.ts";
import type { Equations, Origin } from "./equations.ts";
import { Interval, type Shot } from "./interval.ts";
import { linearRows } from "./linear_rows.ts";
import type { TwiceDifferentiable } from "./twice_differentiable.ts";

/** Milne's rule for the mean over an interval, from the values at 1/4, 1/2 and 3/4 of it. */
const MILNE = [2 / 3, -1 / 3, 2 / 3];

/** How finely a trajectory is resolved. */
export interface Grid {
  mesh: Mesh;
  /** Runge-Kutta steps in each interval, to begin with. */
  steps: number;
  /** How many equal parts the samples of the path constraints cut an interval into. */
  samples: number;
}

/** One scalar constraint of the program: zero for a defect, and else at most zero. */
export interface Row extends Origin {
  kind: "defect" | "sample" | "mean" | "duration" | "node" | "bound";
  /** The variables that it reads, in rising order, and its derivatives by them. */
  columns: Int32Array;
  gradient: Float64Array;
  /** The interval of a defect or a sample, or the node of an inequality there. */
  place: number;
  /** Whether it is only measured, and not imposed. */
  isOff: boolean;
  /** What its usual size is multiplied by. It is below one for a defect that is held to a local size. */
  sizeFactor: number;
}

/**
 * The nonlinear program of one case on one grid, in the user's units. Its variables z are the
 * trajectory, node after node. A defect is the end of an interval less the next node's state.
 */
export class Program {
  readonly width: number;
  readonly mesh: Mesh;
  readonly rows: Row[] = [];
  /** What each phase's equations read as `given`. */
  given: Float64Array[] = [];
  /** Each variable's bounds. They are equal for one that is fixed. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The name of a bound that lies beyond its opposite, if any does. */
  readonly crossed?: string;
  readonly costGradient: Float64Array;
  /** `linearise` leaves the Hessian of the Lagrangian here. */
  readonly hessian: Skyline;
  /** For each phase and variable: the fraction of its scale that it has there. */
  phaseFactors: number[][] = [];
  /** For each state, a small size: see {@link Shot}. */
  floors: number[] = [];
  /** What is added to each defect, to make up for the error of its Runge-Kutta steps. */
  readonly corrections: Float64Array;
  /** For each interval: what integrates it, and its first row. */
  readonly intervals: Interval[];
  readonly firstRows: number[];
  /** Intervals of one phase and one scheme use the same work arrays. */
  #known: Interval[] = [];
  /** The row of each algebraic equality's mean over an interval, and the rows of the samples that it is formed from. */
  #means: { row: number; samples: number[] }[];
  /** At each node, the row of each of its inequalities, or -1 where that does not apply. */
  #atNodes: number[][];
  /** The rows from here on are linear, each with a constant term. */
  #firstLinear: number;
  #constants: number[];
  #gradients: Float64Array;
  #block: Float64Array;
  #scratch: Float64Array;
  #point: Float64Array;
  #weights: Float64Array;
  #values: Float64Array;

  constructor(readonly equations: Equations, readonly grid: Grid, parameters: Float64Array) {
    const { phases, cost, system: { variables } } = equations;
    const width = this.width = variables.length;
    const size = grid.mesh.nodes * width;
    const mesh = this.mesh = grid.mesh;
    this.intervals = mesh.densities.map((_, k) => this.intervalFor(k, CLASSICAL, grid.steps));
    this.costGradient = new Float64Array(size);
    this.hessian = new Skyline(
      Int32Array.from({ length: size }, (_, i) => Math.max(0, i - i % width - width)),
    );
    this.firstRows = this.intervals.map((interval, k) => this.#addIntervalRows(interval, k));
    this.#atNodes = mesh.phaseOf.map((phase, k) => this.#addNodeRows(phase, k));
    this.#means = this.intervals.flatMap((interval, k) => this.#addMeanRows(interval, k));
    this.#firstLinear = this.rows.length;
    const { lower, upper, crossed, rows } = linearRows(equations, mesh, parameters);
    [this.lower, this.upper, this.crossed] = [lower, upper, crossed];
    for (const { kind, origin, columns, gradient } of rows) {
      this.rows[this.#addRow(kind, origin, columns)].gradient.set(gradient);
    }
    this.corrections = new Float64Array(this.rows.length);
    this.#constants = rows.map(({ constant }) => constant);
    const ofNodes = [cost, ...phases.map(({ atNodes }) => atNodes)];
    const { columns } = this.intervals[0];
    this.#values = new Float64Array(Math.max(...this.intervals.map(({ rows }) => rows)));
    this.#gradients = new Float64Array(this.#values.length * columns);
    this.#block = new Float64Array(columns ** 2);
    this.#scratch = new Float64Array(
      Math.max(...ofNodes.flatMap((f) => [f.size, f.jacobian.rows.length, f.hessian.rows.length])),
    );
    this.#point = new Float64Array(width);
    this.#weights = new Float64Array(Math.max(...ofNodes.map(({ size }) => size)));
  }

  /** What would integrate interval k by a scheme. A jump between phases is one step, whatever the scheme. */
  intervalFor(k: number, tableau: Tableau, steps: number): Interval {
    const {
      width,
      mesh: { phaseOf },
      grid: { samples },
      equations: { phases, system: { states } },
    } = this;
    const phase = phases[phaseOf[k + 1]];
    if (this.isJump(k)) {
      return this.intervals?.[k] ??
        new Interval(phase.jump, { states, width }, AT_START, 1, samples);
    }
    const known = this.#known.find((one) =>
      one.flow === phase && one.tableau === tableau && one.steps === steps
    );
    return known ??
      this
        .#known[
          this.#known.push(new Interval(phase, { states, width }, tableau, steps, samples)) - 1
        ];
  }

  isJump(k: number): boolean {
    return this.mesh.densities[k] === Infinity;
  }

  /** The state at the end of interval k. It holds until the next call. */
  endOf(interval: Interval, z: Float64Array, k: number): Float64Array {
    interval.shoot(this.#shot(k), z, k * this.width, this.#values, 0);
    return this.#values.subarray(0, this.equations.system.states);
  }

  #shot(k: number): Shot {
    return {
      given: this.given[this.mesh.phaseOf[k]],
      length: this.isJump(k) ? 1 : 1 / this.mesh.densities[k],
      floors: this.floors,
    };
  }

  /** Whether a state is one of the cost's integrals, which no other equation reads. */
  isIntegral(variable: number): boolean {
    const { states, firstIntegral } = this.equations.system;
    return variable >= firstIntegral && variable < states;
  }

  /** The scale of entry i of z. */
  scaleOf({ scales }: Scaling, i: number): number {
    const variable = i % this.width;
    return scales[variable] *
      this.phaseFactors[this.mesh.phaseOf[(i - variable) / this.width]][variable];
  }

  /** The size of a row, before its `sizeFactor`. */
  sizeOf(scaling: Scaling, { kind, variable, constraint, columns, place }: Row): number {
    if (variable === undefined) return scaling.sizes[constraint];
    const node = kind === "defect"
      ? place + 1
      : Math.max(place, Math.floor((columns[0] ?? 0) / this.width));
    return this.scaleOf(scaling, node * this.width + variable);
  }

  /** Writes the rows' values and returns the cost. The integrals in z are made to have no defects. */
  evaluate(z: Float64Array, values: Float64Array): number {
    const {
      given,
      width,
      mesh: { nodes, phaseOf },
      equations: { phases, cost, system: { states } },
    } = this;
    const scratch = this.#scratch;
    for (let k = 0; k + 1 < nodes; k++) {
      const first = this.firstRows[k];
      const next = (k + 1) * width;
      this.intervals[k].shoot(this.#shot(k), z, k * width, values, first);
      for (let i = 0; i < states; i++) {
        values[first + i] += this.corrections[first + i];
        if (this.isIntegral(i)) z[next + i] = values[first + i];
        values[first + i] -= z[next + i];
      }
    }
    for (let k = 0; k < nodes; k++) {
      const rows = this.#atNodes[k];
      phases[phaseOf[k]].atNodes.compute(scratch, given[phaseOf[k]], this.#node(z, k));
      for (let c = 0; c < rows.length; c++) if (rows[c] >= 0) values[rows[c]] = scratch[c];
    }
    for (const { row, samples } of this.#means) {
      values[row] = samples.reduce((sum, r, n) => sum + MILNE[n] * values[r], 0);
    }
    for (let r = this.#firstLinear; r < this.rows.length; r++) {
      values[r] = dot(this.rows[r], z) + this.#constants[r - this.#firstLinear];
    }
    cost.compute(scratch, given.at(-1)!, this.#node(z, nodes - 1));
    return scratch[0];
  }

  /** Finds the gradients of the rows and of `costWeight` × cost, and the Lagrangian's Hessian. */
  linearise(z: Float64Array, costWeight: number, multipliers: Float64Array): void {
    const { given, width, mesh: { nodes }, equations: { cost } } = this;
    const scratch = this.#scratch;
    this.hessian.entries.fill(0);
    const spread = this.#means.length > 0 ? multipliers.slice() : multipliers;
    for (const { row, samples } of this.#means) {
      samples.forEach((r, n) => spread[r] += MILNE[n] * multipliers[row]);
    }
    for (let k = 0; k + 1 < nodes; k++) this.#lineariseInterval(z, k, spread);
    for (const { row, samples } of this.#means) {
      const { gradient } = this.rows[row];
      gradient.forEach((_, j) =>
        gradient[j] = samples.reduce((sum, r, n) => sum + MILNE[n] * this.rows[r].gradient[j], 0)
      );
    }
    for (let k = 0; k < nodes; k++) this.#lineariseNode(z, k, multipliers);
    this.#weights[0] = costWeight;
    this.#addNodeHessian(cost, nodes - 1);
    cost.jacobian.compute(scratch, given.at(-1)!, this.#point);
    cost.jacobian.columns.forEach((j, e) =>
      this.costGradient[(nodes - 1) * width + j] = costWeight * scratch[e]
    );
  }

  #lineariseInterval(z: Float64Array, k: number, multipliers: Float64Array): void {
    const { width, rows, hessian: { entries, base }, equations: { system: { states } } } = this;
    const interval = this.intervals[k];
    const { columns } = interval;
    const first = this.firstRows[k];
    const block = this.#block.fill(0);
    const gradients = this.#gradients;
    this.endOf(interval, z, k);
    interval.linearise(gradients);
    interval.addHessian(multipliers, first, block);
    for (let r = 0; r < interval.rows; r++) {
      const { gradient, columns: own } = rows[first + r];
      for (let n = 0; n < own.length; n++) {
        // A defect also reads the next state, which stands before the next controls.
        const j = own[n] - k * width;
        const a = j < width ? j : j - states;
        gradient[n] = j >= width && j < width + states ? -1 : gradients[r * columns + a];
      }
    }
    const place = (a: number): number => k * width + (a < width ? a : a + states);
    for (let a = 0; a < columns; a++) {
      const row = base[place(a)];
      for (let b = 0; b <= a; b++) entries[row + place(b)] += block[a * columns + b];
    }
  }

  #lineariseNode(z: Float64Array, k: number, multipliers: Float64Array): void {
    const { atNodes } = this.equations.phases[this.mesh.phaseOf[k]];
    const { jacobian } = atNodes;
    const own = this.#atNodes[k];
    const scratch = this.#scratch;
    jacobian.compute(scratch, this.given[this.mesh.phaseOf[k]], this.#node(z, k));
    for (let e = 0, n = 0; e < jacobian.rows.length; e++, n++) {
      if (jacobian.rows[e] !== jacobian.rows[e - 1]) n = 0;
      if (own[jacobian.rows[e]] >= 0) this.rows[own[jacobian.rows[e]]].gradient[n] = scratch[e];
    }
    for (let c = 0; c < own.length; c++) this.#weights[c] = own[c] < 0 ? 0 : multipliers[own[c]];
    this.#addNodeHessian(atNodes, k);
  }

  #node(z: Float64Array, k: number): Float64Array {
    const point = this.#point;
    for (let j = 0; j < point.length; j++) point[j] = z[k * point.length + j];
    return point;
  }

  /**
   * Adds the Hessian of Σ weight × f at node k. A condition that does not apply here has a weight of zero,
   * but may have an infinite curvature, so a NaN counts as zero.
   */
  #addNodeHessian({ hessian }: TwiceDifferentiable, k: number): void {
    const { entries, base } = this.hessian;
    const first = k * this.width;
    hessian.compute(this.#scratch, this.given[this.mesh.phaseOf[k]], this.#point, this.#weights);
    for (let e = 0; e < hessian.rows.length; e++) {
      entries[base[first + hessian.rows[e]] + first + hessian.columns[e]] += this.#scratch[e] || 0;
    }
  }

  #addRow(kind: Row["kind"], origin: Origin, columns: Int32Array, place: number = -1): number {
    const {
      constraint,
      name,
      variable,
      isEquality = false,
      isBand = false,
      isAlgebraic = false,
      branch,
    } = origin;
    const gradient = allocated(columns.length);
    return this.rows.push({
      kind,
      constraint,
      name,
      variable,
      isEquality,
      isBand,
      isAlgebraic,
      branch,
      columns,
      gradient,
      place,
      isOff: kind === "sample" && isAlgebraic,
      sizeFactor: 1,
    }) - 1;
  }

  /** Adds interval k's defect rows and sample rows, and returns the index of the first. */
  #addIntervalRows({ rows, flow: { atSamples: { origins }, reads } }: Interval, k: number): number {
    const { width, equations: { system: { states } } } = this;
    const first = this.rows.length;
    const columns = reads.map((variables, r) => {
      const next = [...r < states ? [r] : [], ...variables.filter((j) => j >= states)];
      return new Int32Array(
        [...variables, ...next.map((j) => width + j)].map((j) => k * width + j),
      );
    });
    for (let i = 0; i < states; i++) {
      this.#addRow("defect", { constraint: -1, variable: i, isEquality: true }, columns[i], k);
    }
    for (let r = 0; r < rows - states; r++) {
      const c = r % origins.length;
      this.#addRow("sample", origins[c], columns[states + c], k);
    }
    return first;
  }

  /**
   * An algebraic equality that is imposed at the nodes leaves a residual of one sign between them, which a solver turns to
   * its profit. So its mean over each interval is made zero, and at the nodes it is only drawn towards zero.
   */
  #addMeanRows(
    { flow: { atSamples: { origins } } }: Interval,
    k: number,
  ): { row: number; samples: number[] }[] {
    const first = this.firstRows[k] + this.equations.system.states;
    return origins.flatMap((origin, c) => {
      if (
        !origin.isAlgebraic || !origin.isEquality ||
        origin.constraint === origins[c - 1]?.constraint
      ) return [];
      const samples = MILNE.map((_, n) =>
        first + ((n + 1) * this.grid.samples / 4 - 1) * origins.length + c
      );
      return { row: this.#addRow("mean", origin, this.rows[samples[0]].columns, k), samples };
    });
  }

  #addNodeRows(phase: number, k: number): number[] {
    const { origins, jacobian: { rows, columns } } = this.equations.phases[phase].atNodes;
    return origins.map((origin, c) => {
      if (origin.at !== "path" && k !== nodeAt(this.mesh, phase, origin.at)) return -1;
      return this.#addRow(
        "node",
        origin,
        columns.filter((_, e) => rows[e] === c).map((j) => k * this.width + j),
        k,
      );
    });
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
    const scaled = factor * gradient[a];
    const row = base[columns[a]];
    if (scaled === 0) continue;
    for (let b = 0; b <= a; b++) entries[row + columns[b]] += scaled * gradient[b];
  }
}
