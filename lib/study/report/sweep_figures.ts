/** A sweep in the report: curves over one value, and maps over two. */
import * as Plot from "@observablehq/plot";
import type { Interval } from "../statistics/describe.ts";
import type { Rate } from "../statistics/rates.ts";
import type { Units } from "../../problem/language/units.ts";
import { foremostResults, type Statistics } from "../statistics/statistics.ts";
import type { SweepPoint, SweepStatistics } from "../statistics/sweep.ts";
import { chart, COLOURS, legend, SMALL } from "./chart.ts";
import { type Content, type Html, markup, panels, section, table } from "./html.ts";
import { withUnit } from "./result_rows.ts";
import { sweepBoundRows, sweepRows, sweptResults } from "./sweep_table.ts";
import { figure, percent } from "./wording.ts";

/** Limits on the page's size. */
const MOST_OUTPUTS = 12;
const MOST_CELLS = 30_000;
const MOST_FIGURES = 48;
const MOST_ROWS = 200;
/** A map with more columns or rows than this has no room for figures in its cells. */
const MOST_LABELLED = 8;

/** A figure that is plotted over the points of a sweep. */
interface Measure {
  title: string;
  /** A rate is from 0 to 1, and a difference has a sign. */
  kind: "rate" | "mean" | "difference";
  at(point: SweepPoint): { value: number | null; interval: Interval; range?: Interval };
  /** A requirement's probability, drawn as a dashed line. */
  level?: number;
}

export function sweepSection(statistics: Statistics, swept: SweepStatistics, units: Units): Html {
  const sweep = { ...swept, names: swept.names.map((name) => withUnit(name, units.of(name))) };
  const { names, points } = sweep;
  const isSampled = points.some(({ convergence }) => convergence.of > 1);
  const moving = [...names.keys()].filter((i) =>
    points.some(({ values }) => values[i] !== points[0].values[i])
  );
  const measures = measuresOf(statistics, isSampled);
  const [head, ...rows] = sweepRows(statistics, sweep);
  const [boundHead, ...bounds] = sweepBoundRows(statistics, sweep);
  const figures = moving.length === 1
    ? measures.map((measure) => curve(measure, sweep, moving[0], isSampled))
    : moving.length > 1
    ? maps(measures, sweep, moving)
    : [];
  return section(
    `Sweep over ${swept.names.join(" and ")}`,
    [
      isSampled && moving.length === 1 && "Bands are 95% intervals. ",
      isSampled &&
      "Every point has the same samples, so a difference from the first point is taken run by run, which leaves out most of the scatter. ",
      "sweep_points.csv has every figure.",
    ],
    panels("small", figures),
    markup`<details${rows.length <= 12 && " open"}><summary>The points</summary>${[
      table(head, rows.slice(0, MOST_ROWS), names.length),
      boundHead && table(boundHead, bounds.slice(0, MOST_ROWS), names.length),
    ]}${rows.length > MOST_ROWS && `These are the first ${MOST_ROWS}.`}</details>`,
  );
}

function measuresOf(statistics: Statistics, isSampled: boolean): Measure[] {
  const ofRate = ({ rate, interval }: Rate): ReturnType<Measure["at"]> => ({
    value: rate,
    interval,
  });
  const results = foremostResults(statistics, MOST_OUTPUTS, sweptResults(statistics));
  const titled = (name: string): string => withUnit(name, statistics.units?.[name]);
  return [
    { title: "Converged", kind: "rate", at: ({ convergence }) => ofRate(convergence) },
    ...statistics.requirements.map(({ name, probability }, i): Measure => ({
      title: `Requirement ${name}`,
      kind: "rate",
      level: probability,
      at: ({ requirements }) => ofRate(requirements[i]),
    })),
    ...results.map((name): Measure => ({
      title: isSampled ? `${titled(name)}: mean` : titled(name),
      kind: "mean",
      at({ outputs: { [name]: { mean, mean_interval, percentiles } } }): ReturnType<Measure["at"]> {
        const [low, high] = [5, 95].map((at) =>
          percentiles.find((one) => one.percent === at)!.value
        );
        return { value: mean, interval: mean_interval, range: [low, high] };
      },
    })),
    ...(isSampled ? results : []).map((name): Measure => ({
      title: `${titled(name)}: paired difference`,
      kind: "difference",
      at: ({ outputs: { [name]: { from_first } } }) => ({ ...from_first, value: from_first.mean }),
    })),
  ];
}

function curve(
  { title, kind, at, level }: Measure,
  { names, points }: SweepStatistics,
  axis: number,
  isSampled: boolean,
): Html {
  const data = points.map((point) => ({ x: point.values[axis], ...at(point) })).sort((a, b) =>
    a.x - b.x
  );
  const band = (key: "interval" | "range", fill: string): Plot.Markish =>
    Plot.areaY(data, {
      x: "x",
      y1: (one) => one[key]?.[0] ?? NaN,
      y2: (one) => one[key]?.[1] ?? NaN,
      fill,
      fillOpacity: 0.3,
    });
  const line = { x: "x", y: (one: typeof data[0]): number => one.value ?? NaN };
  const hasRange = isSampled && kind === "mean";
  return chart(title, {
    ...SMALL,
    height: 230,
    x: { label: names[axis] },
    y: kind === "rate" ? { domain: [0, 1], tickFormat: percent } : { nice: true },
    marks: [
      hasRange ? band("range", COLOURS.faint) : null,
      isSampled ? band("interval", COLOURS.good) : null,
      Plot.ruleY(level === undefined ? [] : [level], {
        stroke: COLOURS.limit,
        strokeDasharray: "5 3",
      }),
      Plot.line(data, { ...line, stroke: COLOURS.good }),
      data.length <= 100 ? Plot.dot(data, { ...line, fill: COLOURS.good, r: 2.5 }) : null,
    ],
  }, hasRange && legend([["5th to 95th percentile", COLOURS.faint]]));
}

/** Heat maps over the first two swept parameters that vary, one for each combination of the others. */
function maps(
  measures: Measure[],
  { names, points }: SweepStatistics,
  moving: number[],
): Content[] {
  const [across, up, ...others] = moving;
  const slices = Map.groupBy(
    points,
    ({ values }) => others.map((i) => `, at ${names[i]} = ${figure(values[i])}`).join(""),
  );
  const room = Math.min(MOST_FIGURES, Math.floor(MOST_CELLS * slices.size / points.length));
  return measures.flatMap((measure) => [...slices].map((slice) => ({ measure, slice })))
    .slice(0, room).map(({ measure, slice: [where, own] }) => {
      const cells = own.map((point) => ({
        x: point.values[across],
        y: point.values[up],
        value: measure.at(point).value,
      }));
      return map(measure.title + where, measure.kind, cells, [names[across], names[up]]);
    });
}

function map(
  title: string,
  kind: Measure["kind"],
  cells: { x: number; y: number; value: number | null }[],
  labels: string[],
): Html {
  const known = cells.flatMap(({ value }) => value ?? []);
  const [least, most] = [Math.min(...known), Math.max(...known)];
  const largest = Math.max(-least, most);
  const [low, high] = { rate: [0, 1], mean: [least, most], difference: [-largest, largest] }[kind];
  const range = {
    rate: ["#e98574", "#fbe9b7", "#8fcba6"],
    mean: ["#f2f7fc", "#b3d0ea", "#6aa3d6"],
    difference: ["#6aa3d6", "#f7f7f7", "#e9a45f"],
  }[kind];
  const inWords = (value: number | null): string =>
    kind === "rate" ? percent(value) : figure(value, 3);
  const [x, y] = (["x", "y"] as const).map((key, i) => {
    const domain = [...new Set(cells.map((cell) => cell[key]))].sort((a, b) => a - b);
    const ticks = domain.filter((_, at) => at % Math.ceil(domain.length / 7) === 0);
    const tickFormat = (value: number): string => figure(value, 4);
    return {
      type: "band",
      domain,
      ticks,
      tickFormat,
      label: labels[i],
      grid: false,
      padding: 0,
    } as const;
  });
  const isLabelled = Math.max(x.domain.length, y.domain.length) <= MOST_LABELLED;
  return chart(title, {
    ...SMALL,
    height: 260,
    x,
    y: { ...y, reverse: true },
    color: {
      type: "linear",
      domain: high > low ? [low, (low + high) / 2, high] : [-1, 0, 1].map((by) => low + by),
      range,
      unknown: "#d5d9de",
    },
    marks: [
      Plot.cell(cells, { x: "x", y: "y", fill: "value" }),
      isLabelled
        ? Plot.text(cells, { x: "x", y: "y", text: ({ value }) => inWords(value), fontSize: 9 })
        : null,
    ],
  }, known.length > 0 && legend([[inWords(low), range[0]], [inWords(high), range[2]]]));
}
