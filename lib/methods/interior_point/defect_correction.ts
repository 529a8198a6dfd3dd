import type { InteriorPoint } from "./interior_point.ts";

/** Corrections beyond these fractions of a state's scale or of the cost would move the optimum, and are not made. */
const MOST = { ofScale: 0.01, ofCost: 0.003 };
const ROUNDS = 4;
/** Rounds end when the gaps have fallen to this fraction of their sizes. */
const CLOSED = 1e-12;

/**
 * Makes a solution fly as planned, to nearly the last digits of f64. What an accurate flight of each interval differs
 * by from the solver's own is added to that interval's defect, and feasibility is restored. So neither the solver's
 * Runge-Kutta steps, nor its rounded kinks, nor a lifted norm leave a miss at the end.
 */
export function correctDefects(method: InteriorPoint, arrivals: () => Float64Array[]): void {
  const { program, problem: { sizes, weights: { scaling } }, multipliers } = method;
  const { width, firstRows, corrections, equations: { system: { problem: { states } } } } = program;
  for (let round = 0, before = Infinity; round < ROUNDS; round++) {
    const { z, values } = method.iterate;
    const reached = arrivals();
    const wanted = corrections.slice();
    const totals = states.map(() => 0);
    let gaps = 0;
    let worth = 0;
    firstRows.forEach((first, k) =>
      states.forEach((_, i) => {
        const gap = reached[k + 1][i] - z[(k + 1) * width + i];
        const correction = wanted[first + i] += gap - values[first + i];
        gaps += Math.abs(gap) / sizes[first + i];
        totals[i] += Math.abs(correction) / scaling.scales[i];
        worth += multipliers[first + i] * correction;
      })
    );
    if (!(gaps > CLOSED && gaps < before / 2)) return;
    if (Math.max(...totals) <= MOST.ofScale && Math.abs(worth) <= MOST.ofCost) {
      corrections.set(wanted);
    }
    method.restoreFeasibility();
    before = gaps;
  }
}
