/** A comparison of two studies in words, for its report, the terminal and a CI job's page alike. */
import type { ComparisonSummary } from "../results/comparison.ts";
import type { RequirementResult } from "../statistics/requirements.ts";
import type { CiReport } from "./ci_files.ts";
import { verdictInWords } from "./requirement_words.ts";
import { withUnit } from "./result_rows.ts";
import { changesInWords, figure, rateInWords } from "./wording.ts";

function outcomeInWords(result: RequirementResult | null): string {
  return result ? `${verdictInWords(result)}, ${result.count} of ${result.of}` : "not there";
}

export function comparedRequirementRows({ requirements, lost }: ComparisonSummary): string[][] {
  const rows = requirements.map(({ name, a, b }) => [
    name,
    outcomeInWords(a),
    outcomeInWords(b),
    lost.includes(name)
      ? "LOST"
      : a && b && a.verdict !== "met" && b.verdict === "met"
      ? "gained"
      : "",
  ]);
  return rows.length > 0 ? [["requirement", "A", "B", ""], ...rows] : [];
}

export function differenceRows({ compare, units }: ComparisonSummary): string[][] {
  const signed = (value: number | null): string => `${value! > 0 ? "+" : ""}${figure(value, 3)}`;
  return [
    ["result", "mean in A", "mean in B", "B less A", "95% interval"],
    ...Object.entries(compare).map(([name, { mean_a, mean_b, difference, interval }]) => [
      withUnit(name, units[name]),
      figure(mean_a),
      figure(mean_b),
      signed(difference),
      interval[0] === null ? "–" : interval.map(signed).join(" to "),
    ]),
  ];
}

function lossInWords({ requirements }: ComparisonSummary, lost: string): string {
  const { b } = requirements.find(({ name }) => name === lost)!;
  const cause = b === null
    ? "B no longer has it"
    : `it held in ${b.count} of ${b.of} runs${
      b.verdict === "not_shown" ? `, which are too few to tell. It needs ${b.runs_to_show}` : ""
    }`;
  return `A meets the requirement ${lost}, and B does not: ${cause}.`;
}

export function comparisonInWords(summary: ComparisonSummary): string[] {
  const { a, b, lost, changes, paired, notes } = summary;
  return [
    ...lost.map((name) => lossInWords(summary, name)),
    ...Object.entries({ A: a, B: b }).map(([letter, { folder, convergence }]) =>
      `${letter} is ${folder}. Converged: ${rateInWords(convergence)}.`
    ),
    ...changes.length > 0 ? changesInWords(changes) : ["The two problems are the same."],
    paired
      ? "They share their samples, so each difference is taken run by run, over the runs that converged in both."
      : "They do not share their samples, so the means of their converged runs are compared. The same seed and sampler give a far narrower interval.",
    ...notes.map((note) => `Note: ${note}`),
  ];
}

export function comparisonCiReport(summary: ComparisonSummary): CiReport {
  const { a, b, requirements, lost } = summary;
  return {
    title: `${b.name} against ${a.name}`,
    checks: [
      ...requirements.map(({ name }) => ({
        group: "requirements",
        name,
        failure: lost.includes(name) ? lossInWords(summary, name) : undefined,
      })),
      { group: "comparison", name: "is complete" },
    ],
    parts: [
      comparedRequirementRows(summary),
      differenceRows(summary),
      ...comparisonInWords(summary),
    ],
  };
}
