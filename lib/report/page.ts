import style from "./style.css" with { type: "text" };
import { builtInBaseline, largestUpTo, mainOutput } from "../baselines/baseline.ts";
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
import { replay, type ReportData } from "./report_data.ts";
import { spaceFigures } from "./space.ts";
import { failureTable, outputTable, provenance } from "./tables.ts";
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

function verdict({ problem, summary, statistics }: ReportData): Html {
  const { convergence, requirements, notes } = statistics,
    { bench, complete, shard, runs } = summary;
  const hasFailed = requirements.some(({ met }) => met === false) || convergence.count === 0 ||
    bench?.regressions.length;
  const tone = hasFailed
    ? "failure"
    : !complete || convergence.count < convergence.of
    ? "warning"
    : "";
  const lines = [
    !complete && `This study is incomplete: it holds ${convergence.of} of its ${runs} runs.`,
    ...(bench
      ? [
        ...words.baselineInWords(bench),
        ...bench.not_run,
        ...bench.optima.map(words.optimumInWords),
      ]
      : []),
    `Converged: ${words.rateInWords(convergence)}.`,
    shard !== null &&
    `This is shard ${shard.index}/${shard.of} only. Merge the shards for the study's figures.`,
    convergence.count > 0 && words.outputInWords(mainOutput(problem), statistics),
    ...requirements.map(words.requirementInWords),
  ];
  const remarks = [
    ...(bench ? [...bench.crossovers.map(words.crossoverInWords), ...bench.notes] : []),
    ...notes,
  ];
  return markup`<div class="verdict ${tone}">${
    lines.map((line) => line && markup`<p>${line}</p>`)
  }</div>
<ul class="notes">${remarks.map((note) => markup`<li>${note}</li>`)}</ul>`;
}

function studySections(data: ReportData): Content {
  const { problem, summary, statistics } = data, { count, of } = statistics.convergence;
  const output = mainOutput(problem);
  const [variables, constraints] = [variableQuantities(problem), constraintQuantities(problem)];
  const replays = replay(data, variables.length + constraints.length + 3);
  const drawn = replays.length > 0 &&
    `${
      replays.length === of ? "Every run" : `${replays.length} of the first runs`
    }, flown open loop.${replays[0].converged ? "" : " None of them converged."}`;
  const overTime = (title: string, caption: string, quantities: Quantity[]): Content =>
    drawn && quantities.length > 0 &&
    section(
      title,
      `${drawn} ${caption}`,
      panels("small", quantities.map((one) => againstTime(problem, one, replays))),
    );
  const space = drawn ? spaceFigures(problem, replays) : [];
  const builtIn = summary.cases === null ? builtInBaseline(problem) : undefined;
  const baseline = summary.bench
    ? summary.bench.expected ?? undefined
    : largestUpTo(builtIn, summary.method, Infinity)?.[1];
  return [
    space.length > 0 &&
    section("Trajectories", `${drawn} A dot marks each start.`, panels("large", space)),
    count > 0 && section(
      "Results",
      count > 1 &&
        `Over the ${count} converged runs, with 95% intervals. With 95% confidence, 95% of all cases lie within a 95/95 bound.`,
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
    section(`What drives ${output}`, "", panels("small", againstInputs(data, output))),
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
