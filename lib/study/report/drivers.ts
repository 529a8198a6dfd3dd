/** What drives the results: first those whose requirements fail. */
import { resultsReadBy } from "../statistics/requirements.ts";
import { convergedRows } from "../statistics/runs.ts";
import { hasSpread } from "../statistics/describe.ts";
import { RUNS_FOR_SOBOL } from "../statistics/sobol_index.ts";
import { shownResults, type Statistics } from "../statistics/statistics.ts";
import { chart, COLOURS, SMALL, thinned } from "./chart.ts";
import { dots, limitMarks } from "./distributions.ts";
import { type Content, type Html, markup, panels, section, table } from "./html.ts";
import type { ReportData } from "./report_data.ts";
import { withUnit } from "./result_rows.ts";
import { figure } from "./wording.ts";

/** These bound the page's size. */
const MOST = { results: 4, inputs: 6, dots: 600, tabulated: 100 };

/** `headline` is the result that the study is about, which comes after those that fail a requirement. */
export function driversSection(data: ReportData, headline: string): Content {
  const { problem, statistics } = data;
  const failing = problem.requirements.map((one, i) => ({ one, ...statistics.requirements[i] }))
    .filter(({ count, of }) => count < of)
    .sort((a, b) => +(b.verdict === "missed") - +(a.verdict === "missed") || a.count - b.count)
    .flatMap(({ one }) => resultsReadBy(problem, one));
  const required = problem.requirements.flatMap((one) => resultsReadBy(problem, one));
  const names = [...new Set([...failing, headline, ...required])]
    .filter((name) =>
      hasSpread(statistics.outputs[name]) && statistics.effects[name].acting.length > 0
    )
    .slice(0, MOST.results);
  const indices = sobolTable(statistics);
  return (names.length > 0 || indices) && section(
    "What drives the results",
    `A Sobol index is the fraction of the variance that an input explains alone, be its effect monotone or not. It needs ${RUNS_FOR_SOBOL} runs. ` +
      "One in brackets is within the noise floor. What is unexplained comes from inputs that act together, or from noise.",
    names.map((name) =>
      markup`<h3>What drives ${name}</h3>${panels("small", againstInputs(data, name))}`
    ),
    indices,
  );
}

/** Scatter plots of one result against the inputs that can have acted on it, the most influential first. */
function againstInputs({ problem: { units }, runs, statistics }: ReportData, name: string): Html[] {
  const { correlations, sobol } = statistics.outputs[name];
  const { acting } = statistics.effects[name];
  const strength = (input: string): number => sobol[input] ?? (correlations[input] ?? 0) ** 2;
  const inputs = acting.toSorted((a, b) => strength(b) - strength(a)).slice(0, MOST.inputs);
  const rows = thinned(convergedRows(runs), MOST.dots);
  const index = (input: string): string =>
    sobol[input] === null ? "" : `, Sobol ${indexInWords(statistics, name, input)}`;
  return inputs.map((input) =>
    chart(`${input}: rank correlation ${figure(correlations[input], 2)}${index(input)}`, {
      ...SMALL,
      height: 230,
      marginLeft: 64,
      x: { label: withUnit(input, units.of(input)), nice: true },
      y: { label: withUnit(name, units.of(name)), nice: true },
      marks: [
        dots(runs.columns.get(input)!, runs.columns.get(name)!, rows, COLOURS.good),
        limitMarks(statistics, name, "y"),
      ],
    })
  );
}

function indexInWords({ outputs, effects }: Statistics, name: string, input: string): string {
  const index = outputs[name].sobol[input];
  if (index === null || !effects[name].acting.includes(input)) return "–";
  return index > effects[name].noise_floor! ? index.toFixed(2) : `(${index.toFixed(2)})`;
}

/** The first-order indices of the inputs in every result, if there are enough runs for any. */
function sobolTable(statistics: Statistics): Content {
  const names = shownResults(statistics).filter((name) =>
    statistics.effects[name].noise_floor !== null
  )
    .slice(0, MOST.tabulated);
  const effects = names.map((name) => statistics.effects[name]);
  const inputs = [...new Set(effects.flatMap(({ acting }) => acting))].slice(0, MOST.tabulated);
  return inputs.length > 0 && table(["first-order Sobol index", ...names], [
    ...inputs.map((
      input,
    ) => [input, ...names.map((name) => indexInWords(statistics, name, input))]),
    ["unexplained", ...effects.map(({ unexplained }) => unexplained!.toFixed(2))],
    ["noise floor", ...effects.map(({ noise_floor }) => noise_floor!.toFixed(2))],
  ]);
}
