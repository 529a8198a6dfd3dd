import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { type Content, Html, markup } from "./html.ts";
import { figure } from "./wording.ts";

export const COLOURS = {
  good: "#2a6fb0",
  bad: "#d1442f",
  extreme: "#e39a00",
  limit: "#1c2430",
  faint: "#b9c2cd",
  baseline: "#c77d0a",
};

export const SMALL = { width: 330, height: 200 };
export const LARGE = { width: 520, height: 340 };

const { document } = parseHTML("<!doctype html><html><body></body></html>") as unknown as {
  document: never;
};

/** A titled figure, drawn now, so that the page needs no script. */
export function chart(title: string, options: Plot.PlotOptions, key: Content = ""): Html {
  const axis = {
    grid: true,
    ticks: 5,
    labelArrow: "none",
    tickFormat: (value: number) => figure(value, 8).replace(/\.?0*e/, "e"),
  } as const;
  const svg = Plot.plot({
    document,
    marginLeft: 56,
    marginTop: 12,
    marginBottom: 36,
    ...options,
    x: { ...axis, labelAnchor: "center", ...options.x },
    y: { ...axis, label: null, labelAnchor: "center", ...options.y },
  }) as unknown as { outerHTML: string };
  // Truncating coordinates to a tenth of a pixel halves the page's size.
  const compact = svg.outerHTML.replace(
    / (d|cx|cy)="[^"]*"/g,
    (text) => text.replace(/(\.\d)\d+/g, "$1"),
  )
    .replace(/<style>[^]*?<\/style>/, "");
  return markup`<figure><figcaption>${title}</figcaption>${new Html(compact)}${key}</figure>\n`;
}

export function legend(entries: [name: string, colour: string][]): Html {
  return markup`<p class="key">${
    entries.map(([name, colour]) =>
      markup`<span><i style="background:${colour}"></i>${name}</span>`
    )
  }</p>`;
}

/** At most `most` items, evenly spread, with the first and the last. */
export function thinned<T>(items: ArrayLike<T>, most: number): T[] {
  const count = Math.min(items.length, Math.max(2, most));
  return Array.from(
    { length: count },
    (_, i) => items[Math.round(i * (items.length - 1) / Math.max(1, count - 1))],
  );
}
