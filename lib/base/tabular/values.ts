/** Reads the numbers of a table's rows. */
import { InputError } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { type Grid, IDENTIFIER, isMissing, type Row } from "./layout.ts";
import { looksNumeric, NumberReader } from "./numbers.ts";
import { findSummaryRows, soundsLikeSummary, type Suspect } from "./summary_rows.ts";

export interface Values {
  /** The numbers, row after row, without the summary rows. */
  values: Float64Array;
  /** The line numbers of the summary rows, such as totals and means. */
  leftOut: Set<number>;
  /** The numbers with the summary rows included. */
  withSummaries: Float64Array;
  notes: string[];
  /** Messages about decimals whose point could also be a thousands separator. */
  doubts: string[];
  warnings: string[];
}

/** `read` holds the index of each column to read, with its parameter's nominal value. */
export function readValues(
  grid: Grid,
  file: string,
  read: { place: number; nominal: number }[],
  labelPlace?: number,
): Values {
  const { header, rows, delimiter } = grid;
  const width = read.length;
  const reader = new NumberReader(delimiter, header.cells.length);
  let count = 0;
  for (const { cells } of rows) {
    for (const { place } of read) reader.show(cells[place] ?? "");
    if (++count > LIMITS.runs) {
      throw new InputError(`${file} has more than ${LIMITS.runs} rows. Split it.`);
    }
  }
  const labelPlaces = [...header.cells.keys()].filter((place) =>
    (place === 0 || place === labelPlace || IDENTIFIER.test(header.cells[place])) &&
    read.every((column) => column.place !== place)
  );
  const all = new Float64Array(count * width);
  const doubts: string[] = [];
  const suspects: (Suspect & { fault?: string })[] = [];
  let row = 0;
  let labelled = 0;
  let othersHaveLabels = false;
  for (const { line, cells } of rows) {
    let fault = widthFault({ line, cells }, grid, file);
    read.forEach(({ place, nominal }, column) => {
      const cell = cells[place] ?? "";
      const value = reader.read(cell, nominal);
      const name = header.cells[place];
      const placed = (cause: string): string =>
        `${file}:${line}: column ${place + 1}${name && `, "${name}"`}: ${cause}.`;
      if (typeof value === "string") fault ??= placed(value);
      else if (nominal === 0 && doubts.length === 0 && reader.mayBeGrouped(cell)) {
        doubts.push(
          placed(
            `"${cell.trim()}" and its like were read as decimals. If they are thousands, remove the points`,
          ),
        );
      }
      all[row * width + column] = typeof value === "string" ? NaN : value;
    });
    const labels = labelPlaces.map((place) => cells[place]?.trim() ?? "").filter(Boolean);
    const label = [...labels, cells.find(isText)?.trim() ?? ""].find((one) =>
      isText(one) && soundsLikeSummary(one)
    );
    if (label !== undefined) suspects.push({ row, line, label, fault });
    else if (fault) throw new InputError(fault);
    else if (labels.length > 0) labelled++;
    else if (row === count - 1) {
      othersHaveLabels = labelled > 0 && labelled === row - suspects.length;
      suspects.push({ row, line, label: "" });
    }
    row++;
  }
  const { summaries, notes, warnings } = findSummaryRows(
    grid.allAreCases ? [] : suspects,
    all,
    width,
    {
      file,
      othersHaveLabels,
    },
  );
  const fault = suspects.find((one) => one.fault && !summaries.includes(one))?.fault;
  if (fault) throw new InputError(fault);
  const dropped = new Set(summaries.map(({ row }) => row));
  return {
    values: dropped.size > 0 ? all.filter((_, i) => !dropped.has(Math.floor(i / width))) : all,
    leftOut: new Set(summaries.map(({ line }) => line)),
    withSummaries: all,
    notes,
    doubts,
    warnings,
  };
}

function isText(cell: string): boolean {
  return /[\p{L}%]/u.test(cell) && !looksNumeric(cell) && !isMissing(cell.trim());
}

/**
 * A message if a row has too many cells. Too few count only in a space-separated or headerless table,
 * where a missing cell could shift the others into the wrong columns.
 */
function widthFault(
  { line, cells }: Row,
  { header, delimiter }: Grid,
  file: string,
): string | undefined {
  const filled = cells.findLastIndex((cell) => cell.trim() !== "") + 1;
  const { length } = header.cells;
  const hasHeader = header.cells.some(Boolean);
  const isShort = delimiter === " " ? filled < length : !hasHeader && cells.length < length;
  if (filled <= length && !isShort) return undefined;
  const hint = delimiter === ","
    ? "With decimal commas, separate the cells by semicolons."
    : "Give each column one cell, and put quotes round a label.";
  return `${file}:${line}: column ${Math.min(filled, length) + 1}: the row has ${filled} cells, ` +
    `and the ${hasHeader ? "header" : "first row"} has ${length}. ${hint}`;
}
