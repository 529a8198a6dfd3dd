import { stringify } from "yaml";
import { otherBackendsInWords } from "../results/other_backends.ts";
import { type Interval, PERCENTS, THREE_SIGMA } from "../statistics/describe.ts";
import { type OutputStatistics, shownResults, type Statistics } from "../statistics/statistics.ts";
import { type Content, type Html, markup, table, wholeTable } from "./html.ts";
import type { ReportData } from "./report_data.ts";
import { requirementRows } from "./requirement_words.ts";
import { withUnit } from "./result_rows.ts";
import { figure, interval, platformInWords, runsInWords, TOO_FEW } from "./wording.ts";

/** A table with more output columns than this is unreadable. */
const MOST_OUTPUTS = 100;

export function requirementTable(statistics: Statistics): Content {
  const [head, ...rows] = requirementRows(statistics);
  const toneOf = (name: string): string =>
    statistics.requirements.find((one) => one.name === name)!.verdict;
  return head !== undefined && wholeTable(
    head,
    rows.map((
      [name, verdict, ...cells],
    ) => [name, markup`<span class="${toneOf(name)}">${verdict}</span>`, ...cells]),
  );
}

export function outputTable(statistics: Statistics): Html {
  const { outputs, convergence } = statistics;
  const names = shownResults(statistics).slice(0, MOST_OUTPUTS);
  const head = ["", ...names.map((name) => withUnit(name, statistics.units?.[name]))];
  const among = convergence.count < convergence.of ? " of converged runs" : "";
  const row = (
    title: string,
    cell: (output: OutputStatistics) => Content,
  ): Content[] => [title, ...names.map((name) => cell(outputs[name]))];
  const within = (value: number | null, range: Interval): Html =>
    value === null
      ? markup`${TOO_FEW}`
      : markup`${figure(value)} <small>(${interval(range)})</small>`;
  const bound = (
    title: string,
    pick: (bounds: OutputStatistics["tolerance"]) => Interval | [number | null],
  ): Content[] =>
    row(title, ({ tolerance, missing }) => {
      const ends = pick(tolerance);
      if (!ends.includes(null)) return ends.map((end) => figure(end)).join(" to ");
      return missing > 0 ? `none: ${missing} runs count against it` : TOO_FEW;
    });
  const runs = (list: OutputStatistics["highest"]): Html =>
    markup`${figure(list[0]?.value)} <small>(runs ${
      runsInWords(list.map(({ run }) => run), statistics)
    })</small>`;
  if (outputs.cost.count <= 1) {
    return table(head, [row("value", ({ mean }) => figure(mean, 7))]);
  }
  return table(head, [
    row(`mean${among}`, ({ mean, mean_interval }) => within(mean, mean_interval)),
    row("standard deviation", ({ std }) => figure(std, 4)),
    row("lowest", ({ lowest }) => runs(lowest)),
    ...[...PERCENTS.entries()].sort(([, a], [, b]) => a - b).map(([i, percent]) =>
      row(
        `percentile ${percent}${among}${THREE_SIGMA.includes(percent) ? " (three sigma)" : ""}`,
        ({ percentiles }) => within(percentiles[i].value, percentiles[i].interval),
      )
    ),
    row("highest", ({ highest }) => runs(highest)),
    bound("95/95 lower bound", ({ lower }) => [lower]),
    bound("95/95 upper bound", ({ upper }) => [upper]),
    bound("95/95 interval", ({ two_sided }) => two_sided),
  ]);
}

export function failureTable(statistics: Statistics): Html {
  return table(
    ["status", "constraint or final value", "count", "first runs"],
    statistics.failures.map((
      { status, constraint, count, runs },
    ) => [status, constraint, count, runsInWords(runs, statistics)]),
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
      ...otherBackendsInWords(summary).map((runs) => ["Except", runs]),
      ["Time", `${figure(solve_seconds, 3)} s solving, ${figure(setup_seconds, 3)} s setting up`],
      ["Versions", `Softland ${versions.softland}, Deno ${versions.deno}`],
    ].map(([term, detail]) => markup`<dt>${term}</dt><dd>${detail}</dd>`)
  }</dl>
<details><summary>The problem and its settings</summary><pre>${
    text.length < 100_000 ? text : "See summary.json."
  }</pre></details>`;
}
