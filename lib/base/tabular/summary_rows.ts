/**
 * Detects a spreadsheet's summary rows, such as totals and means, among the cases. A label is not enough,
 * since cases are called "mean" and "max" too: the numbers must match the statistic.
 */
import { listed } from "../files/text.ts";

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
const mean = (values: number[]): number => sum(values) / values.length;
const squares = (values: number[]): number => {
  const centre = mean(values);
  return sum(values.map((value) => (value - centre) ** 2));
};
const variances = (values: number[]): number[] =>
  [values.length - 1, values.length].map((count) => squares(values) / count);

function quantile(values: number[], fraction: number): number {
  const sorted = Float64Array.from(values).sort();
  const at = (sorted.length - 1) * fraction;
  return sorted[Math.floor(at)] + at % 1 * (sorted[Math.ceil(at)] - sorted[Math.floor(at)]);
}

/** A label, in the commoner languages of spreadsheets, and the values that its row may then hold. */
interface Statistic {
  label: RegExp;
  of(values: number[]): number[];
}

const words = (pattern: string): RegExp =>
  new RegExp(`(^|[^\\p{L}])(${pattern})($|[^\\p{L}])`, "iu");

const TOTAL: Statistic = {
  label: words(
    "(sub|grand)?total(s|e|es|en)?|totaal|totaux|sums?|(zwischen|gesamt)?summe|(ins)?gesamt(ergebnis)?|ergebnis|somme|suma|soma|итого|合計|合计|总计|Σ",
  ),
  of: (values) => [sum(values)],
};
const MEAN: Statistic = {
  label: words(
    "means?|averages?|avg|mittel(wert)?|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde|среднее|平均|Ø",
  ),
  of: (values) => [mean(values)],
};
const COUNT: Statistic = { label: words("count|n|anzahl"), of: ({ length }) => [length] };
const STATISTICS: Statistic[] = [
  TOTAL,
  MEAN,
  COUNT,
  {
    label: words("std|st\\.? ?dev|stddev|sd|sigma|deviation"),
    of: (values) => variances(values).map(Math.sqrt),
  },
  { label: words("var|variance"), of: variances },
  ...Object.entries({
    "min(imum)?": 0,
    "^25%": 0.25,
    "median|^50%": 0.5,
    "^75%": 0.75,
    "max(imum)?": 1,
  })
    .map(([label, fraction]) => ({
      label: words(label),
      of: (values: number[]) => [quantile(values, fraction)],
    })),
];

/** As a table's first line, this says that no row is to be left out. */
export const ALL_ARE_CASES = "# Every row is a case.";

/** If more rows than this have a summary's label, those words are taken to be labels of cases. */
const MOST_SUSPECTS = 1000;

/** A row that may be a summary and not a case. */
export interface Suspect {
  row: number;
  line: number;
  /** The row's label. Empty for an unlabelled last row. */
  label: string;
}

export function soundsLikeSummary(label: string): boolean {
  return label.length < 80 && STATISTICS.some((statistic) => statistic.label.test(label));
}

/**
 * Finds the suspects that are summaries, with a note about them and a warning about doubtful rows.
 * `values` has `width` numbers a row, and NaN where a suspect has none.
 */
export function findSummaryRows(
  suspects: Suspect[],
  values: Float64Array,
  width: number,
  { file, othersHaveLabels }: { file: string; othersHaveLabels: boolean },
): { summaries: Suspect[]; notes: string[]; warnings: string[] } {
  const count = values.length / width;
  const labelled = suspects.filter(({ label }) => label !== "");
  if (suspects.length === 0 || labelled.length > MOST_SUSPECTS) {
    return { summaries: [], notes: [], warnings: [] };
  }
  const suspected = new Set(labelled.map(({ row }) => row));
  const cases = [...Array(count).keys()].filter((row) => !suspected.has(row));
  const summaries: Suspect[] = [];
  const doubtful: Suspect[] = [];

  /**
   * Whether each number of a row matches one of the statistics of `rows`, and at least one matches
   * `first`.
   */
  const holds = (
    row: number,
    rows: number[],
    first: Statistic,
    ...others: Statistic[]
  ): boolean => {
    const fits = [...Array(width).keys()].flatMap((column) => {
      const value = values[row * width + column];
      if (Number.isNaN(value)) return [];
      const own = rows.map((one) => values[one * width + column]);
      return [first, ...others].findIndex((statistic) => agrees(value, statistic, own));
    });
    return fits.length === 0 || (fits.includes(0) && !fits.includes(-1));
  };

  for (const suspect of suspects) {
    const { row, label } = suspect;
    const leftOut = new Set(summaries.map(({ row }) => row));
    const above = [...Array(row).keys()].filter((one) => !leftOut.has(one));
    const isBelowAll = row > (cases.at(-1) ?? -1);
    if (label === "") {
      const [isTotal, isMean] = [TOTAL, MEAN].map((one) => row > 1 && holds(row, above, one));
      if (othersHaveLabels && (isTotal || isMean)) summaries.push(suspect);
      // Avoid false alarms: many sweeps begin 1, 2, 3, or are centred on zero.
      else if (isTotal && !isMean && above.length > 2) doubtful.push(suspect);
      continue;
    }
    const statistics = STATISTICS.filter((statistic) => statistic.label.test(label));
    const group = above.filter((one) => one > (summaries.at(-1)?.row ?? -1));
    const isSummary = statistics.some((statistic) => {
      if (statistic === TOTAL) {
        return [cases, above, group].some((rows) =>
          rows.length > 0 && holds(row, rows, TOTAL, MEAN, COUNT)
        );
      }
      // In "min, max, mean", the last is a case like the others.
      if (cases.length < 2) return false;
      return [isBelowAll ? above : [], statistic === MEAN ? group : []].some((rows) =>
        rows.length > 1 && holds(row, rows, statistic)
      );
    });
    if (isSummary) summaries.push(suspect);
    else if (
      statistics.includes(TOTAL) || (statistics.includes(MEAN) && isBelowAll && cases.length > 1)
    ) {
      doubtful.push(suspect);
    }
  }
  const lines = (some: Suspect[]): string =>
    listed(some.map(({ line, label }) => `line ${line}${label && ` (${label})`}`), 20);
  return {
    summaries,
    notes: summaries.length === 0 ? [] : [
      `${file}: these rows are totals, means or the like of the others, and were left out: ${
        lines(summaries)
      }. If one is a case, give it another label.`,
    ],
    warnings: doubtful.length === 0 ? [] : [
      `${file}: these rows may be totals or means, but were solved as cases: ${
        lines(doubtful)
      }. Remove one that is no case, or begin the table with the line "${ALL_ARE_CASES}"`,
    ],
  };
}

/**
 * Whether `value` is the statistic of a column, allowing for the rounding of both to their printed
 * digits.
 */
function agrees(value: number, statistic: Statistic, own: number[]): boolean {
  const step = own.reduce((least, one) => Math.min(least, lastDigit(one)), 1);
  const terms = step === 1
    ? 0
    : statistic === TOTAL
    ? Math.sqrt(own.length)
    : +(statistic === MEAN);
  // A value with few digits may be rounded, or may only have lost its zeros.
  const rounding = Math.min(lastDigit(value), Math.max(step, Math.abs(value) / 100));
  const slack = (rounding + terms * step) / 2 + 1e-9 * Math.abs(value);
  return statistic.of(own).some((expected) => Math.abs(value - expected) <= slack);
}

/** The place value of the last decimal, or 1 for a whole number. */
function lastDigit(value: number): number {
  const [digits, exponent] = value.toExponential().split("e");
  return 10 ** Math.min(0, +exponent - (digits.split(".")[1]?.length ?? 0));
}
