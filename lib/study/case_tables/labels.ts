/** The names or numbers that a table has for its own rows. */
import { type Grid, IDENTIFIER } from "../../base/tabular/layout.ts";
import { areQuantities, looksNumeric } from "../../base/tabular/numbers.ts";
import type { Problem } from "../../problem/language/problem.ts";

/** What the column of labels is called in runs.csv. A parameter or an output keeps its own name. */
export function labelColumn({ parameters, outputs }: Problem): string {
  let name = "label";
  while (parameters.has(name) || outputs.some((output) => output.name === name)) {
    name = `case_${name}`;
  }
  return name;
}

/** A label as runs.csv holds it, on one line. */
export function tidyLabel(cell: string = ""): string {
  return cell.replace(/\p{Cc}/gu, " ").trim();
}

/** The cells of one column, but for the lines that are left out. */
export function labelsAt({ rows }: Grid, place: number, leftOut: Set<number>): string[] {
  return Iterator.from(rows).filter(({ line }) => !leftOut.has(line))
    .map(({ cells }) => tidyLabel(cells[place])).toArray();
}

/** Whether labels tell more than the run numbers do. */
export function areTelling(labels: string[]): boolean {
  return labels.some((label, run) => label !== "" && label !== String(run));
}

/**
 * The place of the labels among the columns that are `free`. A column that is named so comes first,
 * then names of cases, then run numbers, and last a first column of other text.
 */
export function findLabels(
  grid: Grid,
  free: number[],
  problem: Problem,
  leftOut: Set<number>,
): number | undefined {
  const rankOf = (place: number): number => {
    const name = grid.header.cells[place];
    const isNamedSo = IDENTIFIER.test(name) || (name === "" && place === 0);
    const isOurs = name.toLowerCase() === labelColumn(problem);
    if (!isOurs && !isNamedSo && (place > 0 || name.startsWith("_"))) return 0;
    const labels = labelsAt(grid, place, leftOut);
    if (!areTelling(labels)) return 0;
    if (isOurs) return 4;
    const areDistinct = new Set(labels).size === labels.length;
    if (!isNamedSo) return areDistinct && !areQuantities(labels) ? 1 : 0;
    if (!labels.every(looksNumeric)) return 3;
    const isResult = problem.outputs.some((output) => output.name === name);
    // With no name, or one such as n, a column of numbers may be anything.
    const areRunNumbers = name.length > 1 ||
      (areDistinct && labels.every((label) => /^\d+$/.test(label)));
    return areRunNumbers && !isResult ? 2 : 0;
  };
  const ranks = free.map(rankOf);
  const best = Math.max(1, ...ranks);
  return free[ranks.indexOf(best)];
}
