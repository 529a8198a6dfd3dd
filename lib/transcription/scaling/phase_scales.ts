import type { System } from "../formulation/system.ts";
import { byPhase, timeFractions, type Trajectory } from "../mesh/times.ts";

/**
 * For each phase and variable: the fraction of its scale that suits it in that phase. A state has the distance that it
 * moves there, but at least what a double integrator would, which is the square of the phase's fraction of the time.
 * A guess says too little about that, and has the whole scale.
 */
export function phaseFactors(
  { variables, firstQuadrature, isConstant }: System,
  points: Trajectory,
  scales: number[],
  isSolved: boolean,
): number[][] {
  const fractions = timeFractions(points);
  if (fractions.length === 1) return [scales.map(() => 1)];
  return byPhase(points).map((own, phase) => {
    const moved = new Map<string, number>();
    for (let i = 0; i < firstQuadrature; i++) {
      const values = own.map((point) => point[i]);
      const range = (Math.max(...values) - Math.min(...values)) / scales[i];
      moved.set(variables[i].group, Math.max(moved.get(variables[i].group) ?? 0, range));
    }
    return variables.map(({ group }, i) => {
      if (i === variables.length - 1) return fractions[phase];
      return !isSolved || i >= firstQuadrature || isConstant[i]
        ? 1
        : Math.min(1, Math.max(moved.get(group)!, fractions[phase] ** 2)) || 1;
    });
  });
}

/**
 * The factors for a back end, one phase after another. Its f32 resolves a state only relative to its value, so a scale
 * shrinks no further than the state's norm in the phase does. The axes of a ball or a cone keep one scale.
 */
export function backEndFactors(
  { variables, regions }: System,
  points: Trajectory,
  scales: number[],
  factors: number[][],
): number[] {
  if (factors.length === 1) return [];
  return byPhase(points).flatMap((own, phase) => {
    const largest = new Map<string, number>();
    variables.forEach(({ group }, i) => {
      const size = own.reduce((most, point) => Math.max(most, Math.abs(point[i])), 0) / scales[i];
      largest.set(group, Math.max(largest.get(group) ?? 0, size, factors[phase][i]));
    });
    const found = variables.map(({ group }) => Math.min(1, largest.get(group)!) || 1);
    for (const { axes } of regions.filter((region) => region.phase === phase)) {
      const shared = Math.max(...axes.map(({ index }) => found[index]));
      for (const { index } of axes) found[index] = shared;
    }
    return found;
  });
}
