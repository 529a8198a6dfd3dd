import { Skyline } from "../../base/numbers/skyline.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { Job } from "./backend.ts";
import { Linearise } from "./linearise.ts";
import { multiplyTransposed } from "./products.ts";
import { select } from "./select.ts";
import { Shoot } from "./shoot.ts";
import { TUNING } from "./tuning.ts";
import { arrays, Work } from "./work.ts";

/** About the square root of the rounding of f64: the change by which a projection is differenced, and the rows' damping. */
const SMALL = 1e-8;

/** Path constraints give way a little. Held exactly, they and the regions would often leave nothing free to move. */
const PATH_DAMPING = 0.01;

/** A row that is kept, as its gradient at its interval's two nodes, and P times that. */
interface Kept {
  k: number;
  row: number;
  isOnPath: boolean;
  gradient: Float64Array;
  projected: Float64Array;
}

/**
 * Removes the defects that a back end has left, in f64, by Gauss-Newton steps of the least norm in W:
 *
 *     d = −P Kᵀ (K P Kᵀ)⁻¹ v.
 *
 * K has the defects and the inequalities that bind, and P is W⁻¹ within the regions that bind. So the steps keep the
 * active set, and to first order they change the cost only by what the defects had saved.
 */
export class Restoration {
  readonly work: Work;
  #shoot: Shoot;
  #linearise: Linearise;
  #rows: Kept[] = [];
  #matrix!: Skyline;
  #errors: Float64Array[];
  /** The entries of each node's P that are not zero. */
  #projections: { rows: number[]; columns: number[]; values: number[] }[] = [];
  /** The arrays of all rows that have been kept so far, which the next case uses again. */
  #spare: Float64Array[][] = [];

  constructor(model: Model) {
    this.work = new Work(model);
    this.#errors = this.work.perInterval(this.work.states);
    this.#shoot = new Shoot(this.work);
    this.#linearise = new Linearise(this.work);
  }

  /** Linearises at a job whose guess and memory are a solution. The derivatives need not be exact, and take at most `enoughSteps`. Returns false if no step can be taken from there. */
  begin(job: Job, enoughSteps: number): boolean {
    const { work } = this;

    work.begin(job);
    this.#shoot.run();
    select(work);
    work.held.forEach((held, k) =>
      held.forEach((_, slot) => this.#isKept(k, work.firstSlot + slot) || (held[slot] = -1))
    );
    work.job = { ...job, steps: Math.min(job.steps, enoughSteps) };
    this.#linearise.run();
    work.job = job;
    this.#findProjections();
    this.#rows = [];
    for (let k = 0; k < work.intervals; k++) {
      for (let row = 0; row < work.rows; row++) if (this.#isKept(k, row)) this.#keep(k, row);
    }
    return this.#factor();
  }

  /**
   * Learns the error of the Runge-Kutta steps in the first `states` states, from an accurate flight of each interval
   * from its node in `starts` to the next node in `arrivals`.
   */
  calibrate(starts: Float64Array, arrivals: Float64Array, states: number): void {
    const { width, value } = this.work;
    this.#moveTo(starts);
    this.#shoot.run();
    this.#errors.forEach((error, k) => {
      for (let i = 0, at = (k + 1) * width; i < states; i++, at++) {
        error[i] = value[k][i] + (starts[at] - arrivals[at]);
      }
    });
  }

  /** Steps from a trajectory until its defects have shrunk by the factor `by`, or no longer halve. */
  restored(trajectory: Float64Array, by: number): Float64Array {
    this.#moveTo(trajectory);
    const first = this.#measure();
    for (let last = first;;) {
      this.#step();
      const sum = this.#measure();
      if (!(sum < last / 2 && sum * by > first)) return this.work.trajectory();
      last = sum;
    }
  }

  #moveTo(trajectory: Float64Array): void {
    const { point, width } = this.work;
    point.forEach((node, k) => node.set(trajectory.subarray(k * width, (k + 1) * width)));
  }

  /** Finds the rows' values without the error of the steps, and returns the sum of the defects. */
  #measure(): number {
    const { value, states } = this.work;
    let sum = 0;
    this.#shoot.run();
    this.#errors.forEach((error, k) => {
      for (let i = 0; i < states; i++) sum += Math.abs(value[k][i] -= error[i]);
    });
    return sum;
  }

  #keep(k: number, row: number): void {
    const { states, width, controls, columns, block } = this.work;
    const [gradient, projected] = this.#spare[this.#rows.length] ??= arrays(2, 2 * width);
    for (let j = 0; j < width; j++) {
      gradient[j] = block[k][row * columns + j];
      gradient[width + j] = j >= states
        ? block[k][row * columns + controls + j]
        : j === row
        ? -1
        : 0;
      projected[j] = projected[width + j] = 0;
    }
    for (let side = 0, first = 0; side < 2; side++, first += width) {
      const { rows, columns, values } = this.#projections[k + side];
      for (let e = 0; e < values.length; e++) {
        projected[first + rows[e]] += values[e] * gradient[first + columns[e]];
      }
    }
    this.#rows.push({ k, row, isOnPath: this.#isOnPath(k, row), gradient, projected });
  }

  #isKept(k: number, row: number): boolean {
    const { model, states, dual, value } = this.work;
    return row < states
      ? !model.dependentRows.includes(k * states + row)
      : dual[k][row] > 0 || value[k][row] > 0;
  }

  #isOnPath(k: number, row: number): boolean {
    const { model, firstSlot, held } = this.work;
    if (row < firstSlot) return false;
    const { holds } = model.segments[model.intervalSegments[k]];
    const at = holds[Math.floor(held[k][row - firstSlot] / (TUNING.samples + 1))];
    return at !== "initial" && at !== "final";
  }

  /** A path constraint that is met stays where it is. */
  #step(): void {
    const { work } = this;
    const { width, value, point } = work;
    const weights = Float64Array.from(
      this.#rows,
      ({ k, row, isOnPath }) => isOnPath ? Math.max(0, value[k][row]) : value[k][row],
    );
    this.#matrix.solve(weights);
    this.#rows.forEach(({ k, projected }, r) => {
      for (let j = 0; j < width; j++) {
        point[k][j] -= weights[r] * projected[j];
        point[k + 1][j] -= weights[r] * projected[width + j];
      }
    });
    point.forEach((node, k) => work.project(k, node));
  }

  /** Each node's P: the derivative of its projection, just beyond the regions that the Lagrangian presses it against. */
  #findProjections(): void {
    const { work } = this;
    const { width, step: gradient, cost, node: moved, inverseMetric } = work;
    multiplyTransposed(work, work.dual, gradient);
    work.functions.at(-1)!.cost(cost, work.job.constants, work.point[work.intervals]);
    for (let j = 0; j < width; j++) gradient[work.intervals][j] += cost[1 + j];
    const [beyond, nearest] = arrays(2, width);
    this.#projections = work.point.map((node, k) => {
      for (let j = 0; j < width; j++) {
        nearest[j] = beyond[j] = node[j] - TUNING.probe * inverseMetric[k][j] * gradient[k][j];
      }
      work.project(k, nearest);
      const [rows, columns, values]: number[][] = [[], [], []];
      for (let j = 0; j < width; j++) {
        for (let i = 0; i < width; i++) moved[i] = beyond[i];
        moved[j] += SMALL;
        work.project(k, moved);
        for (let i = 0; i < width; i++) {
          if (moved[i] === nearest[i]) continue;
          rows.push(i);
          columns.push(j);
          values.push(inverseMetric[k][j] * (moved[i] - nearest[i]) / SMALL);
        }
      }
      return { rows, columns, values };
    });
  }

  #factor(): boolean {
    const rows = this.#rows;
    const { width } = this.work;
    let first = 0;
    const matrix = this.#matrix = new Skyline(Int32Array.from(rows, ({ k }) => {
      while (rows[first].k < k - 1) first++;
      return first;
    }));
    const { entries, base } = matrix;
    rows.forEach(({ k, projected }, i) => {
      for (let j = matrix.first[i]; j <= i; j++) {
        const { gradient } = rows[j];
        const shift = rows[j].k < k ? width : 0;
        let sum = 0;
        for (let n = shift; n < 2 * width; n++) sum += gradient[n] * projected[n - shift];
        entries[base[i] + j] = sum;
      }
    });
    return matrix.factor(
      Float64Array.from(rows, ({ k, row, isOnPath }, i) =>
        SMALL * (SMALL + entries[base[i] + i]) +
        (isOnPath ? PATH_DAMPING * this.work.rowSquare(k, row) : 0)),
    );
  }
}
