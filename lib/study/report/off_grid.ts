/** What a study says about the runs that left a table's grid. */
import type { Statistics } from "../statistics/statistics.ts";
import { percent, runsInWords } from "./wording.ts";

export function offGridWarnings(statistics: Statistics): string[] {
  return Object.entries(statistics.off_grid ?? {}).flatMap(
    ([name, { count, of, converged, farthest, runs }]) => {
      if (count === 0) return [];
      const failed = converged < count ? ` (${count - converged} of them did not converge)` : "";
      return `${count} of ${of} run${
        of > 1 ? "s" : ""
      } left the grid of the table ${name}${failed}, by up to ${
        percent(farthest)
      } of its span, in run ${
        runsInWords(runs.slice(0, 1), statistics)
      }. The table holds its end values there. Extend it, or keep its argument within it by a constraint.`;
    },
  );
}

/** The verdict's line for a problem that has tables, if no run left a grid. */
export function onGridInWords({ off_grid }: Statistics): string[] {
  const isKept = off_grid !== undefined &&
    Object.values(off_grid).every(({ count }) => count === 0);
  return isKept ? ["No run left a table's grid."] : [];
}
