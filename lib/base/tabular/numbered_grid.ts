/** Finds the rows of a table whose columns are chosen by number, and which need have no header. */
import { InputError } from "../../errors.ts";
import { splitRecord } from "../files/csv.ts";
import {
  bareName,
  couldBeRow,
  DELIMITERS,
  type Grid,
  hasUnit,
  headerCells,
  isBlank,
  isComment,
  isMissing,
  linesOf,
  rowsIn,
} from "./layout.ts";
import { areQuantities, looksNumeric } from "./numbers.ts";

/** The delimiter is judged from this many lines at the end of the file, away from any title. */
const SAMPLE = 200;

/** `places` are the indices of the columns that must hold numbers. */
export function findNumberedGrid(
  text: string,
  file: string,
  places: number[],
  delimiters: string[] = DELIMITERS,
): Grid {
  const lines = linesOf(text);
  const isRecord = (line: string): boolean => !isBlank(line) && !isComment(line);
  const delimiter = likeliestDelimiter(lines.filter(isRecord).slice(-SAMPLE), delimiters);
  const cellsOf = (line: string): string[] => splitRecord(line, delimiter) ?? [];
  const isRow = (cells: string[]): boolean =>
    places.some((place) => {
      const cell = cells[place]?.trim();
      if (cell === undefined) return false;
      // A row that lacks a value is refused later, and must not pass for a header.
      return cell === "" ? cells.some(looksNumeric) : areQuantities([cell]) || isMissing(cell);
    });
  const first = lines.findIndex((line) => isRecord(line) && isRow(cellsOf(line)));
  if (first < 0) {
    throw new InputError(
      `${file}: no row has a number in column ${
        places.map((place) => place + 1).join(" or ")
      }. Check the numbers of the columns, which count from 1.`,
    );
  }
  const cells = cellsOf(lines[first]);
  const width = cells.findLastIndex((cell) => cell.trim() !== "") + 1;
  const above = lines.slice(0, first);
  const headers = above.map((line) => headerCells(line, delimiter));
  const at = headers.findIndex((names, i) =>
    isRecord(above[i]) && names.length >= width && places.every((place) => names[place]?.trim())
  );
  const isCounting = width > 1 &&
    cells.every((cell, i) => cell === String(i - +(cells[0] === "")) || (i === 0 && cell === ""));
  return {
    header: at < 0
      ? { line: first + 1, cells: Array(width).fill("") }
      : { line: at + 1, cells: headers[at].map(bareName) },
    hasUnits: at >= 0 && headers[at].some(hasUnit),
    delimiter,
    rows: rowsIn(
      lines,
      file,
      delimiter,
      (line, i) => i < first || !isRecord(line) || line === lines[at],
    ),
    commented: lines.flatMap((line, i) =>
      isComment(line) && couldBeRow(line, delimiter, places.length) ? i + 1 : []
    ),
    notes: [
      ...above.some(isRecord)
        ? [`${file}: the rows begin at line ${first + 1}. What is above was taken for a header.`]
        : [],
      ...at < 0 && isCounting
        ? [
          `${file}:${
            first + 1
          }: this counts the columns, as pandas' header does, and was solved as a case. If it is a header, remove it.`,
        ]
        : [],
    ],
  };
}

/**
 * Of the delimiters in at least half of the lines, the one that makes the largest fraction of cells
 * numeric.
 */
function likeliestDelimiter(lines: string[], delimiters: string[]): string {
  const readings = delimiters.flatMap((delimiter) => {
    const rows = lines.map((line) => splitRecord(line, delimiter) ?? []);
    if (2 * rows.filter(({ length }) => length > 1).length < rows.length) return [];
    const cells = rows.flat().filter((cell) => cell.trim() !== "");
    return { delimiter, fraction: cells.filter(looksNumeric).length / cells.length };
  });
  // A semicolon or a tab is no part of a number, and a comma beside it is a decimal one.
  const certain = readings.find(({ delimiter, fraction }) =>
    ";\t".includes(delimiter) && fraction > 0
  );
  return (certain ?? readings.sort((a, b) => b.fraction - a.fraction)[0])?.delimiter ?? ",";
}
