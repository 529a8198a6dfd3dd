import { jacobian } from "../../problem/graph/derivative.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Graph, Node } from "../../problem/graph/graph.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import { compileSeries, type Series } from "./unrolled.ts";

/** The Taylor series of a transition ends at a term below this. If that takes more terms, the time is halved. */
const SERIES = { tolerance: 1e-6, terms: 10, halvings: 60 };

/** A point of the planner's, and what each state and then each control is measured in. */
export interface Scaled {
  parameters: Float64Array;
  point: Float64Array;
  scales: number[];
}

/** The planner's equations of one phase, linearised. A transition is [Φ Γ] of δx⁺ = Φ δx + Γ δu, row after row. */
export class Linearisation {
  readonly rates: Compiled;
  #ofRates: Jacobian;
  #ofJump: Jacobian;
  #states: number;
  #width: number;
  #series: Series;
  #half: Float64Array;

  constructor({ graph, phases, states, clock }: ControlProblem, phase: number) {
    const { dynamics, jump } = phases[phase];
    this.#states = states.length;
    this.#width = clock.value;
    this.rates = compileJs(dynamics);
    this.#ofRates = new Jacobian(graph, dynamics, this.#width);
    this.#ofJump = new Jacobian(graph, jump, this.#states);
    this.#series = compileSeries(
      this.#ofRates.rows,
      this.#ofRates.columns,
      this.#states,
      this.#width,
    );
    this.#half = new Float64Array(this.#states * this.#width);
  }

  /** The transition of the jump into the phase. */
  jump(transition: Float64Array, at: Scaled): void {
    this.#ofJump.evaluate(at);
    this.#ofJump.write(transition, this.#width, 1);
  }

  /** [A B] of δẋ = A δx + B δu, in the layout of a transition. */
  slopes(matrix: Float64Array, at: Scaled): void {
    this.#ofRates.evaluate(at);
    this.#ofRates.write(matrix, this.#width, 1);
  }

  /** The transition over a `duration` in which the controls are held, with the Jacobians of one point. */
  hold(transition: Float64Array, at: Scaled, duration: number): void {
    this.#ofRates.evaluate(at);
    let halvings = 0;
    while (!this.#sum(transition, duration / 2 ** halvings) && halvings < SERIES.halvings) {
      halvings += 2;
    }
    while (halvings-- > 0) this.double(transition);
  }

  /** Makes a transition that of twice its time: [Φ Γ] ← [Φ² ΦΓ + Γ]. */
  double(transition: Float64Array): void {
    const states = this.#states;
    const width = this.#width;
    const half = this.#half;
    half.set(transition);
    for (let i = 0; i < states; i++) {
      transition.fill(0, i * width, i * width + states);
      for (let k = 0; k < states; k++) {
        const factor = half[i * width + k];
        if (factor !== 0) {
          for (let j = 0; j < width; j++) {
            transition[i * width + j] += factor * half[k * width + j];
          }
        }
      }
    }
  }

  /** [Φ Γ] = [I 0] + Σₖ (h A)ᵏ⁻¹ h [A B] / k!. Returns whether the series has ended. */
  #sum(transition: Float64Array, h: number): boolean {
    this.#ofRates.write(transition, this.#width, h);
    const hasEnded = this.#series(
      transition,
      this.#ofRates.entries,
      h,
      SERIES.terms,
      SERIES.tolerance,
    );
    for (let i = 0; i < this.#states; i++) transition[i * (this.#width + 1)] += 1;
    return hasEnded;
  }
}

class Jacobian {
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  /** The scaled entries from the last call of `evaluate`. */
  readonly entries: Float64Array;
  #compiled: Compiled;

  constructor(graph: Graph, roots: Node[], columns: number) {
    const entries = jacobian(graph, roots, columns);
    this.rows = Int32Array.from(entries, ({ row }) => row);
    this.columns = Int32Array.from(entries, ({ column }) => column);
    this.entries = new Float64Array(entries.length);
    this.#compiled = compileJs(entries.map(({ node }) => node));
  }

  /** An infinite slope, as that of a square root at zero, holds at one point only, and is left out. */
  evaluate({ parameters, point, scales }: Scaled): void {
    const { rows, columns, entries } = this;
    this.#compiled(entries, parameters, point);
    for (let e = 0; e < entries.length; e++) {
      entries[e] = Number.isFinite(entries[e])
        ? entries[e] * scales[columns[e]] / scales[rows[e]]
        : 0;
    }
  }

  write(matrix: Float64Array, width: number, factor: number): void {
    const { rows, columns, entries } = this;
    matrix.fill(0);
    for (let e = 0; e < entries.length; e++) {
      matrix[rows[e] * width + columns[e]] = factor * entries[e];
    }
  }
}
