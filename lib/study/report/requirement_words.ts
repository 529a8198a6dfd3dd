/** The requirements in words, for the report, the terminal and a CI job's page alike. */
import { lowerBound } from "../statistics/binomial.ts";
import type { GuidanceStatistics } from "../statistics/guidance.ts";
import type { RequirementResult } from "../statistics/requirements.ts";
import type { Statistics } from "../statistics/statistics.ts";
import { figure, percent, rateInWords, runsInWords } from "./wording.ts";

export function verdictInWords(
  { verdict, probability }: Pick<RequirementResult, "verdict" | "probability">,
): string {
  if (probability === undefined) return verdict === "met" ? "held" : "not always";
  return { met: "met", missed: "MISSED", not_shown: "not shown" }[verdict];
}

/** The head and a row for each requirement, the missed ones first. Empty if there are none. */
export function requirementRows(statistics: Statistics): string[][] {
  const { requirements, sweep, limits, units = {} } = statistics;
  const order = ["missed", "not_shown", "met"];
  const rows = requirements.toSorted((a, b) => order.indexOf(a.verdict) - order.indexOf(b.verdict))
    .map((result) => {
      const { name, holds, count, of, probability, confidence, margin, verdict } = result;
      const limited = Object.keys(limits).filter((output) =>
        limits[output].some(({ requirement }) => requirement === name)
      );
      const unit = limited.length === 1 && units[limited[0]] ? ` ${units[limited[0]]}` : "";
      const [worst, bound] = [margin.worst, margin.bound].map((value) =>
        value === null ? "–" : `${value > 0 ? "+" : ""}${figure(value, 3)}${unit}`
      );
      return [
        name,
        verdictInWords(result),
        holds,
        `${count} of ${of}`,
        probability === undefined ? "–" : `${percent(probability)}/${percent(confidence)}`,
        bound,
        margin.worst_run === null
          ? worst
          : `${worst} (run ${runsInWords([margin.worst_run], statistics)})`,
        probability === undefined || verdict === "missed"
          ? "–"
          : `${result.runs_to_show}${sweep && sweep.points.length > 1 ? " a point" : ""}`,
      ];
    });
  const head = [
    "requirement",
    "verdict",
    "holds",
    "held in",
    "required",
    "margin",
    "worst margin",
    "runs needed",
  ];
  return rows.length > 0 ? [head, ...rows] : [];
}

/** What the rows leave unsaid: each requirement that is missed or has a reservation, and the runs that the others need. */
export function requirementsInWords(statistics: Statistics): string[] {
  const { requirements, guidance, convergence, sweep } = statistics;
  const but = guidance ? reservationsInWords(guidance, convergence.of) : "";
  const open = requirements.filter(({ verdict }) => verdict === "not_shown");
  return [
    ...requirements.flatMap(({ verdict, probability, count }, i) =>
      (probability !== undefined && verdict === "missed") ||
        (but && count > 0 && verdict !== "not_shown")
        ? requirementInWords(statistics, i)
        : []
    ),
    ...open.length === 0 ? [] : [
      `The runs are too few to tell whether ${open.map(({ name }) => name).join(", ")} ${
        open.length > 1 ? "are" : "is"
      } met. That needs ${Math.max(...open.map(({ runs_to_show }) => runs_to_show!))} runs${
        (sweep?.points.length ?? 1) > 1 ? " at each point" : ""
      }, if no further one fails.`,
    ],
  ];
}

/** For the runs of an `--only`, which cannot meet or miss a requirement: those that did not hold in them. */
export function failedInWords({ requirements }: Statistics): string[] {
  const failed = requirements.filter(({ count, of }) => count < of)
    .map(({ name, count, of }) => of > 1 ? `${name} in ${of - count} of ${of}` : name);
  return failed.length > 0 ? [`Requirements that did not hold: ${failed.join(", ")}.`] : [];
}

/** The notes, without those that the table of requirements makes needless. */
export function notesBesideTable({ notes }: Statistics): string[] {
  return notes.filter((note) => !note.startsWith("Too few runs for the requirement"));
}

/** In a sweep, a requirement is judged point by point. */
export function requirementInWords(
  { requirements, sweep, guidance, convergence }: Statistics,
  index: number,
): string {
  const but = guidance ? reservationsInWords(guidance, convergence.of) : "";
  const result = requirements[index];
  const { name, holds, probability, met, verdict, count, of, lower_bound, confidence } = result;
  const points = sweep?.points.map(({ requirements }) => requirements[index]) ?? [];
  const held = points.length > 1
    ? `${holds} held in ${count} of the ${of} runs of all points`
    : `${holds} held in ${rateInWords(result)}`;
  if (probability === undefined) return `Requirement ${name}: ${held}${count > 0 ? but : ""}.`;
  const subject = `Requirement ${name} is ${verdictInWords(result)}`;
  const remedy = verdict === "not_shown"
    ? ` It needs ${result.runs_to_show} runs${points.length > 1 ? " at each point" : ""}, if no ${
      count < of ? "further one" : "run"
    } fails.`
    : "";
  if (points.length > 1) {
    const alike = points.filter((point) => point.verdict === verdict).length;
    const { values } = sweep!.points[points.findIndex((point) => point.verdict === verdict)];
    const first = met
      ? ""
      : ` The first is ${
        sweep!.names.map((name, i) => `${name} = ${figure(values[i])}`).join(", ")
      }.`;
    return `${subject} at ${met ? "all" : `${alike} of the`} ${points.length} points${
      met ? but : ""
    }, with ${percent(probability)} required at each: ${held}.${first}${remedy}`;
  }
  const known = verdict === "missed"
    ? `at most ${percent(1 - lowerBound(of - count, of, confidence))}`
    : `at least ${percent(lower_bound)}`;
  return `${subject}${met ? but : ""}: ${held}. With ${
    percent(confidence)
  } confidence its probability is ${known}, and ${percent(probability)} is required.${remedy}`;
}

/** What qualifies a "met": flights that broke a limit, or that count although they never came to their end. */
function reservationsInWords(
  { beyond_limits, limits, never_reached }: GuidanceStatistics,
  runs: number,
): string {
  const broken = limits.filter(({ exceeded }) => exceeded > 0).map(({ name }) => name);
  const parts = [
    beyond_limits.count > 0 &&
    `${beyond_limits.count} of ${runs} flights exceeded a limit (${broken.join(", ")})`,
    never_reached.count > 0 && !never_reached.fail_requirements &&
    `${never_reached.count} of ${runs} flights never met until`,
  ].filter(Boolean);
  return parts.length === 0 ? "" : `, but ${parts.join(", and ")}`;
}
