/** The reports of `risk` and `worst`. */
import type { Place, QuestionSummary, RiskSummary, WorstSummary } from "../results/answers.ts";
import { FILES } from "../results/folder.ts";
import { modeRows, placeInWords, riskInWords, worstInWords } from "./answer_words.ts";
import { signedBars } from "./bars.ts";
import { type Content, type Html, markup, panels, section, table } from "./html.ts";
import { withUnit } from "./result_rows.ts";
import { pageOf } from "./shell.ts";
import { figure, percent } from "./wording.ts";

const IN_SIGMAS = "standard normal coordinate";

export function renderRisk(summary: RiskSummary): string {
  const { requirement, probability, verdict, modes, failed_solves, effective_failures } =
    summary.risk;
  const [head, ...rows] = modeRows(summary);
  const tone = verdict === "missed"
    ? "failure"
    : probability === null || verdict === "not_shown" || failed_solves.share
    ? "warning"
    : "";
  const placed = modes.filter(({ inputs }) => Object.keys(inputs).length > 0);
  const results = Object.keys(modes.find(({ results }) => results)?.results ?? {});
  return pageOf(`The risk to ${requirement} in ${summary.problem.name ?? "problem"}`, [
    verdictOf(tone, riskInWords(summary)),
    head && section(
      "Ways of failing",
      `Each is named by its typical case, and the last sample is worth ${effective_failures} failures in all.`,
      table(head, rows),
      panels(
        "large",
        placed.map(({ share, sigmas }, i) =>
          signedBars(`Mode ${i + 1}: ${percent(+share.toPrecision(2))}`, IN_SIGMAS, sigmas)
        ),
      ),
    ),
    placed.length > 0 && section(
      "The typical cases",
      `They are in ${FILES.modes}, which softland run ${FILES.searchedProblem} takes with --cases. The results are those of that run.`,
      casesTable(
        summary,
        modes.map((mode, i) => [`mode ${i + 1}`, mode]),
        results.map((name) => [
          withUnit(name, summary.units[name]),
          ...modes.map(({ results }) => figure(results?.[name])),
        ]),
      ),
    ),
    provenance(summary),
  ]);
}

export function renderWorst(summary: WorstSummary): string {
  const { output, lowest, value, climbs, failures: { nearest } } = summary.worst;
  const title = `The ${lowest ? "lowest" : "highest"} ${output}`;
  const cases: [string, Place][] = climbs.slice(0, 1).map((best) => ["worst", best]);
  if (nearest) cases.push(["nearest failure", nearest]);
  return pageOf(`${title} in ${summary.problem.name ?? "problem"}`, [
    verdictOf(value === null ? "failure" : nearest ? "warning" : "", worstInWords(summary)),
    section(
      "The case",
      `It is in ${FILES.worst}, which softland run ${FILES.searchedProblem} takes with --cases.`,
      panels(
        "large",
        cases.map(([name, { sigmas }]) => signedBars(`The ${name}`, IN_SIGMAS, sigmas)),
      ),
      casesTable(summary, cases),
    ),
    climbs.length > 0 && section(
      "Where each climb ended",
      "Climbs that met are listed once. The lesser ones were stopped early.",
      table(
        [withUnit(output, summary.units[output]), "inputs that stand out"],
        climbs.map((climb) => [figure(climb.value), placeInWords(climb, summary.units)]),
      ),
    ),
    provenance(summary),
  ]);
}

function verdictOf(tone: string, lines: string[]): Html {
  return markup`<div class="verdict ${tone}">${lines.map((line) => markup`<p>${line}</p>`)}</div>`;
}

function casesTable(
  { units }: QuestionSummary,
  cases: [name: string, Place][],
  more: string[][] = [],
): Html {
  const rows = Object.keys(cases[0]?.[1].inputs ?? {}).map((input) => [
    withUnit(input, units[input]),
    ...cases.map(([, { inputs }]) => figure(inputs[input])),
  ]);
  return table(["", ...cases.map(([name]) => name)], [...rows, ...more]);
}

function provenance({ seed, backend, seconds, design: { method } }: QuestionSummary): Content {
  return section(
    "How this was made",
    `With the ${method} method on ${backend} and seed ${seed}, in ${
      figure(seconds, 3)
    } s. Every run is in ${FILES.searched}. Those were chosen by the search, so they are no sample of the dispersions.`,
  );
}
