/** Reads the numbers of a table, whose decimal mark is whatever its cells show it to be. */

type Mark = "." | ",";

const PLAIN = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/;
/** Thousands set off by one mark, before decimals after the other; or set off by blanks. */
const GROUPED =
  /^[-+]?[1-9]\d{0,2}((?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:,\d{3}){2,}|(?:\.\d{3}){2,}|(?:[ ']\d{3})+(?:[.,]\d+)?)$/;
/** 1,234 or 1.234: either a decimal or a thousand. */
const EITHER = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;
const WITH_UNIT = /^[-+\u2212]?[\d.,]+(?:e[-+]?\d+)?(\s*[\p{L}°%][\p{L}\p{N}/*·^-]{0,9})$/u;
const LIST = /^\[\s*[-+]?\.?\d[-+\d.,;e\s]*\]$/i;

/** Stands for a workbook's formula that has no stored result. */
export const UNCALCULATED = "#CALC!";

function tidy(cell: string): string {
  return cell.trim().toLowerCase().replace(/[\u2212\u2013]/g, "-").replace(/\s/g, " ").replace(
    "d",
    "e",
  );
}

export function looksNumeric(cell: string): boolean {
  return cell.length < 400 && (PLAIN.test(tidy(cell)) || GROUPED.test(tidy(cell)));
}

/** Whether a column holds numbers, perhaps with units or in lists, and not labels such as 1a and 1b. */
export function areQuantities(cells: string[]): boolean {
  if (cells.some((cell) => looksNumeric(cell) || LIST.test(cell.trim()))) return true;
  const units = cells.filter((cell) => cell.trim() !== "").map((cell) =>
    cell.trim().match(WITH_UNIT)?.[1]
  );
  return units.length > 0 &&
    units.every((unit) => unit !== undefined && (unit === units[0] || /^\s/.test(unit)));
}

/** The decimal mark of a number, if it has one that cannot be anything else. */
function plainMark(text: string): Mark | undefined {
  const marks = text.match(/[.,]/g) ?? [];
  const last = marks.at(-1) as Mark | undefined;
  if (last === undefined || EITHER.test(text)) return undefined;
  return marks.length > 1 && marks[0] === last ? (last === "." ? "," : ".") : last;
}

export class NumberReader {
  /** The first cell that shows each mark to be the decimal one. */
  #shown: Partial<Record<Mark, string>> = {};

  /** Whether the table really has semicolons. With one column, the delimiter is only a guess. */
  readonly hasSemicolons: boolean;

  constructor(readonly delimiter: string, columns: number) {
    this.hasSemicolons = delimiter === ";" && columns > 1;
  }

  /** Notes a cell's decimal mark. It must be called for every cell before the first `read`. */
  show(cell: string): void {
    const mark = looksNumeric(cell) ? plainMark(tidy(cell)) : undefined;
    if (mark) this.#shown[mark] ??= cell.trim();
  }

  /**
   * Whether a cell's point may be a thousands separator, as in locales whose spreadsheets write
   * semicolons.
   */
  mayBeGrouped(cell: string): boolean {
    return this.hasSemicolons && !this.#shown["."] && cell.includes(".") && EITHER.test(tidy(cell));
  }

  /** A cell's number, or a message that says what is wrong. `nominal` gives the size to expect. */
  read(cell: string, nominal: number): number | string {
    const text = tidy(cell);
    const quoted = `"${cell.trim().slice(0, 40)}"`;
    if (text === "") return "the cell is empty. Fill it in, or remove the row";
    if (cell === UNCALCULATED) {
      return "the formula has no stored result. Open the workbook in a spreadsheet, and save it";
    }
    if (!looksNumeric(cell)) return `${quoted} is not a finite number. Write one, with no unit`;
    const { ".": point, ",": comma } = this.#shown;
    const own = plainMark(text) ?? text.match(/[.,]/)?.[0];
    const other = own === "," ? point : own === "." ? comma : undefined;
    if (other !== undefined) {
      return `${quoted} and "${other}" use different decimal marks. Use one of them, and no separator of thousands`;
    }
    if (own === "," && comma === undefined && this.delimiter !== ";") {
      return `${quoted} could be a decimal or a thousand. Write decimals with a point`;
    }
    const value = Number(text.replace(own === "," ? /[. ']/g : /[, ']/g, "").replace(",", "."));
    // On a log scale, the nominal value is nearer to the reading as thousands than to the decimal one.
    if (this.mayBeGrouped(cell) && Math.abs(nominal) > Math.sqrt(1000) * Math.abs(value)) {
      return `${quoted} could be a decimal or a thousand, and the nominal value is ${nominal}. Write ${
        text.replace(".", "")
      } or ${text}0`;
    }
    return Number.isFinite(value) ? value : `${quoted} is not a finite number. Write a smaller one`;
  }
}
