import * as Plot from "@observablehq/plot";
import type { BenchRecord, BenchRow } from "../baselines/bench_record.ts";
import { chart, COLOURS, LARGE, legend } from "./chart.ts";
import { type Html, markup, panels, section, table } from "./html.ts";
import {
  adapterInWords,
  BENCH_COLUMNS,
  benchCells,
  figure,
  stageCells,
  STAGES_CAPTION,
} from "./wording.ts";

const SHADES = {
  thread: ["#e8a33d", "#d1692f", "#9c2f22"],
  cooperative: ["#6fb3e0", "#2a6fb0", "#3b3a8f"],
  rowwise: ["#8e4fb0", "#c78fd9", "#5c2a6e"],
};

interface Series {
  name: string;
  colour: string;
  rows: BenchRow[];
}

/**
 * One curve per back end, layout and workgroup size. The thread layout caps the workgroup at the batch
 * size, so a capped row belongs to the curve of every larger workgroup size.
 */
function seriesOf(rows: BenchRow[]): Series[] {
  return [...Map.groupBy(rows, ({ backend, layout }) => layout ?? backend)].flatMap(
    ([kind, group]): Series[] => {
      if (kind === "reference" || kind === "simd") {
        return [{ name: kind, colour: kind === "simd" ? "#2e8b57" : COLOURS.limit, rows: group }];
      }
      const largest = Math.max(...group.map(({ batch_size }) => batch_size));
      const sizes = group.filter(({ batch_size }) => batch_size === largest).map((row) =>
        row.workgroup_size!
      );
      return sizes.map((size, i) => ({
        name: `gpu, ${kind}, ${size}`,
        colour: SHADES[kind as keyof typeof SHADES][i % 3],
        rows: group.filter((row) =>
          row.workgroup_size === (kind === "thread" ? Math.min(size, row.batch_size) : size)
        )
          .sort((a, b) => a.batch_size - b.batch_size),
      }));
    },
  );
}

function timeChart(
  method: string,
  rows: BenchRow[],
  crossovers: BenchRecord["crossovers"],
  isLog: boolean,
): Html {
  const series = seriesOf(rows);
  const at = { x: "batch_size", y: "solve_seconds" };
  const passing = [
    ...Map.groupBy(
      crossovers.filter((one) => one.backend === "gpu" && one.batch_size !== null),
      (one) => one.batch_size,
    ),
  ];
  const sizes = [...new Set(rows.map((row) => row.batch_size))];
  const isOnRight = (size: number): boolean => size ** 2 > Math.min(...sizes) * Math.max(...sizes);
  return chart(`Solve time, ${method} method (${isLog ? "log-log" : "semi-log"})`, {
    ...LARGE,
    x: {
      type: "log",
      base: 2,
      label: "batch size",
      ticks: sizes,
      inset: 10,
    },
    y: isLog
      ? {
        type: "log",
        label: "seconds",
        nice: true,
        tickFormat: (value: number) => /^[0.]*10*$/.test(figure(value)) ? figure(value) : "",
      }
      : { label: "seconds", zero: true, nice: true },
    marks: [
      passing.map(([size, layouts], i) => [
        Plot.ruleX([size], { stroke: COLOURS.limit, strokeDasharray: "2 3" }),
        Plot.textX([size], {
          frameAnchor: "top",
          textAnchor: isOnRight(size!) ? "end" : "start",
          dx: isOnRight(size!) ? -4 : 4,
          dy: 2 + 13 * i,
          text: () => `crossover: ${layouts.map(({ layout }) => layout).join(", ")}`,
        }),
      ]),
      series.map(({ rows, colour }) => [
        Plot.line(rows, { ...at, stroke: colour }),
        Plot.dot(rows, {
          ...at,
          r: 3,
          stroke: colour,
          fill: (row: BenchRow) => row.measured ? colour : "white",
        }),
      ]),
    ],
    color: { type: "identity" },
  }, legend(series.map(({ name, colour }) => [name, colour])));
}

export function timingSection(record: BenchRecord): Html {
  const { rows, crossovers, adapter, cores } = record;
  const [head, ...stages] = stageCells(record);
  const figures = [...Map.groupBy(rows, ({ method }) => method)].flatMap(([method, own]) =>
    [true, false].map((isLog) =>
      timeChart(method, own, crossovers.filter((one) => one.method === method), isLog)
    )
  );
  const caption = `Median wall time, with the flight check and without set-up, on ${cores} cores` +
    `${
      adapter ? ` and ${adapterInWords(adapter)}` : ""
    }. A hollow dot or a ~ marks a serial time that was extrapolated.`;
  return section(
    "Solve times",
    caption,
    panels("large", figures),
    table(BENCH_COLUMNS, rows.map(benchCells)),
    ...stages.length > 0 ? [markup`<p>${STAGES_CAPTION}</p>`, table(head, stages)] : [],
  );
}
