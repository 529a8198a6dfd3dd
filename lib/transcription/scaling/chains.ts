/** Floors on the scales of states that the controls reach only through several integrations. */
import type { System } from "../formulation/system.ts";

/** The rounding of f32, and the least scale that leaves room for its products and its reciprocal there. */
const F32 = { rounding: 2 ** -24, least: 1e-25 };

/** How far a unit of `input` moves `state` in the whole time. */
export interface Gain {
  state: number;
  input: number;
  gain: number;
}

interface Chains {
  system: System;
  gains: Gain[];
  /** For each variable, how far its own box or ball lets it move. */
  widths: Float64Array;
}

/**
 * Raises the scales along a chain of integrators at rest. There each scale is a fraction of the one before,
 * and the last is too small to show in the cost. So a state that drives a targeted state gets at least
 *
 *     leastReach × min(how far the controls can drive it, the change that moves the target by its scale).
 */
export function raiseAlongChains(
  scales: number[],
  { system, gains, widths }: Chains,
  { targeted, halfTurns, leastReach }: {
    targeted: number[];
    halfTurns: number[];
    leastReach: number;
  },
): void {
  const { states, firstQuadrature } = system;

  const relax = (improve: (gain: Gain) => boolean): void => {
    for (let pass = 0; pass < states; pass++) if (gains.filter(improve).length === 0) return;
  };
  const reach = scales.map((scale, i) => i < states ? 0 : scale);
  const floors = scales.map(() => 0);
  relax(({ state, input, gain }) => {
    const most = Math.min(gain * reach[input], widths[state], halfTurns[state]);
    return reach[state] < (reach[state] = Math.max(reach[state], most));
  });
  for (const target of targeted) {
    const needed = scales.map((scale, i) => i === target ? scale : Infinity);
    relax(({ state, input, gain }) =>
      needed[input] > (needed[input] = Math.min(needed[input], needed[state] / gain))
    );
    needed.forEach((far, i) =>
      floors[i] = far < Infinity ? Math.max(floors[i], Math.min(far, reach[i])) : floors[i]
    );
  }
  for (let i = 0; i < firstQuadrature; i++) {
    scales[i] = Math.max(scales[i], Math.min(leastReach * floors[i], widths[i]));
  }
}

/**
 * Along a long chain of lags the ranges fall like 1 / n!, and out of what f32 can hold. So a state's scale is at least
 * a rounding of how far the controls could drive it, by the fewest integrations.
 */
export function keepResolvable(scales: number[], { system, gains, widths }: Chains): void {
  const { states } = system;
  const reach = scales.map((scale, i) => i < states ? 0 : scale);
  const depths = scales.map((_, i): number => i < states ? Infinity : 0);
  for (let depth = 0; depths.includes(depth); depth++) {
    for (const { state, input, gain } of gains) {
      if (depths[input] !== depth || depths[state] <= depth) continue;
      depths[state] = depth + 1;
      reach[state] = Math.max(reach[state], Math.min(gain * reach[input], widths[state]));
      scales[state] = Math.max(scales[state], F32.rounding * reach[state], F32.least);
    }
  }
}
