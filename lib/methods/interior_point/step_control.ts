import { CLASSICAL, EULER, SDIRK, type Tableau } from "../../base/numbers/tableaus.ts";
import { LIMITS } from "../../limits.ts";
import type { Program } from "./program.ts";

/** What an error of the states at an interval's end is measured by. */
export interface ErrorMeasure {
  z: Float64Array;
  /** For each row: its size, and if the cost counts, its multiplier. */
  sizes: ArrayLike<number>;
  multipliers?: Float64Array;
}

/** The equations are stiff if so few implicit steps have a tenth of the error of the most explicit ones, and under `error`. */
const STIFF = { steps: 4, gain: 10, error: 0.03 };
/** So many steps in all may go to intervals that need more than the back ends' limit. */
const MOST_EXTRA_STEPS = 2048;

/** Chooses the Runge-Kutta method of a program, and the steps of each interval, by doubling them. */
export class StepControl {
  readonly steps: number[];

  constructor(readonly program: Program, public isStiff: boolean = false) {
    this.steps = program.intervals.map(() => program.grid.steps);
    this.apply();
  }

  /** Takes one step of Euler's method in each interval, until `apply` is called. */
  useEuler(): void {
    const { program } = this;
    this.steps.forEach((_, k) => program.intervals[k] = program.intervalFor(k, EULER, 1));
  }

  apply(): void {
    const { program } = this;
    this.steps.forEach((steps, k) =>
      program.intervals[k] = program.intervalFor(k, this.#tableau, steps)
    );
  }

  /** Turns to the implicit method if an interval that is far off would be much better with it, and says whether it did. */
  detectStiffness({ z, sizes }: ErrorMeasure, allowed: number = STIFF.error): boolean {
    const error = (k: number, tableau: Tableau, steps: number): number =>
      this.#error({ z, sizes }, k, tableau, steps).largest;
    const isStiff = (steps: number, k: number): boolean => {
      if (error(k, CLASSICAL, steps) <= allowed) return false;
      const explicit = error(k, CLASSICAL, LIMITS.steps);
      return explicit > allowed &&
        error(k, SDIRK, STIFF.steps) < Math.min(STIFF.error, explicit / STIFF.gain);
    };
    return !this.isStiff && this.steps.some(isStiff) && this.#turnImplicit();
  }

  #turnImplicit(): true {
    this.isStiff = true;
    this.steps.fill(STIFF.steps / 2);
    this.apply();
    return true;
  }

  /** For a trajectory that is not finite. Says whether more steps or the implicit method were left to try. */
  double(): boolean {
    return this.#raise(this.steps.map(() => 2), LIMITS.steps) ||
      (!this.isStiff && this.#turnImplicit());
  }

  /**
   * Raises the steps if the errors of any state, or their effect on the cost, add up to more than `allowed`. They are
   * raised in each interval that has more than an even part of that. Says whether anything changed.
   */
  refine(measure: ErrorMeasure, allowed: number): boolean {
    const errors = this.steps.map((steps, k) => this.#error(measure, k, this.#tableau, steps));
    const totals = errors[0].ofStates.map((_, i) =>
      errors.reduce((sum, { ofStates }) => sum + ofStates[i], 0)
    );
    const ofCost = errors.reduce((sum, { ofCost }) => sum + ofCost, 0);
    if (Math.max(...totals, Math.abs(ofCost)) <= allowed) return false;
    const part = allowed / errors.length;
    const factors = errors.map(({ largest, ofCost }) => {
      const excess = Math.max(largest, Math.abs(ofCost)) / part;
      // The error falls with the fourth power of the steps.
      return excess <= 1 ? 1 : excess < Infinity ? Math.min(4, (2 * excess) ** 0.25) : 2;
    });
    const isBeyond = factors.some((factor, k) =>
      factor > 1 && factor * this.steps[k] > LIMITS.steps
    );
    if (isBeyond && this.detectStiffness(measure, part)) return true;
    const extra = this.steps.reduce((sum, steps) => sum + Math.max(0, steps - LIMITS.steps), 0);
    // Many steps are not spent on a trajectory that is still far from feasible.
    return this.#raise(
      factors,
      measure.multipliers && extra < MOST_EXTRA_STEPS ? LIMITS.interiorPointSteps : LIMITS.steps,
    );
  }

  get #tableau(): Tableau {
    return this.isStiff ? SDIRK : CLASSICAL;
  }

  #raise(factors: number[], most: number): boolean {
    const before = [...this.steps];
    factors.forEach((factor, k) => {
      const wanted = Math.ceil(factor * before[k]);
      // Each count has work arrays of its own, so only a few large ones are used.
      const rounded = wanted <= 8 ? wanted : 2 ** Math.ceil(Math.log2(wanted));
      if (factor > 1 && !this.program.isJump(k)) {
        this.steps[k] = Math.max(before[k], Math.min(rounded, most));
      }
    });
    this.apply();
    return this.steps.some((steps, k) => steps > before[k]);
  }

  /** An error that is not finite counts as infinite. */
  #error(
    { z, sizes, multipliers }: ErrorMeasure,
    k: number,
    tableau: Tableau,
    steps: number,
  ): { ofStates: number[]; largest: number; ofCost: number } {
    const { program } = this;
    const first = program.firstRows[k];
    const coarse = [...program.endOf(program.intervalFor(k, tableau, steps), z, k)];
    const fine = program.endOf(program.intervalFor(k, tableau, 2 * steps), z, k);
    const ofStates = coarse.map((end, i) =>
      program.isIntegral(i) ? 0 : Math.abs(fine[i] - end) / sizes[first + i]
    );
    const ofCost = multipliers
      ? coarse.reduce((sum, end, i) => sum + multipliers[first + i] * (fine[i] - end), 0)
      : 0;
    const largest = Math.max(...ofStates);
    return { ofStates, largest: Number.isNaN(largest) ? Infinity : largest, ofCost };
  }
}
