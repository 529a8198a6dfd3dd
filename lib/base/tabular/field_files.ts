/** Brings the text files of the field into the form of a plain table. Line numbers stay as they are. */
import { InputError } from "../../errors.ts";
import { isBlank, isComment, linesOf } from "./layout.ts";
import { looksNumeric } from "./numbers.ts";

const SPACED_THOUSANDS = /^[-+]?\d{1,3}(\p{Zs}\d{3})+([.,]\d+)?$/u;

function isData(line: string): boolean {
  return !isComment(line) && line.split(/[\s,;|"]+/).some(looksNumeric);
}

/** Turns comments after a semicolon into those after a #, unless semicolons part the file's cells. */
export function withoutSemicolonComments(text: string): string {
  const lines = linesOf(text);
  const rows = lines.filter((line) => isData(line) && !/^\s*;/.test(line));
  const isDelimiter = 2 *
      rows.filter((line) =>
        /;\s*"?\s*([-+.\u2212]?\d[^\s;]*)?\s*(;|$)/.test(line) &&
        line.split(/;/)[0].trim().replace(SPACED_THOUSANDS, "0").split(/\s+/).filter(looksNumeric)
            .length < 2
      ).length >= rows.length;
  return lines.map((line) => {
    if (isDelimiter) {
      return /^;+\s[^;]*$/.test(line) && rows.length > 0 ? line.replace(/^;+/, "#") : line;
    }
    return /^\s*;/.test(line)
      ? line.replace(/^\s*;+/, "#")
      : isData(line)
      ? line.replace(/\s*;.*/, "")
      : line;
  }).join("\n");
}

/**
 * The text with each run of tabs as one, if that gives all rows the same number of cells. `isRagged` says that
 * they differ as they stand, so that the runs only line the columns up. Otherwise they may be empty cells.
 */
export function withSingleTabs(text: string): { text: string; isRagged: boolean } | undefined {
  const lines = linesOf(text);
  const single = (line: string): string => line.replace(/^\s+|\s+$/g, "").replace(/ *\t\s*/g, "\t");
  const first = lines.findIndex((line) => isData(line) && line.includes("\t"));
  const rows = lines.slice(first).filter((line) => !isBlank(line) && !isComment(line));
  const widths = (own: string[]): Set<number> =>
    new Set(own.map((line) => line.split("\t").length));
  if (
    first < 0 || !rows.some((line) => /(^|\t) *\t/.test(line)) || widths(rows.map(single)).size > 1
  ) return undefined;
  const header = lines.slice(0, first).filter((line) =>
    widths([single(line), single(rows[0])]).size === 1
  ).slice(-1);
  return {
    text: lines.map(single).join("\n"),
    isRagged: widths([...header, ...rows].map((line) => line.trimEnd())).size > 1,
  };
}

/**
 * The rows of a thrust curve in the RASP format, or undefined for any other file. Its line about the motor has a name, a
 * diameter, a length, delays, two masses and a maker.
 */
export function raspRows(text: string, file: string): string | undefined {
  const lines = linesOf(text);
  const isMotor = (line: string): boolean => {
    const words = line.trim().split(/\s+/);
    return !isComment(line) && words.length >= 7 && !/[,;]/.test(words[0]) &&
      [1, 2, 4, 5].every((i) => looksNumeric(words[i])) && !looksNumeric(words[6]);
  };
  const [motor, next] = lines.flatMap((line, i) => isBlank(line) || isComment(line) ? [] : i);
  if (
    next === undefined || !isMotor(lines[motor]) || lines[next].trim().split(/\s+/).length !== 2
  ) return undefined;
  const second = lines.findIndex((line, i) => i > motor && isMotor(line));
  if (second >= 0) {
    throw new InputError(
      `${file}:${second + 1}: a second motor begins here. Keep one in the file.`,
    );
  }
  return lines.with(motor, "").join("\n");
}
