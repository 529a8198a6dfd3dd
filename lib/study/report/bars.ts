import * as Plot from "@observablehq/plot";
import { chart, COLOURS, LARGE } from "./chart.ts";
import type { Html } from "./html.ts";

const MOST_BARS = 12;
const LONGEST_NAME = 24;

/** The largest of some signed values, as bars from zero. */
export function signedBars(title: string, label: string, values: Record<string, number>): Html {
  const bars = Object.entries(values).sort(([, a], [, b]) => Math.abs(b) - Math.abs(a)).slice(
    0,
    MOST_BARS,
  );
  const shortened = (name: string): string =>
    name.length > LONGEST_NAME ? `…${name.slice(1 - LONGEST_NAME)}` : name;
  const names = bars.map(([name]) => name);
  return chart(title, {
    width: LARGE.width,
    height: 56 + 22 * bars.length,
    marginLeft: 24 + 6.5 * Math.max(...names.map((name) => shortened(name).length)),
    x: { label, nice: true },
    y: { type: "band", domain: names, grid: false, ticks: names, tickFormat: shortened },
    marks: [
      Plot.barX(bars, { y: ([name]) => name, x: ([, value]) => value, fill: COLOURS.good }),
      Plot.ruleX([0], { stroke: COLOURS.limit }),
    ],
  });
}
