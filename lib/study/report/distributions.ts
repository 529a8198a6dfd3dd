import * as Plot from "@observablehq/plot";
import { STATUSES } from "../../solver/attempts/status.ts";
import type { Figures } from "../baselines/bench_record.ts";
import { centredRanks } from "../statistics/describe.ts";
import { convergedRows, pick } from "../statistics/runs.ts";
import { chart, COLOURS, LARGE, legend, SMALL, thinned } from "./chart.ts";
import type { Html } from "./html.ts";
import type { ReportData } from "./report_data.ts";
import { figure } from "./wording.ts";

/** The total number of dots in the scatter plots of one result, which bounds the page's size. */
const DOT_BUDGET = 9000;
const MOST_DOTS = 1200;
const MOST_INPUTS = 60;

interface Bin {
  from: number;
  to: number;
  count: number;
}

/** Bins the values here, so that a large study's data need not pass through the plotting library. */
function bins(values: Float64Array, isWhole: boolean): Bin[] {
  const finite = values.filter(Number.isFinite);
  const least = finite.reduce((a, b) => Math.min(a, b), Infinity);
  const most = finite.reduce((a, b) => Math.max(a, b), -Infinity);
  const wanted = isWhole ? 60 : Math.min(50, Math.ceil(1.5 * Math.sqrt(finite.length)));
  const width = isWhole
    ? Math.ceil((most - least + 1) / wanted)
    : (most - least) / wanted || Math.abs(most) / 100 || 1;
  const first = isWhole ? least - 0.5 : least;
  const counts = new Map<number, number>();
  for (const value of finite) {
    const bin = Math.min(wanted - 1, Math.floor((value - first) / width));
    counts.set(bin, (counts.get(bin) ?? 0) + 1);
  }
  return [...counts].map(([bin, count]) => ({
    from: first + bin * width,
    to: first + (bin + 1) * width,
    count,
  }));
}

function histogram(
  title: string,
  label: string,
  counted: Bin[],
  marks: Plot.Markish[] = [],
  key?: Html,
): Html {
  const bars = Plot.rectY(counted, {
    x1: "from",
    x2: "to",
    y: "count",
    fill: COLOURS.good,
    fillOpacity: 0.8,
    insetRight: 0.7,
  });
  const whole = (count: number): string => Number.isInteger(count) ? String(count) : "";
  return chart(title, {
    ...LARGE,
    x: { label, grid: false, ticks: 7 },
    y: { label: "runs", nice: true, tickFormat: whole },
    marks: [bars, Plot.ruleY([0]), ...marks],
  }, key);
}

export function iterationHistogram({ runs }: ReportData): Html {
  return histogram("SCP iterations", "iterations", bins(runs.columns.get("scp_iterations")!, true));
}

export function outputHistogram(
  { runs, statistics }: ReportData,
  name: string,
  baseline?: Figures,
): Html {
  const own = statistics.outputs[name].percentiles.filter(({ percent }) =>
    [5, 50, 95].includes(percent)
  );
  const marks = [Plot.ruleX(own.map(({ value }) => value), { stroke: COLOURS.limit })];
  const among = statistics.outputs[name].missing > 0 ? " of the converged runs" : "";
  const entries: [string, string][] = [[`5th, 50th and 95th percentiles${among}`, COLOURS.limit]];
  if (baseline) {
    const { fuel_p05, fuel_p50, fuel_p95 } = baseline;
    marks.push(
      Plot.ruleX([fuel_p05, fuel_p50, fuel_p95], {
        stroke: COLOURS.baseline,
        strokeWidth: 2,
        strokeDasharray: "5 4",
      }),
    );
    entries.push(["those of the baseline", COLOURS.baseline]);
  }
  const counted = bins(pick(runs.columns.get(name)!, convergedRows(runs)), false);
  return histogram(
    `Distribution of ${name}${baseline ? " against the baseline" : ""}`,
    name,
    counted,
    marks,
    legend(entries),
  );
}

function dots(x: Float64Array, y: Float64Array, rows: number[], fill: string): Plot.Markish {
  return Plot.dot(rows.map((row) => [x[row], y[row]]), {
    fill,
    r: rows.length > 300 ? 1.5 : 2.3,
    fillOpacity: 0.55,
  });
}

/** Scatter plots of one result against each input, the most influential input first. */
export function againstInputs({ problem, runs, statistics }: ReportData, name: string): Html[] {
  const { correlations, sobol } = statistics.outputs[name];
  const strength = (input: string): number => sobol[input] ?? (correlations[input] ?? 0) ** 2;
  const inputs = problem.varied.toSorted((a, b) => strength(b) - strength(a)).slice(0, MOST_INPUTS);
  const rows = thinned(
    convergedRows(runs),
    Math.min(MOST_DOTS, Math.floor(DOT_BUDGET / inputs.length)),
  );
  const index = (input: string): string =>
    sobol[input] === null ? "" : `, Sobol ${sobol[input].toFixed(2)}`;
  return inputs.map((input) =>
    chart(`${input}: rank correlation ${figure(correlations[input], 2)}${index(input)}`, {
      ...SMALL,
      height: 230,
      marginLeft: 64,
      x: { label: input, nice: true },
      y: { label: name, nice: true },
      marks: [dots(runs.columns.get(input)!, runs.columns.get(name)!, rows, COLOURS.good)],
    })
  );
}

/** Failed runs among the others, over the inputs that tell them apart best. */
export function failureMaps({ problem, runs: { columns, statuses } }: ReportData): Html[] {
  const rows = Uint32Array.from(statuses.keys());
  const hasFailed = (row: number): boolean => STATUSES[statuses[row]] !== "converged";
  const [failed, converged] = [rows.filter(hasFailed), rows.filter((row) => !hasFailed(row))];
  const lean = new Map(problem.varied.map((input) => {
    const ranks = pick(centredRanks(columns.get(input)!), failed);
    return [input, ranks.reduce((sum, rank) => sum + rank * rank, 0)];
  }));
  const [first, second = "run", third] = problem.varied.toSorted((a, b) =>
    lean.get(b)! - lean.get(a)!
  );
  const pairs = [[first, second], [first, third], [second, third]].filter((pair) =>
    pair.every(Boolean)
  );
  return pairs.map((pair) => {
    const [x, y] = pair.map((name) => columns.get(name)!);
    return chart(`${pair[1]} against ${pair[0]}`, {
      ...SMALL,
      height: 260,
      x: { label: pair[0], nice: true },
      y: { label: pair[1], nice: true },
      marks: [
        dots(x, y, thinned(converged, MOST_DOTS), COLOURS.faint),
        dots(x, y, thinned(failed, MOST_DOTS), COLOURS.bad),
      ],
    }, legend([["converged", COLOURS.faint], ["failed", COLOURS.bad]]));
  });
}
