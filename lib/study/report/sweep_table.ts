import { hasSpread } from "../statistics/describe.ts";
import { shownResults, type Statistics } from "../statistics/statistics.ts";
import type { PairedDifference, SweepStatistics } from "../statistics/sweep.ts";
import { figure } from "./wording.ts";

/** The results that vary between runs, or all results if none does. */
export function sweptResults(statistics: Statistics): string[] {
  const all = shownResults(statistics);
  const spread = all.filter((name) => hasSpread(statistics.outputs[name]));
  return spread.length > 0 ? spread : all;
}

/** The results that requirements read come first for a place in the table, and the phases' durations last. */
function foremost(statistics: Statistics, most: number): string[] {
  const read = statistics.requirements.flatMap(({ holds }) => holds.split(/[^\p{L}\p{N}_]+/u));
  const rank = (name: string): number =>
    read.includes(name) ? 2 : name.endsWith(".duration") ? 0 : 1;
  const all = sweptResults(statistics);
  const kept = all.toSorted((a, b) => rank(a) - rank(b)).slice(-most);
  return all.filter((name) => kept.includes(name));
}

/** A header and a row for each point, for the report and the terminal alike. */
export function sweepRows(
  statistics: Statistics,
  { names, points }: SweepStatistics,
  mostResults: number = 12,
): string[][] {
  const results = foremost(statistics, mostResults);
  const isSampled = points.some(({ convergence }) => convergence.of > 1);
  return [
    [
      ...names,
      "converged",
      ...statistics.requirements.map(({ name }) => name),
      ...results.flatMap((name) => isSampled ? [`mean ${name}`, "paired difference"] : name),
    ],
    ...points.map(({ values, convergence, requirements, outputs }, point) => [
      ...values.map((value) => figure(value, 8)),
      `${convergence.count} of ${convergence.of}`,
      ...requirements.map(({ count, of, met }) =>
        `${count} of ${of}${met === false ? " MISSED" : ""}`
      ),
      ...results.flatMap((name) => [
        figure(outputs[name].mean),
        ...isSampled ? [point === 0 ? "" : differenceInWords(outputs[name].from_first)] : [],
      ]),
    ]),
  ];
}

function differenceInWords({ mean, interval: [, high] }: PairedDifference): string {
  if (mean === null) return figure(mean);
  return `${mean > 0 ? "+" : ""}${figure(mean, 3)}${
    high === null ? "" : ` ± ${figure(high - mean, 2)}`
  }`;
}
