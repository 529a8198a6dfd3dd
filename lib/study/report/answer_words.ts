/** What `risk` and `worst` found, in words and rows, for the terminal and for their reports. */
import type { Place, RiskSummary, WorstSummary } from "../results/answers.ts";
import type { CiReport } from "./ci_files.ts";
import { figure, percent, warningInWords } from "./wording.ts";

/** An input is named if it is this many sigmas out, up to so many of them. */
const NAMED = { sigmas: 0.5, most: 5 };

type Units = Record<string, string>;

function amount(value: number | null, unit?: string): string {
  return unit && value !== null ? `${figure(value)} ${unit}` : figure(value);
}

export function chance(probability: number): string {
  return probability > 0 && probability < 0.01
    ? probability.toExponential(2)
    : figure(probability, 3);
}

/** The inputs that are furthest out, the furthest first. */
export function placeInWords({ inputs, sigmas }: Place, units: Units): string {
  return Object.keys(inputs).filter((name) => Math.abs(sigmas[name]) >= NAMED.sigmas)
    .sort((a, b) => Math.abs(sigmas[b]) - Math.abs(sigmas[a])).slice(0, NAMED.most)
    .map((name) =>
      `${name} = ${amount(inputs[name], units[name])} (${sigmas[name] > 0 ? "+" : ""}${
        sigmas[name].toFixed(1)
      } sigma)`
    )
    .join(", ");
}

export function modeRows({ risk: { modes }, units }: RiskSummary): string[][] {
  const rows = modes.map((mode, i) => [
    String(i + 1),
    percent(+mode.share.toPrecision(2)),
    mode.cause ?? "the requirement",
    [
      placeInWords(mode, units),
      mode.noise_sigmas >= 1 && `noise (${mode.noise_sigmas.toFixed(1)} sigma)`,
    ]
      .filter(Boolean).join(", ") || "no input stands out",
  ]);
  return rows.length > 0 ? [["mode", "share", "fails by", "typical inputs"], ...rows] : [];
}

function setInWords(set: Record<string, unknown>): string | false {
  const pairs = Object.entries(set).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
  return pairs.length > 0 &&
    `This is with ${pairs.join(", ")}, in place of what the problem's file has.`;
}

export function riskInWords({ risk, set, warnings }: RiskSummary): string[] {
  const {
    requirement,
    holds,
    probability,
    interval,
    doubt,
    runs,
    allowed,
    verdict,
    failed_solves: unsolved,
    modes,
  } = risk;
  const elusive = modes.flatMap(({ fails_again }, i) => fails_again ? [] : i + 1);
  const verdicts = {
    met: "so it is met",
    missed: "so it is missed",
    not_shown: "and it is not shown to be met",
  };
  return [
    probability === null
      ? `There is no estimate for ${requirement} (${holds}), after ${runs} runs. ${doubt}`
      : `${requirement} (${holds}) fails with a probability of ${
        chance(probability)
      } (95% interval ${interval!.map(chance).join(" to ")}), by ${
        risk.method.replace("_", " ")
      } in ${runs} runs.`,
    verdict && `The requirement allows ${chance(allowed!)}, ${verdicts[verdict]}.`,
    setInWords(set),
    unsolved.runs === 0
      ? "No solve failed."
      : `${unsolved.runs} solves failed, and each counts as a failure.${
        unsolved.share === null
          ? ""
          : ` Such cases make up ${chance(unsolved.probability!)} of the probability, which is ${
            percent(+unsolved.share.toPrecision(2))
          }.`
      }`,
    probability === null && modes.length > 0 &&
    "The shares of the modes are as uncertain as the estimate.",
    elusive.length > 0 &&
    `The typical inputs of mode ${
      elusive.join(", ")
    } did not fail when they were flown again. Such a mode also needs its unusual noise, which a table of cases does not hold, or it is at the edge of what the solver can do.`,
    ...warnings.map(warningInWords),
  ].filter((line) => typeof line === "string");
}

export function riskCiReport(summary: RiskSummary): CiReport {
  const { requirement, probability, verdict } = summary.risk;
  const lines = riskInWords(summary);
  const hasFailed = probability === null || (verdict !== null && verdict !== "met");
  return {
    title: `The risk in ${summary.problem.name ?? "problem"}`,
    checks: [{
      group: "risk",
      name: requirement,
      failure: hasFailed ? lines.slice(0, 2).join(" ") : undefined,
    }],
    parts: [...lines, modeRows(summary)],
  };
}

export function worstInWords({ worst, set, units, warnings, problem }: WorstSummary): string[] {
  const {
    output,
    sigma,
    lowest,
    value,
    inputs,
    sigmas,
    distance,
    centre,
    runs,
    failures: { runs: lost, nearest },
  } = worst;
  const unit = units[output];
  return [
    value === null
      ? `None of ${runs} runs within ${sigma} sigma has a value of ${output}.`
      : `The ${lowest ? "lowest" : "highest"} ${output} found within ${sigma} sigma is ${
        amount(value, unit)
      }, at ${distance!.toFixed(2)} sigma, in ${runs} runs. At the centre it is ${
        centre === null ? "not known, since that run failed" : amount(centre, unit)
      }.`,
    inputs &&
    `There: ${placeInWords({ inputs, sigmas: sigmas! }, units) || "no input stands out"}.`,
    setInWords(set),
    nearest &&
    `Warning: ${lost} runs within ${sigma} sigma have no result, and may be worse than any that has. The nearest is at ${
      nearest.distance.toFixed(2)
    } sigma, and is ${nearest.cause}: ${placeInWords(nearest, units) || "no input stands out"}.`,
    problem.simulate?.navigation || problem.simulate?.processes
      ? "Note: Every run had the same noise, that of the seed's first run. The search is over the dispersions alone; softland risk also searches the noise."
      : undefined,
    ...warnings.map(warningInWords),
  ].filter((line) => typeof line === "string");
}
