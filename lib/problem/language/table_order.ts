/** Where a grid's points stand once they rise, each once. */
export interface Order {
  /** For each point of the rising grid, its index as it was given. */
  indices: number[];
  /** Whether the points neither rose nor fell. */
  wasShuffled: boolean;
  /** The first point that stands twice with other values, and its twin. */
  conflict?: { index: number; twin: number };
}

/** `valuesAt` gives all that a table has at one of the grid's points. */
export function orderOf(grid: number[], valuesAt: (index: number) => unknown): Order {
  const sorted = [...grid.keys()].sort((a, b) => grid[a] - grid[b] || a - b);
  const isRepeat = (k: number): boolean => k > 0 && grid[sorted[k]] === grid[sorted[k - 1]];
  const clash = sorted.findIndex((index, k) =>
    isRepeat(k) && String(valuesAt(index)) !== String(valuesAt(sorted[k - 1]))
  );
  const indices = sorted.filter((_, k) => !isRepeat(k));
  const steps = new Set(indices.slice(1).map((index, k) => index > indices[k]));
  return {
    indices,
    wasShuffled: steps.size > 1,
    conflict: clash < 0 ? undefined : { index: sorted[clash], twin: sorted[clash - 1] },
  };
}

export function conflictInWords(point: number): string {
  return `${point} stands twice. Remove one, or for a step move them a little apart: their values differ.`;
}
