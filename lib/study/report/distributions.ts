import * as Plot from "@observablehq/plot";
import { STATUSES } from "../../solver/attempts/status.ts";
import type { Figures } from "../baselines/bench_record.ts";
import { centredRanks } from "../statistics/describe.ts";
import { convergedRows, pick } from "../statistics/runs.ts";
import type { OutputStatistics, Statistics } from "../statistics/statistics.ts";
import { chart, COLOURS, LARGE, legend, SMALL, thinned } from "./chart.ts";
import type { Html } from "./html.ts";
import type { ReportData } from "./report_data.ts";
import { withUnit } from "./result_rows.ts";
import { figure } from "./wording.ts";

const MOST_DOTS = 1200;
/** A scatter plot leaves out a limit that is farther from the values than so many times their range. */
const FARTHEST_LIMIT = 8;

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
    stroke: COLOURS.good,
    strokeWidth: 0.5,
  });
  const whole = (count: number): string => Number.isInteger(count) ? String(count) : "";
  return chart(title, {
    ...LARGE,
    height: 260,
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
  const marks = [
    Plot.ruleX(own.map(({ value }) => value), { stroke: COLOURS.limit }),
    limitMarks(statistics, name, "x"),
  ];
  const among = statistics.outputs[name].missing > 0 ? " of the converged runs" : "";
  const entries: [string, string][] = [[`5th, 50th and 95th percentiles${among}`, COLOURS.limit]];
  for (const { requirement, side, value } of statistics.limits[name]) {
    if (value !== null) {
      entries.push([`the ${side} limit of ${requirement}, ${figure(value)}`, COLOURS.bad]);
    }
  }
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
    withUnit(name, statistics.units?.[name]),
    counted,
    marks,
    legend(entries),
  );
}

function isDrawn({ min, max }: OutputStatistics, limit: number): boolean {
  return Math.max(min! - limit, limit - max!) <= FARTHEST_LIMIT * (max! - min! || Infinity);
}

/** A line at each of a result's limits, along the axis that the result has. */
export function limitMarks(
  { outputs, limits }: Statistics,
  name: string,
  axis: "x" | "y",
): Plot.Markish {
  const values = limits[name].flatMap(({ value }) =>
    value !== null && (axis === "x" || isDrawn(outputs[name], value)) ? value : []
  );
  return (axis === "x" ? Plot.ruleX : Plot.ruleY)(values, { stroke: COLOURS.bad, strokeWidth: 2 });
}

export function dots(x: Float64Array, y: Float64Array, rows: number[], fill: string): Plot.Markish {
  return Plot.dot(rows.map((row) => [x[row], y[row]]), {
    fill,
    r: rows.length > 300 ? 1.5 : 2.3,
    fillOpacity: 0.55,
  });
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
      x: { label: withUnit(pair[0], problem.units.of(pair[0])), nice: true },
      y: { label: withUnit(pair[1], problem.units.of(pair[1])), nice: true },
      marks: [
        dots(x, y, thinned(converged, MOST_DOTS), COLOURS.faint),
        dots(x, y, thinned(failed, MOST_DOTS), COLOURS.bad),
      ],
    }, legend([["converged", COLOURS.faint], ["failed", COLOURS.bad]]));
  });
}
