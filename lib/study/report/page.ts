import { simulationOf } from "../../problem/language/simulation.ts";
import { builtInBaseline, largestUpTo, mainOutput } from "../baselines/baseline.ts";
import { isPart } from "../cases/design.ts";
import { hasSpread } from "../statistics/describe.ts";
import { foremostResults, resultEqualToCost, shownResults } from "../statistics/statistics.ts";
import { limitsSection, touchdownSection } from "./closed_loop.ts";
import { failureMaps, iterationHistogram, outputHistogram } from "./distributions.ts";
import { driversSection } from "./drivers.ts";
import {
  againstTime,
  constraintQuantities,
  type Quantity,
  seriesQuantities,
  variableQuantities,
} from "./histories.ts";
import { type Content, type Html, markup, panels, section } from "./html.ts";
import { onGridInWords } from "./off_grid.ts";
import { replay, replayCaption } from "./replays.ts";
import type { ReportData } from "./report_data.ts";
import { failedInWords, notesBesideTable, requirementsInWords } from "./requirement_words.ts";
import { runStories } from "./run_story.ts";
import { auditInWords } from "./solver_warnings.ts";
import { spaceFigures } from "./space.ts";
import { sensitivitiesSection } from "./sensitivities.ts";
import { pageOf } from "./shell.ts";
import { sweepSection } from "./sweep_figures.ts";
import { failureTable, outputTable, provenance, requirementTable } from "./tables.ts";
import { timingSection } from "./timings.ts";
import * as words from "./wording.ts";

const MOST_HISTOGRAMS = 48;

/** The bulk of the page, which does not depend on the audit. */
export function drawFigures(data: ReportData): Content {
  return data.statistics.convergence.of > 0 && studySections(data);
}

export function renderReport(data: ReportData, figures: Content): string {
  const { problem: { name, definition }, summary: { bench } } = data;
  return pageOf(name, [
    definition.description &&
    markup`<p class="caption">${definition.description.slice(0, 10_000)}</p>`,
    verdict(data),
    bench && timingSection(bench),
    figures,
    section("How this was made", "", provenance(data)),
  ]);
}

/** The result that the report is about, by the user's own name for it. */
function headline({ problem, statistics }: ReportData): string {
  const name = mainOutput(problem);
  if (shownResults(statistics).includes(name)) return name;
  return resultEqualToCost(statistics) ?? foremostResults(statistics, 1)[0];
}

function verdict(data: ReportData): Html {
  const { summary, statistics } = data;
  const { convergence, requirements } = statistics;
  const { bench, complete, shard, runs, warnings } = summary;
  const judged = isPart(summary) ? [] : requirements;
  const hasFailed = judged.some(({ met, verdict }) => met === false && verdict === "missed") ||
    convergence.count === 0 ||
    bench?.regressions.length || bench?.failures.length;
  const tone = hasFailed
    ? "failure"
    : !complete || convergence.count < convergence.of || warnings.length > 0 ||
        judged.some(({ verdict }) => verdict !== "met") ||
        (summary.only && failedInWords(statistics).length > 0)
    ? "warning"
    : "";
  const lines = [
    !complete && `This study is incomplete: it holds ${convergence.of} of its ${runs} runs.`,
    ...(bench
      ? [
        ...words.baselineInWords(bench),
        ...words.changesInWords(bench.changes),
        ...words.failuresInWords(bench),
        ...bench.not_run,
        ...bench.optima.map(words.optimumInWords),
      ]
      : []),
    ...judged.length > 0 ? requirementsInWords(statistics) : [],
    ...summary.only ? failedInWords(statistics) : [],
    `Converged: ${words.rateInWords(convergence)}.`,
    shard !== null &&
    `This is shard ${shard.index}/${shard.of} only. Merge the shards for the study's figures.`,
    convergence.count > 0 && words.outputInWords(headline(data), statistics),
    ...words.guidanceInWords(statistics, summary),
    ...onGridInWords(statistics),
    ...words.missesInWords(statistics),
    summary.audit !== null && auditInWords(summary.audit),
    ...warnings.map(words.warningInWords),
  ];
  const remarks = [
    ...judged.some(({ probability }) => probability !== undefined)
      ? [
        "A margin is how far a comparison is from failing, in the unit of its sides. The first holds at the required probability and confidence, and the worst is that of the worst run that converged and came to its end.",
      ]
      : [],
    ...(bench ? [...bench.crossovers.map(words.crossoverInWords), ...bench.notes] : []),
    ...words.foresightInWords(summary),
    ...summary.only === null ? notesBesideTable(statistics) : [],
  ];
  return markup`<div class="verdict ${tone}">${judged.length > 0 && requirementTable(statistics)}${
    lines.map((line) => line && markup`<p>${line}</p>`)
  }</div>
<ul class="notes">${remarks.map((note) => markup`<li>${note}</li>`)}</ul>`;
}

function studySections(data: ReportData): Content {
  const { problem, summary, statistics } = data;
  const { count, of } = statistics.convergence;
  const output = headline(data);
  const sameAsCost = resultEqualToCost(statistics);
  const { guidance, sweep } = statistics;
  const vehicle = simulationOf(problem)?.vehicle ?? problem;
  const flown = guidance ? "The true flights." : "Flown open loop.";
  const variables = [...seriesQuantities(vehicle), ...variableQuantities(vehicle)];
  const constraints = constraintQuantities(vehicle);
  const replays = replay(
    data,
    variables.length + constraints.length + 3 + (problem.definition.report?.paths?.length ?? 0),
  );
  const drawn = replays.length > 0 && replayCaption(replays, data);
  const overTime = (title: string, caption: string, quantities: Quantity[]): Content =>
    drawn && quantities.length > 0 &&
    section(
      title,
      `${flown} ${caption}`,
      drawn,
      panels("small", quantities.map((one) => againstTime(vehicle, one, replays, problem.units))),
    );
  const space = drawn ? spaceFigures(problem, replays) : [];
  const builtIn = summary.cases === null && !sweep ? builtInBaseline(problem) : undefined;
  const baseline = summary.bench
    ? summary.bench.expected ?? undefined
    : largestUpTo(builtIn, summary.method, Infinity)?.[1];
  const histograms = foremostResults(
    statistics,
    MOST_HISTOGRAMS,
    shownResults(statistics).filter((name) =>
      statistics.outputs[name].count > 0 &&
      (name === output || !/^(cost|final_time)$|\.duration$/.test(name) ||
        hasSpread(statistics.outputs[name]))
    ),
  ).sort((a, b) => statistics.limits[b].length - statistics.limits[a].length);
  return [
    summary.only !== null && runStories(data, replays),
    sweep && sweepSection(statistics, sweep, problem.units),
    guidance && touchdownSection(data, replays),
    space.length > 0 &&
    section(
      "Trajectories",
      `${flown} A dot marks each start.`,
      drawn,
      panels("large", space),
    ),
    count > 0 && section(
      "Results",
      [
        count > 1 && `Over the ${count} converged runs, with 95% intervals. `,
        count > 1 &&
        (count === of
          ? "With 95% confidence, 95% of all cases lie within a 95/95 bound. "
          : `They say nothing of the ${
            of - count
          } runs that failed. A 95/95 bound is given only if it holds with each of those counted as beyond it. `),
        sameAsCost && `The cost is ${sameAsCost}.`,
      ],
      of > 1 &&
        panels("large", [
          histograms.map((name) =>
            outputHistogram(data, name, name === output ? baseline : undefined)
          ),
          iterationHistogram(data),
        ]),
      outputTable(statistics),
    ),
    count === 0 && of > 1 &&
    section("Iterations", "", panels("large", [iterationHistogram(data)])),
    count > 2 && driversSection(data, output),
    sensitivitiesSection(data),
    guidance && limitsSection(data, guidance),
    section(
      "Failures",
      count === of
        ? "Every run converged."
        : "To see why a run failed, solve it alone with --only.",
      count < of && [failureTable(statistics), of > 1 && panels("small", failureMaps(data))],
    ),
    overTime("Constraints", "The dashed lines are the limits.", constraints),
    overTime("States and controls against time", "", variables),
  ];
}
