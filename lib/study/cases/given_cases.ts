/** The cases that a user gives in place of the dispersions, and the clean copy that a folder keeps. */
import { createHash } from "node:crypto";
import { csvLine } from "../../base/files/csv.ts";
import { ALL_ARE_CASES, soundsLikeSummary } from "../../base/tabular/summary_rows.ts";
import { InputError, suggest } from "../../errors.ts";
import { entryNames } from "../../problem/language/definition.ts";
import type { Problem } from "../../problem/language/problem.ts";
import { type CaseTable, loadCaseTable, type TableOptions } from "../case_tables/case_table.ts";
import { parameterEntries } from "../case_tables/columns.ts";
import { areInformative, labelColumn, tidyLabel } from "../case_tables/labels.ts";
import type { StudyDesign } from "./design.ts";

/** Values by the name of a parameter or an entry. Text is for `label`. */
export type CaseObject = Record<string, number | number[] | string>;

export interface GivenCases extends CaseTable {
  /** The table as clean CSV, and the SHA-256 of that text. */
  text: string;
  hash: string;
}

/** Reads `--cases`. A `resumed` study keeps the rows and the columns that it began with. */
export async function givenCases(
  cases: string | CaseObject[] | undefined,
  options: TableOptions,
  problem: Problem,
  resumed?: StudyDesign,
): Promise<GivenCases | undefined> {
  const stray = (["columns", "sheet"] as const).find((name) => options[name] !== undefined);
  if (stray && typeof cases !== "string") {
    throw new InputError(`--${stray} says how a file of cases is read. Name one with --cases.`);
  }
  if (cases === undefined) return undefined;
  const read = typeof cases === "string"
    ? await loadCaseTable(cases, problem, options)
    : tableOfObjects(cases, problem);
  const hasLabels = read.labels && areInformative(read.labels) && resumed?.labelled !== false;
  const table = withCopy({ ...read, labels: hasLabels ? read.labels : undefined }, problem);
  if (!resumed || resumed.cases === table.hash || !read.withSummaries) return table;
  // A folder from Softland 0.1 holds rows of totals and means as cases, and its hash includes them.
  const whole = withCopy({
    columns: read.columns,
    values: read.withSummaries,
    notes: [],
    warnings: [
      `${cases} has rows of totals or means, which this study began by solving as cases. They stay in its statistics; run it afresh to leave them out.`,
    ],
  }, problem);
  return whole.hash === resumed.cases ? whole : table;
}

function withCopy(table: CaseTable, problem: Problem): GivenCases {
  const { columns, values, labels } = table;
  const width = columns.length;
  // Shards read the copy, and must not leave out a row that was kept.
  const mayMislead = labels?.some(soundsLikeSummary) || labels?.at(-1) === "";
  let text = (mayMislead ? `${ALL_ARE_CASES}\n` : "") +
    csvLine(labels ? [...columns, labelColumn(problem)] : columns);
  for (let row = 0; row * width < values.length; row++) {
    const cells = values.subarray(row * width, (row + 1) * width);
    text += csvLine(labels ? [...cells, labels[row]] : [...cells]);
  }
  return { ...table, text, hash: createHash("sha256").update(text).digest("hex") };
}

function tableOfObjects(cases: CaseObject[], problem: Problem): CaseTable {
  const table = valuesOfObjects(cases, problem);
  if (table.columns.length > 0) return table;
  throw new InputError(
    "cases: no parameter is given. Give one object for each run, or leave cases out.",
  );
}

/** A column for each entry that any of the cases gives. Where a case lacks it, it is nominal. */
export function valuesOfObjects(cases: CaseObject[], problem: Problem): CaseTable {
  const label = labelColumn(problem);
  const entries = parameterEntries(problem).all;
  const nominal = [...problem.parameters.values()].flat();
  const sizes = new Map([...problem.parameters].map(([name, { length }]) => [name, length]));
  const rows = cases.map((given, run) => {
    const named = Object.entries(given).filter(([name, value]) =>
      name !== label && value !== undefined
    );
    const text = named.find(([, value]) => typeof value === "string");
    if (text) {
      throw new InputError(
        `cases[${run}]: ${text[0]} is text. Give numbers; only ${label} may be text.`,
      );
    }
    return entryValues(named as [string, number | number[]][], sizes, `cases[${run}]`, "parameter");
  });
  const columns = entries.filter((entry) => rows.some((row) => row.has(entry)));
  const values = rows.flatMap((row) =>
    columns.map((column) => row.get(column) ?? nominal[entries.indexOf(column)])
  );
  const labels = cases.map((given) => tidyLabel(String(given[label] ?? "")));
  return { columns, values: Float64Array.from(values), labels, notes: [], warnings: [] };
}

/**
 * Expands values given by vector or by entry into one value per entry. `sizes` has each valid name's
 * length.
 */
export function entryValues(
  given: [name: string, value: number | number[]][],
  sizes: Map<string, number>,
  place: string,
  kind: "parameter" | "state",
): Map<string, number> {
  const entries = [...sizes].flatMap(([name, size]) => entryNames(name, size));
  return new Map(given.flatMap(([name, value]): [string, number][] => {
    const values = [value].flat();
    const stray = values.findIndex((one) => typeof one !== "number");
    if (stray >= 0) {
      const what = Array.isArray(values[stray]) ? "a list of lists" : JSON.stringify(values[stray]);
      throw new InputError(
        `${place}: ${name} holds ${what}. Give a number, or one list of numbers.`,
      );
    }
    const size = entries.includes(name) ? 1 : sizes.get(name);
    if (values.length === size) return entryNames(name, size).map((entry, i) => [entry, values[i]]);
    const cause = size === undefined
      ? `there is no ${kind} "${name}". ${suggest(name, new Set([...sizes.keys(), ...entries]))}`
      : `${name} has ${size} value${size > 1 ? "s" : ""} in the problem. Give that many.`;
    throw new InputError(`${place}: ${cause}`);
  }));
}
