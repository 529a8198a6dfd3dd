import { csvLine } from "../../base/files/csv.ts";
import type { SweepPoint, SweepStatistics } from "../statistics/sweep.ts";

/** The text of sweep_points.csv: a row for each point. */
export function sweepCsv({ names, points }: SweepStatistics): string {
  const cellsOf = (point: SweepPoint): [string, number | null][] => [
    ...names.map((name, i): [string, number] => [name, point.values[i]]),
    ...Object.entries({
      "runs.count": point.convergence.of,
      "runs.converged": point.convergence.count,
    }),
    ...point.requirements.flatMap(({ name, rate, lower_bound }) =>
      Object.entries({ [`${name}.rate`]: rate, [`${name}.lower_bound`]: lower_bound })
    ),
    ...Object.entries(point.outputs).flatMap(([name, output]) => {
      const { mean, mean_interval: [mean_low, mean_high], std, min, max, from_first } = output;
      const [difference_low, difference_high] = from_first.interval;
      return Object.entries({
        mean,
        mean_low,
        mean_high,
        std,
        min,
        max,
        difference: from_first.mean,
        difference_low,
        difference_high,
      }).map(([figure, value]): [string, number | null] => [`${name}.${figure}`, value]);
    }),
    ...Object.entries(point.outputs).flatMap(([name, { tolerance: { lower, upper } }]) =>
      Object.entries({ [`${name}.lower_95_95`]: lower, [`${name}.upper_95_95`]: upper })
    ),
    ...point.touchdown === undefined ? [] : Object.entries({
      "ellipse.x": point.touchdown?.centre[0] ?? null,
      "ellipse.y": point.touchdown?.centre[1] ?? null,
      "ellipse.major": point.touchdown?.semi_axes[0] ?? null,
      "ellipse.minor": point.touchdown?.semi_axes[1] ?? null,
      "ellipse.angle": point.touchdown?.angle ?? null,
    }),
  ];
  const rows = points.map(cellsOf);
  return csvLine(rows[0].map(([name]) => name)) +
    rows.map((row) => csvLine(row.map(([, value]) => value ?? undefined))).join("");
}
