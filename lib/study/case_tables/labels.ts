/** The names or numbers that a table has for its own rows. */
import { type Grid, IDENTIFIER } from "../../base/tabular/layout.ts";
import { areQuantities, looksNumeric } from "../../base/tabular/numbers.ts";
import type { Problem } from "../../problem/language/problem.ts";

/** The name of the label column in runs.csv, prefixed where a parameter or an output already has it. */
export function labelColumn({ parameters, outputs }: Problem): string {
  let name = "label";
  while (parameters.has(name) || outputs.some((output) => output.name === name)) {
    name = `case_${name}`;
  }
  return name;
}

/** A label as runs.csv holds it, on one line. */
export function tidyLabel(cell: string = ""): string {
  // The apostrophe is the one that `csvLine` puts there.
  return cell.replace(/\p{Cc}/gu, " ").trim().replace(/;'(?=[\s"]*[-=+@])/g, ";");
}

/** The labels in one column, without the lines in `leftOut`. */
export function labelsAt({ rows }: Grid, place: number, leftOut: Set<number>): string[] {
  return Iterator.from(rows).filter(({ line }) => !leftOut.has(line))
    .map(({ cells }) => tidyLabel(cells[place])).toArray();
}

/** Whether any label is neither empty nor just its run number. */
export function areInformative(labels: string[]): boolean {
  return labels.some((label, run) => label !== "" && label !== String(run));
}

/**
 * Picks the label column among the unused columns `free`. In order of preference: a column named as in
 * runs.csv, an identifier column of text, one of run numbers, and a first column of distinct text.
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
    if (!areInformative(labels)) return 0;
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
