/** Finds the header and the rows in a table, however it was saved. */
import { InputError } from "../../errors.ts";
import { splitRecord } from "../files/csv.ts";
import { looksNumeric } from "./numbers.ts";

export interface Row {
  line: number;
  cells: string[];
}

export interface Grid {
  /** The header, with units removed from its names. */
  header: Row;
  hasUnits: boolean;
  delimiter: string;
  rows: Iterable<Row>;
  /** The line numbers of comments that have enough numbers to be commented-out rows. */
  commented: number[];
  /** What the user should know about how the rows were found. */
  notes: string[];
  /** Whether the table itself says that it has no rows of totals or means. */
  allAreCases?: boolean;
}

export const DELIMITERS = [";", "\t", ",", "|", " "];
const COMMENT = /^\s*(#+|%+|\/\/|!)\s*/;
/** A unit after a name: `(m)`, `{m}` or `[m]`. Digits alone in square brackets are an index. */
const UNIT = /\s*(\([^]*\)|\{[^{}]*\}|\[(?!\s*\d+\s*\])[^[\]]*\])$/;
/** A spreadsheet's #DIV/0! or ####, which must not pass for a comment and take its row with it. */
const SHEET_ERROR = /^\s*#(N[/.]?[AVD]\b|[\p{Lu}/0¡¿]+[!?]|#{2,}[,;\t])/u;
const MOST_LINES_ABOVE = 1000;

export function bareName(cell: string): string {
  return cell.trim().replace(/^'(.*)'$/, "$1").replace(UNIT, "").replace(
    /\s*\[\s*(\d+)\s*\]$/,
    "[$1]",
  );
}

export function headerCells(text: string, delimiter: string): string[] {
  const cells = splitRecord(text.replace(COMMENT, ""), delimiter) ?? [];
  if (delimiter !== " ") return cells;
  // Splitting on spaces makes a unit one or more cells of its own, so join it back to its name.
  return cells.reduce<string[]>((names, cell) => {
    const last = names.at(-1) ?? "";
    const isOpen = last.replace(/[^([{]/g, "").length > last.replace(/[^)\]}]/g, "").length;
    return names.length > 0 && (isOpen || /^[([{]/.test(cell))
      ? names.with(-1, `${last} ${cell}`)
      : [...names, cell];
  }, []);
}

/** Whether a row has a unit under each known name, and not a number or a word for a missing one. */
function isUnitRow(cells: string[], known: boolean[]): boolean {
  const units = known.flatMap((is, i) => is ? cells[i]?.trim() ?? "" : []);
  const isUnit = (cell: string): boolean =>
    /^([([{].*[)\]}]|-|(1\/)?[\p{L}°%][\p{L}\p{No}/*·^]{0,7}(\^?-?\d)?)$/u.test(cell) &&
    !isMissing(cell);
  // In a single column, only a bracketed word counts as a unit, since a bare one may be a typo. Dashes
  // beside a label are a case with no values, and not a row of units.
  const isPlain = units.length > 1
    ? units.some((unit) => unit !== "-") || cells.every((cell) => /^\s*-?\s*$/.test(cell))
    : /^[([{]/.test(units[0]);
  return isPlain && units.every(isUnit);
}

export function isBlank(text: string): boolean {
  return /^[\s,;|"]*$/.test(text);
}

export function isComment(line: string): boolean {
  return COMMENT.test(line) && !SHEET_ERROR.test(line);
}

export function hasUnit(cell: string): boolean {
  return UNIT.test(cell.trim());
}

/** Whether a cell is a word for a number that is not there. */
export function isMissing(cell: string): boolean {
  return /^([-+]?inf.*|nan|n\/?a|null|none|tb[cd])$/i.test(cell) || SHEET_ERROR.test(cell);
}

export function linesOf(text: string): string[] {
  return text.split("\n").map((line) => line.replaceAll("\ufeff", ""));
}

function hasNumbers(text: string): boolean {
  return !COMMENT.test(text) && text.split(/[\s,;|"]+/).some(looksNumeric);
}

/**
 * Finds a table's header and rows, or returns undefined if it has no header. `isKnown` distinguishes
 * column names from the words of a title.
 */
export function findGrid(
  text: string,
  file: string,
  isKnown: (name: string) => boolean,
  delimiters: string[] = DELIMITERS,
): Grid | undefined {
  const lines = linesOf(text);
  const found = findHeader(lines, isKnown, delimiters);
  if (found === undefined) return undefined;
  const { at, cells } = found;
  const names = cells.map(bareName);
  const hasUnitRow = isUnitRow(
    splitRecord(lines[at + 1] ?? "", found.delimiter) ?? [],
    names.map(isKnown),
  );
  // `#1` at the start of a row is a label and not a comment, unless the first column holds a known name.
  const isRemark = (line: string): boolean =>
    isComment(line) &&
    !(/^#\d/.test(line) && !isKnown(names[0] ?? ""));
  const skips = (line: string, i: number): boolean =>
    i <= at || isBlank(line) || line === lines[at] || (i === at + 1 && hasUnitRow) ||
    isRemark(line);
  const first = lines.find((line, i) => !skips(line, i)) ?? "";
  const width = names.findLastIndex((name) => name !== "") + 1;
  // NumPy writes the header verbatim, so its delimiter may differ from that of the rows.
  const delimiter = [found.delimiter, ...(width > 1 ? delimiters : [])].find((one) => {
    const split = splitRecord(first, one) ?? [];
    return split.length >= width && (one !== found.delimiter || split.length > 1 || width === 1);
  }) ?? found.delimiter;
  return {
    header: { line: at + 1, cells: names },
    hasUnits: cells.some(hasUnit) || hasUnitRow,
    delimiter,
    rows: rowsIn(lines, file, delimiter, skips),
    commented: lines.flatMap((line, i) =>
      i > at && isRemark(line) && couldBeRow(line, delimiter, names.filter(isKnown).length)
        ? i + 1
        : []
    ),
    notes: [],
  };
}

/** Whether a comment has as many numbers as a row needs. */
export function couldBeRow(comment: string, delimiter: string, numbers: number): boolean {
  const cells = splitRecord(comment.replace(COMMENT, ""), delimiter) ?? [];
  return cells.filter(looksNumeric).length >= numbers;
}

/** The rows of the lines that are not skipped. The result can be iterated more than once. */
export function rowsIn(
  lines: string[],
  file: string,
  delimiter: string,
  skips: (line: string, i: number) => boolean,
): Iterable<Row> {
  return {
    *[Symbol.iterator](): Generator<Row> {
      for (let i = 0; i < lines.length; i++) {
        if (skips(lines[i], i)) continue;
        const line = i + 1;
        let record = lines[i];
        let cells = splitRecord(record, delimiter);
        while (!cells && ++i < Math.min(line + 20, lines.length)) {
          cells = splitRecord(record += ` ${lines[i]}`, delimiter);
        }
        if (!cells) {
          throw new InputError(`${file}:${line}: a quote is not closed. Close it, or remove it.`);
        }
        yield { line, cells };
      }
    },
  };
}

/**
 * Finds the header: the line with the most known names, and of equals the one nearest to the numbers. A
 * title may have more known names than a misspelt header, so a later line with known names replaces a
 * candidate that no numbers have followed yet.
 */
function findHeader(
  lines: string[],
  isKnown: (name: string) => boolean,
  delimiters: string[],
): { at: number; delimiter: string; cells: string[] } | undefined {
  let best: ReturnType<typeof findHeader>;
  let most = 0;
  let fallback: typeof best;
  let known: boolean[] = [];
  let hasRows = false;
  for (const [at, line] of lines.slice(0, MOST_LINES_ABOVE).entries()) {
    if (isBlank(line) || line.length > 100_000) continue;
    const readings = delimiters.map((delimiter) => {
      const cells = headerCells(line, delimiter);
      const names = cells.map(bareName).filter(Boolean);
      // The score adds the fraction of names known, so that a one-column header beats one name in a
      // sentence.
      const count = names.filter(isKnown).length;
      return { at, delimiter, cells, score: count === 0 ? 0 : count / names.length + count };
    });
    const reading = readings.reduce((a, b) => b.score > a.score ? b : a);
    const words = line.split(/[\s,;|"]+/).filter(Boolean);
    const isData = reading.score === 0 && hasNumbers(line) &&
      2 * words.filter(looksNumeric).length >= words.length;
    // A line too short to fill the header's known columns, such as a year below a title, is not a row.
    const isLong = readings.some(({ cells }) => cells.length > known.lastIndexOf(true));
    if (isData && best && isLong) break;
    // Where one parameter is varied at a time, a row may be labelled with its name.
    const below = readings.find(({ delimiter }) => delimiter === best?.delimiter)?.cells;
    const isRow = reading.score > 0 && below?.length === known.length &&
      known.every((is, i) => !is || looksNumeric(below[i]));
    if (isRow) break;
    hasRows ||= hasNumbers(line);
    const isInstead = !hasRows && !COMMENT.test(line) && !isUnitRow(reading.cells, known);
    if (
      reading.score > 0 && (reading.score >= most || isInstead) && line !== lines[best?.at ?? -1]
    ) {
      [best, most, hasRows] = [reading, reading.score, false];
      known = reading.cells.map(bareName).map(isKnown);
    }
    if (!hasNumbers(line) && hasNumbers(lines[at + 1] ?? "")) {
      fallback ??= readings.find(({ cells }) => cells.length > 1) ?? reading;
    }
  }
  return best ?? fallback;
}

/** The name of a column that says which row this is. */
export const IDENTIFIER =
  /^(unnamed.*|level_0|(run|case|row|sample|trial|scenario|test)[ _.-]?(id|idx|no\.?|nr\.?|num|number|name|label|index|#)?|index|idx|id|i|n|no\.?|nr\.?|#|label|name)$/i;

/** A name as a spreadsheet's header may spell it: `Wet Mass` for `wet_mass`. */
export function loosely(name: string): string {
  return name.toLowerCase().replace(/(?<=\p{L})[\s-](?=\p{L})/gu, "_");
}

/** Adds an unnamed first column where R or pandas has left the row numbers out of the header. */
export function withIndexColumn(grid: Grid): Grid {
  let first: number | undefined;
  let count = 0;
  for (const { cells } of grid.rows) {
    first ??= Number(cells[0]);
    const isIndexed = cells.length === grid.header.cells.length + 1 && cells.at(-1)!.trim() !== "";
    if (!isIndexed || grid.delimiter === "," || first > 1 || cells[0] !== String(first + count++)) {
      return grid;
    }
  }
  return { ...grid, header: { ...grid.header, cells: ["", ...grid.header.cells] } };
}

/** Blanks the Markdown fence lines of a pasted table, so that line numbers stay the same. */
export function withoutFences(pasted: string): string {
  return pasted.replace(/^(```|~~~)\w*[ \t]*$/gm, "");
}
