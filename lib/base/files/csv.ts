/** All reading and writing of CSV goes through here. */
import { parse } from "csv-parse/sync";
import { stringify } from "csv-stringify/sync";

export type Cell = number | string | boolean | undefined;

/**
 * One line of CSV. A number keeps all its digits, and is left empty if it is not finite. Text that a
 * spreadsheet would run as a formula gets a leading apostrophe, also after a semicolon, at which some of them split a line, and text never spans lines.
 */
export function csvLine(cells: Cell[]): string {
  return cells.map((cell) => {
    if (typeof cell === "number") return Number.isFinite(cell) ? String(cell) : "";
    if (typeof cell !== "string" || /^[\w[\].]*$/.test(cell)) return String(cell ?? "");
    return stringify([[cell.replace(/\p{Cc}/gu, " ").trim().replace(/;(?=[\s"]*[-=+@])/g, ";'")]], {
      escape_formulas: true,
      eof: false,
    });
  }).join(",") + "\n";
}

/** A text as it was before `csvLine` guarded it. */
export function unescaped(cell: string): string {
  return cell.replace(/^'(?=[-=+@])|(?<=;)'(?=[\s"]*[-=+@])/g, "");
}

/**
 * The cells of one record, or undefined if a quote is not closed. A space delimiter matches any run of
 * blanks.
 */
export function splitRecord(record: string, delimiter: string = ","): string[] | undefined {
  if (delimiter === " ") record = record.trim().replace(/\s+/g, " ");
  if (!record.includes('"')) return record.split(delimiter);
  try {
    const options = {
      delimiter,
      relax_quotes: true,
      record_delimiter: "\0",
      ltrim: delimiter !== " ",
    };
    return parse(record, options)[0] ?? [""];
  } catch {
    return undefined;
  }
}
