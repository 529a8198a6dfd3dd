import { simulationOf } from "../../problem/language/simulation.ts";
import { builtInBaseline, largestUpTo, mainOutput } from "../baselines/baseline.ts";
import { RUNS_FOR_SOBOL } from "../statistics/sobol_index.ts";
import { resultEqualToCost } from "../statistics/statistics.ts";
import { limitsSection, touchdownSection } from "./closed_loop.ts";
import {
  againstInputs,
  failureMaps,
  iterationHistogram,
  outputHistogram,
} from "./distributions.ts";
import {
  againstTime,
  constraintQuantities,
  type Quantity,
  variableQuantities,
} from "./histories.ts";
import { type Content, Html, markup, panels, section } from "./html.ts";
import { onGridInWords } from "./off_grid.ts";
import { replay, replayCaption } from "./replays.ts";
import type { ReportData } from "./report_data.ts";
import { auditInWords } from "./solver_warnings.ts";
import { spaceFigures } from "./space.ts";
import style from "./style.css" with { type: "text" };
import { sweepSection } from "./sweep_figures.ts";
import { failureTable, outputTable, provenance, sobolTable } from "./tables.ts";
import { timingSection } from "./timings.ts";
import * as words from "./wording.ts";

/** One self-contained page, with no script and no link to anything outside it. */
export function renderReport(data: ReportData): string {
  const { problem: { name, definition }, summary: { bench }, statistics } = data;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${name}: Softland report</title>
<style>${new Html(style)}</style>
</head>
<body>
<h1>${name}</h1>
${
    definition.description &&
    markup`<p class="caption">${definition.description.slice(0, 10_000)}</p>`
  }
${verdict(data)}
${bench && timingSection(bench)}
${statistics.convergence.of > 0 && studySections(data)}
${section("How this was made", "", provenance(data))}
</body>
</html>
`.markup;
}

/** The result that the report is about, by the user's own name for it. */
function headline({ problem, statistics }: ReportData): string {
  const name = mainOutput(problem);
  return name === "cost" ? resultEqualToCost(statistics) ?? name : name;
}

function verdict(data: ReportData): Html {
  const { summary, statistics } = data;
  const { convergence, requirements, notes } = statistics;
  const { bench, complete, shard, runs, warnings } = summary;
  const hasFailed = requirements.some(({ met }) => met === false) || convergence.count === 0 ||
    bench?.regressions.length || bench?.failures.length;
  const tone = hasFailed
    ? "failure"
    : !complete || convergence.count < convergence.of || warnings.length > 0
    ? "warning"
    : "";
  const lines = [
    !complete && `This study is incomplete: it holds ${convergence.of} of its ${runs} runs.`,
    ...(bench
      ? [
        ...words.baselineInWords(bench),
        ...words.failuresInWords(bench),
        ...bench.not_run,
        ...bench.optima.map(words.optimumInWords),
      ]
      : []),
    `Converged: ${words.rateInWords(convergence)}.`,
    shard !== null &&
    `This is shard ${shard.index}/${shard.of} only. Merge the shards for the study's figures.`,
    convergence.count > 0 && words.outputInWords(headline(data), statistics),
    ...words.requirementsInWords(statistics),
    ...words.guidanceInWords(statistics, summary),
    ...onGridInWords(statistics),
    ...words.missesInWords(statistics),
    summary.audit !== null && auditInWords(summary.audit),
    ...warnings.map(words.warningInWords),
  ];
  const remarks = [
    ...(bench ? [...bench.crossovers.map(words.crossoverInWords), ...bench.notes] : []),
    ...words.foresightInWords(summary),
    ...notes,
  ];
  return markup`<div class="verdict ${tone}">${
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
  const [variables, constraints] = [variableQuantities(vehicle), constraintQuantities(vehicle)];
  const replays = replay(data, variables.length + constraints.length + 3);
  const drawn = replays.length > 0 && replayCaption(replays, data);
  const overTime = (title: string, caption: string, quantities: Quantity[]): Content =>
    drawn && quantities.length > 0 &&
    section(
      title,
      `${flown} ${caption}`,
      drawn,
      panels("small", quantities.map((one) => againstTime(vehicle, one, replays))),
    );
  const space = drawn ? spaceFigures(problem, replays) : [];
  const builtIn = summary.cases === null && !sweep ? builtInBaseline(problem) : undefined;
  const baseline = summary.bench
    ? summary.bench.expected ?? undefined
    : largestUpTo(builtIn, summary.method, Infinity)?.[1];
  return [
    sweep && sweepSection(statistics, sweep),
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
          outputHistogram(data, output, baseline),
          iterationHistogram(data),
        ]),
      outputTable(statistics),
    ),
    count === 0 && of > 1 &&
    section("Iterations", "", panels("large", [iterationHistogram(data)])),
    count > 1 &&
    problem.varied.length > 0 && section(
      `What drives ${output}`,
      `A Sobol index is the fraction of the variance that an input explains alone, be its effect monotone or not. It needs ${RUNS_FOR_SOBOL} runs.`,
      panels("small", againstInputs(data, output)),
      sobolTable(statistics),
    ),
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
