import { stringify } from "yaml";
import { PERCENTS } from "../statistics/describe.ts";
import type { OutputStatistics, Statistics } from "../statistics/statistics.ts";
import { type Content, type Html, markup, table } from "./html.ts";
import type { ReportData } from "./report_data.ts";
import { figure, interval, platformInWords, TOO_FEW } from "./wording.ts";

/** A table with a column for each of more outputs than this is no longer read. */
const MOST_OUTPUTS = 100;

export function outputTable({ outputs }: Statistics): Html {
  const names = Object.keys(outputs).slice(0, MOST_OUTPUTS);
  const row = (
    title: string,
    cell: (output: OutputStatistics) => Content,
  ): Content[] => [title, ...names.map((name) => cell(outputs[name]))];
  const within = (value: number | null, range: Parameters<typeof interval>[0]): Html =>
    markup`${figure(value)} <small>(${interval(range)})</small>`;
  const bound = (value: number | null): string => value === null ? TOO_FEW : figure(value);
  const runs = (list: OutputStatistics["highest"]): Html =>
    markup`${figure(list[0]?.value)} <small>(runs ${
      list.map(({ run }) => run).join(", ")
    })</small>`;
  if (outputs.cost.count <= 1) {
    return table(["", ...names], [row("value", ({ mean }) => figure(mean, 7))]);
  }
  return table(["", ...names], [
    row("mean", ({ mean, mean_interval }) => within(mean, mean_interval)),
    row("standard deviation", ({ std }) => figure(std, 4)),
    row("lowest", ({ lowest }) => runs(lowest)),
    ...PERCENTS.map((percent, i) =>
      row(
        `percentile ${percent}`,
        ({ percentiles }) => within(percentiles[i].value, percentiles[i].interval),
      )
    ),
    row("highest", ({ highest }) => runs(highest)),
    row("95/95 lower bound", ({ tolerance }) => bound(tolerance.lower)),
    row("95/95 upper bound", ({ tolerance }) => bound(tolerance.upper)),
    row("95/95 interval", ({ tolerance }) => interval(tolerance.two_sided)),
  ]);
}

export function failureTable({ failures }: Statistics): Html {
  return table(
    ["status", "constraint or final value", "count", "first runs"],
    failures.map((
      { status, constraint, count, runs },
    ) => [status, constraint, count, runs.join(", ")]),
  );
}

export function provenance({ summary }: ReportData): Html {
  const { seed, sampler, cases, starts, solve_seconds, setup_seconds, versions, problem } = summary;
  const text = stringify(problem, { aliasDuplicateObjects: false });
  return markup`<dl>${
    [
      [
        "Cases",
        cases === null
          ? `${sampler} sampling, seed ${seed}`
          : `from a table, with SHA-256 ${cases}`,
      ],
      ["Solved by", platformInWords(summary) + (starts > 1 ? `, from ${starts} starts` : "")],
      ["Time", `${figure(solve_seconds, 3)} s solving, ${figure(setup_seconds, 3)} s setting up`],
      ["Versions", `Softland ${versions.softland}, Deno ${versions.deno}`],
    ].map(([term, detail]) => markup`<dt>${term}</dt><dd>${detail}</dd>`)
  }</dl>
<details><summary>The problem and its settings</summary><pre>${
    text.length < 100_000 ? text : "See summary.json."
  }</pre></details>`;
}
