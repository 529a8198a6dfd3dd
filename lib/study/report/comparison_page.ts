import * as Plot from "@observablehq/plot";
import type { ComparisonSummary } from "../results/comparison.ts";
import { pairsOf, valuesByRun } from "../statistics/comparison.ts";
import type { Runs } from "../statistics/runs.ts";
import { chart, COLOURS, legend, SMALL, thinned } from "./chart.ts";
import { comparedRequirementRows, comparisonInWords, differenceRows } from "./comparison_words.ts";
import { type Html, markup, panels, section, table } from "./html.ts";
import { withUnit } from "./result_rows.ts";
import { pageOf } from "./shell.ts";
import { percent } from "./wording.ts";

const MOST = { results: 24, dots: 600 };

export function renderComparison(summary: ComparisonSummary, runs: Runs[]): string {
  const { a, b, lost, compare, units, paired } = summary;
  const [head, ...rows] = comparedRequirementRows(summary);
  const [resultHead, ...results] = differenceRows(summary);
  const drawn = Object.keys(compare).filter((name) => compare[name].runs > 1).slice(0, MOST.results)
    .map((name) => ({
      label: withUnit(name, units[name]),
      values: runs.map((own) => valuesByRun(own, name)),
    }));
  return pageOf(`${b.name} against ${a.name}`, [
    markup`<div class="verdict ${lost.length > 0 && "failure"}">${head && table(head, rows)}${
      comparisonInWords(summary).map((line) => markup`<p>${line}</p>`)
    }</div>`,
    section("Differences", "", table(resultHead, results)),
    drawn.length > 0 && section(
      "Distributions",
      "The share of the converged runs below each value.",
      panels("small", drawn.map(({ label, values }) => distributions(label, values))),
    ),
    paired && drawn.length > 0 && section(
      "Run by run",
      "A run on the dashed line has not changed.",
      panels("small", drawn.map(({ label, values }) => runByRun(label, values))),
    ),
  ]);
}

function distributions(label: string, values: Map<number, number>[]): Html {
  const colours = [COLOURS.baseline, COLOURS.good];
  return chart(label, {
    ...SMALL,
    x: { label, ticks: 4 },
    y: { domain: [0, 1], tickFormat: percent },
    marks: values.map((own, i) => {
      const sorted = thinned(Float64Array.from(own.values()).sort(), MOST.dots);
      return Plot.line(sorted.map((value, k) => [value, (k + 0.5) / sorted.length]), {
        stroke: colours[i],
      });
    }),
  }, legend([["A", colours[0]], ["B", colours[1]]]));
}

function runByRun(label: string, [a, b]: Map<number, number>[]): Html {
  const [before, after] = pairsOf(a, b);
  const dots = thinned([...before.keys()], MOST.dots).map((i) => [before[i], after[i] - before[i]]);
  return chart(label, {
    ...SMALL,
    marginLeft: 70,
    x: { label: "A", ticks: 4 },
    y: { label: "B less A", nice: true },
    marks: [
      Plot.ruleY([0], { stroke: COLOURS.limit, strokeDasharray: "5 3" }),
      Plot.dot(dots, { fill: COLOURS.good, r: 2, fillOpacity: 0.55 }),
    ],
  });
}
