/** Finds the header and the rows in a table, however it was saved. */
import { splitRecord } from "../csv.ts";
import { InputError } from "../errors.ts";
import { looksNumeric } from "./numbers.ts";

export interface Row {
  line: number;
  cells: string[];
}

export interface Grid {
  /** Names without their units. */
  header: Row;
  hasUnits: boolean;
  delimiter: string;
  rows: Iterable<Row>;
  /** The lines of the comments that have enough numbers to be rows. */
  commented: number[];
}

const DELIMITERS = [";", "\t", ",", "|", " "];
const COMMENT = /^\s*(#+|%+|\/\/|!)\s*/;
/** After a name: `(m)`, `{m}` or `[m]`. Digits alone in square brackets are an index. */
const UNIT = /\s*(\([^]*\)|\{[^{}]*\}|\[(?!\s*\d+\s*\])[^[\]]*\])$/;
/** A spreadsheet's #DIV/0! or ####, which must not pass for a comment and take its row with it. */
const SHEET_ERROR = /^\s*#(N[/.]?[AVD]\b|[\p{Lu}/0¡¿]+[!?]|#{2,}[,;\t])/u;
const MOST_LINES_ABOVE = 1000;

function bareName(cell: string): string {
  return cell.trim().replace(/^'(.*)'$/, "$1").replace(UNIT, "").replace(
    /\s*\[\s*(\d+)\s*\]$/,
    "[$1]",
  );
}

function headerCells(text: string, delimiter: string): string[] {
  const cells = splitRecord(text.replace(COMMENT, ""), delimiter) ?? [];
  if (delimiter !== " ") return cells;
  // Between spaces, a unit is a cell of its own, or several.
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
    !/^(nan|inf.*|n\/?a|null|none|tb[cd])$/i.test(cell);
  // Alone, a word is as likely a slip as a unit.
  const isPlain = units.length > 1 ? units.some((unit) => unit !== "-") : /^[([{]/.test(units[0]);
  return isPlain && units.every(isUnit);
}

function isBlank(text: string): boolean {
  return /^[\s,;|"]*$/.test(text);
}

function hasNumbers(text: string): boolean {
  return !COMMENT.test(text) && text.split(/[\s,;|"]+/).some(looksNumeric);
}

/** `isKnown` tells the names that a header may hold from the words of a title. */
export function findGrid(text: string, file: string, isKnown: (name: string) => boolean): Grid {
  const lines = text.split("\n").map((line) => line.replaceAll("\ufeff", ""));
  const found = findHeader(lines, isKnown);
  if (found === undefined) {
    throw new InputError(
      `${file}: there is no header. Above the numbers, name each column like a parameter, as in r_init[0].`,
    );
  }
  const { at, cells } = found, names = cells.map(bareName);
  const hasUnitRow = isUnitRow(
    splitRecord(lines[at + 1] ?? "", found.delimiter) ?? [],
    names.map(isKnown),
  );
  // Before a label's number, # is not a comment.
  const isComment = (line: string): boolean =>
    COMMENT.test(line) && !SHEET_ERROR.test(line) &&
    !(/^#\d/.test(line) && !isKnown(names[0] ?? ""));
  const skips = (line: string, i: number): boolean =>
    i <= at || isBlank(line) || line === lines[at] || (i === at + 1 && hasUnitRow) ||
    isComment(line);
  const first = lines.find((line, i) => !skips(line, i)) ?? "";
  const width = names.findLastIndex((name) => name !== "") + 1;
  // NumPy writes a header as it is given, whatever separates the numbers.
  const delimiter = [found.delimiter, ...(width > 1 ? DELIMITERS : [])].find((one) => {
    const split = splitRecord(first, one) ?? [];
    return split.length >= width && (one !== found.delimiter || split.length > 1 || width === 1);
  }) ?? found.delimiter;
  function* rows(): Generator<Row> {
    for (let i = 0; i < lines.length; i++) {
      if (skips(lines[i], i)) continue;
      const line = i + 1;
      let record = lines[i], cells = splitRecord(record, delimiter);
      while (!cells && ++i < Math.min(line + 20, lines.length)) {
        cells = splitRecord(record += ` ${lines[i]}`, delimiter);
      }
      if (!cells) {
        throw new InputError(`${file}:${line}: a quote is not closed. Close it, or remove it.`);
      }
      yield { line, cells };
    }
  }
  const couldBeRow = (line: string): boolean =>
    (splitRecord(line.replace(COMMENT, ""), delimiter) ?? []).filter(looksNumeric).length >=
      names.filter(isKnown).length;
  const hasUnits = cells.some((cell) => UNIT.test(cell.trim())) || hasUnitRow;
  return {
    header: { line: at + 1, cells: names },
    hasUnits,
    delimiter,
    rows: { [Symbol.iterator]: rows },
    commented: lines.flatMap((line, i) =>
      i > at && isComment(line) && couldBeRow(line) ? i + 1 : []
    ),
  };
}

/**
 * The line with the most known names, and of equals the nearest to the numbers. A title may have
 * more of them than a misspelt header, so a line gives way to names that stand where its rows should.
 */
function findHeader(
  lines: string[],
  isKnown: (name: string) => boolean,
): { at: number; delimiter: string; cells: string[] } | undefined {
  let best: ReturnType<typeof findHeader>, most = 0, fallback: typeof best;
  let known: boolean[] = [], hasRows = false;
  for (const [at, line] of lines.slice(0, MOST_LINES_ABOVE).entries()) {
    if (isBlank(line) || line.length > 100_000) continue;
    const readings = DELIMITERS.map((delimiter) => {
      const cells = headerCells(line, delimiter), names = cells.map(bareName).filter(Boolean);
      // A share, so that one name in a sentence counts for less than a header of one column.
      const count = names.filter(isKnown).length;
      return { at, delimiter, cells, score: count === 0 ? 0 : count / names.length + count };
    });
    const reading = readings.reduce((a, b) => b.score > a.score ? b : a);
    const words = line.split(/[\s,;|"]+/).filter(Boolean);
    const isData = reading.score === 0 && hasNumbers(line) &&
      2 * words.filter(looksNumeric).length >= words.length;
    // A year below a title is too short to be a row of it.
    const isLong = readings.some(({ cells }) => cells.length > known.lastIndexOf(true));
    if (isData && best && isLong) break;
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
