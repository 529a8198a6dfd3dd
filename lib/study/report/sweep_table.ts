import { hasSpread } from "../statistics/describe.ts";
import { foremostResults, shownResults, type Statistics } from "../statistics/statistics.ts";
import type { PairedDifference, SweepStatistics } from "../statistics/sweep.ts";
import { verdictInWords } from "./requirement_words.ts";
import { boundedSides, boundsInWords, withUnit } from "./result_rows.ts";
import { figure } from "./wording.ts";

/** The results that vary between runs, or all results if none does. */
export function sweptResults(statistics: Statistics): string[] {
  const all = shownResults(statistics);
  const spread = all.filter((name) => hasSpread(statistics.outputs[name]));
  return spread.length > 0 ? spread : all;
}

/** A header and a row for each point, for the report and the terminal alike. */
export function sweepRows(
  statistics: Statistics,
  { names, points }: SweepStatistics,
  mostResults: number = 12,
): string[][] {
  const results = foremostResults(statistics, mostResults, sweptResults(statistics));
  const isSampled = points.some(({ convergence }) => convergence.of > 1);
  return [
    [
      ...names,
      "converged",
      ...statistics.requirements.map(({ name }) => name),
      ...results.map((name) => withUnit(name, statistics.units?.[name])).flatMap((name) =>
        isSampled ? [`mean ${name}`, "paired difference"] : name
      ),
    ],
    ...points.map(({ values, convergence, requirements, outputs }, point) => [
      ...values.map((value) => figure(value, 8)),
      `${convergence.count} of ${convergence.of}`,
      ...requirements.map((result) =>
        `${result.count} of ${result.of}${result.met === false ? ` ${verdictInWords(result)}` : ""}`
      ),
      ...results.flatMap((name) => [
        figure(outputs[name].mean),
        ...isSampled ? [point === 0 ? "" : differenceInWords(outputs[name].from_first)] : [],
      ]),
    ]),
  ];
}

/** The same for each point's own 95/95 bounds, and its ellipse. Empty if there are too few runs for either. */
export function sweepBoundRows(
  statistics: Statistics,
  { names, points }: SweepStatistics,
): string[][] {
  const results = foremostResults(statistics, 12, sweptResults(statistics))
    .filter((name) => points.some(({ outputs }) => outputs[name].tolerance.upper !== null));
  const hasEllipse = points.some(({ touchdown }) => touchdown);
  if (results.length === 0 && !hasEllipse) return [];
  return [
    [
      ...names,
      ...hasEllipse ? ["99% ellipse: semi-axes", "centre"] : [],
      ...results.map((name) => `95/95 bound of ${withUnit(name, statistics.units?.[name])}`),
    ],
    ...points.map(({ values, outputs, touchdown }) => [
      ...values.map((value) => figure(value, 8)),
      ...hasEllipse
        ? [touchdown?.semi_axes, touchdown?.centre].map((pair) =>
          pair?.map((one) => figure(one, 3)).join(", ") ?? "–"
        )
        : [],
      ...results.map((name) => boundsInWords(outputs[name], boundedSides(statistics.limits[name]))),
    ]),
  ];
}

function differenceInWords({ mean, interval: [, high] }: PairedDifference): string {
  if (mean === null) return figure(mean);
  return `${mean > 0 ? "+" : ""}${figure(mean, 3)}${
    high === null ? "" : ` ± ${figure(high - mean, 2)}`
  }`;
}
