import type { GpuProgram } from "./program.ts";

/**
 * The longest that a submit may take if every workspace is busy in all of it. Windows, and amdgpu
 * in recent kernels, reset a GPU after 2 s.
 */
export const SUBMIT_MS = 250;

/**
 * Up to this many workspaces take as long as one on a GPU, so this many are used until time has been
 * measured.
 */
export const NARROW = 64;

/**
 * What is assumed until time has been measured: an inner iteration takes this long for each quad (four
 * floats) of a workspace's memory. That is half the speed of lavapipe on two cores, in the thread layout.
 */
const ASSUMED_MS_PER_QUAD = 1e-5;
/**
 * The assumed cost of a Runge-Kutta step of `linearise`, in quads: for the blocks, and for the model's own
 * code.
 */
const ASSUMED_STEP = { perQuad: 8, perCharacterAndNode: 0.02 };

/**
 * The largest factors by which one measurement raises the workspaces in use, and changes the work in a
 * submit.
 */
const MOST = { widening: 4, growth: 8, shrinking: 16 };

/** The most submits that are queued at once. Queuing pays, since each wait for the device costs about 12 ms. */
const MOST_QUEUED = 32;

/**
 * The two kinds of work: iterations of an inner loop, and Runge-Kutta steps of the stages outside the loop.
 * Their ratio differs between problems and between cases, so each has its own bound.
 */
export type Work = Record<"iterations" | "steps", number>;

/** The cost of a stage in Runge-Kutta steps. Its overhead is about one step. */
export function stepsOfStage(steps: number): number {
  return steps + 1;
}

/**
 * Upper bounds on the time that a device takes, from which submits are sized.
 *
 * A quick submit proves nothing, since its cases may have been idle or soon solved, and the next
 * ones may not be. So a bound falls only by work that the device has reported as done. It is kept
 * for each number of workspaces, in powers of two: fewer take no longer, and more take longer at
 * most in proportion.
 */
export class Pace {
  /** How many workspaces may be given jobs. */
  workspaces: number = NARROW;
  /** How many submits may be queued before the host waits for them. */
  queued = 1;
  /** By the number of workspaces: the milliseconds for one unit of each kind of work in all of them. */
  #bounds = new Map<number, Work>();

  constructor({ quads, nodes, kernels }: Pick<GpuProgram, "quads" | "nodes" | "kernels">) {
    const characters = Math.max(...kernels.map(({ source }) => source.length));
    const step = ASSUMED_STEP.perQuad * quads +
      ASSUMED_STEP.perCharacterAndNode * characters * nodes;
    this.#bounds.set(NARROW, {
      iterations: NARROW * ASSUMED_MS_PER_QUAD * quads,
      steps: NARROW * ASSUMED_MS_PER_QUAD * step,
    });
  }

  /** An upper bound on the milliseconds for one unit of work in every one of `workspaces` workspaces. */
  bound(kind: keyof Work, workspaces: number): number {
    let least = Infinity;
    for (const [width, ms] of this.#bounds) {
      least = Math.min(least, ms[kind] * Math.max(1, workspaces / width));
    }
    return least;
  }

  /** Lowers the bounds, given that at most `workspaces` workspaces together did at least `done` in `ms`. */
  credit(done: Work, workspaces: number, ms: number): void {
    if (!(done.iterations > 0 && done.steps > 0 && ms > 0)) return;
    const width = 2 ** Math.ceil(Math.log2(workspaces));
    const lowered = (kind: keyof Work): number => {
      const before = this.bound(kind, width);
      return Math.min(before, Math.max(before / MOST.growth, ms * width / done[kind]));
    };
    this.#bounds.set(width, { iterations: lowered("iterations"), steps: lowered("steps") });
    this.workspaces = Math.max(this.workspaces, MOST.widening * workspaces);
  }

  /**
   * Records that submits whose bounds add up to `expected` took `ms`, and raises the bounds if they were too
   * low.
   */
  waited(expected: number, ms: number): void {
    this.queued = Math.min(2 * this.queued, MOST_QUEUED);
    // A short wait is mostly the host's own time.
    if (ms <= Math.max(expected, SUBMIT_MS)) return;
    const factor = Math.min(ms / expected, MOST.shrinking);
    for (const bound of this.#bounds.values()) {
      bound.iterations *= factor;
      bound.steps *= factor;
    }
  }
}
