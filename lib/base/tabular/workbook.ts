/** Turns the sheets of an Excel workbook into CSV, with each row on the line of its number. */
import { InputError, messageOf, suggest } from "../../errors.ts";
import { isComment } from "./layout.ts";
import { UNCALCULATED } from "./numbers.ts";

export interface Sheet {
  name: string;
  text: string;
  isHidden: boolean;
}

const ZIP = [0x50, 0x4b, 0x03, 0x04];
/** The container of Excel 97's files, and of any workbook that has a password. */
const COMPOUND_FILE = [0xd0, 0xcf, 0x11, 0xe0];
/** The limit on a workbook's unzipped XML, which is near the longest string that V8 allows. */
const MOST_XML_BYTES = 500_000_000;
const REMEDY = "Save it as .xlsx with no password, or as CSV.";

export function isWorkbook(bytes: Uint8Array): boolean {
  return startsWith(bytes, ZIP) || startsWith(bytes, COMPOUND_FILE);
}

function startsWith(bytes: Uint8Array, signature: number[]): boolean {
  return signature.every((byte, i) => bytes[i] === byte);
}

export async function readSheets(bytes: Uint8Array<ArrayBuffer>, file: string): Promise<Sheet[]> {
  if (startsWith(bytes, COMPOUND_FILE)) {
    throw new InputError(`${file} is an old .xls workbook, or one with a password. ${REMEDY}`);
  }
  const [{ default: readWorkbook }, zip] = await Promise.all([
    import("read-excel-file/universal"),
    import("fflate"),
  ]);
  try {
    let size = 0;
    const parts = zip.unzipSync(bytes, {
      filter: ({ name, originalSize }) => {
        if (!/\.(xml|rels)$/i.test(name)) return false;
        if ((size += originalSize) <= MOST_XML_BYTES) return true;
        throw new Error(`it holds more than ${MOST_XML_BYTES / 1e6} MB`);
      },
    });
    const book = parts["xl/workbook.xml"];
    if (book === undefined) {
      throw new Error("it is an archive of another kind, such as .ods, .xlsb or .zip");
    }
    for (const name of Object.keys(parts).filter((name) => /^xl\/worksheets\/[^/]+$/.test(name))) {
      parts[name] = zip.strToU8(withFaultsAsText(zip.strFromU8(parts[name])));
    }
    const areHidden = [...zip.strFromU8(book).matchAll(/<(?:\w+:)?sheet\s[^>]*>/g)]
      .map(([tag]) => /\sstate="(hidden|veryHidden)"/.test(tag));
    const sheets = await readWorkbook(zip.zipSync(parts, { level: 0 }).buffer as ArrayBuffer);
    return sheets.map(({ sheet, data }, i) => ({
      name: sheet,
      text: data.map(lineOf).join("\n"),
      isHidden: areHidden[i],
    }));
  } catch (error) {
    throw new InputError(
      `${file} cannot be read as an .xlsx workbook: ${messageOf(error)}. ${REMEDY}`,
    );
  }
}

/**
 * Turns error cells and uncalculated formulas into text. The workbook library would leave them empty, and
 * a row of them would then be skipped as blank.
 */
function withFaultsAsText(xml: string): string {
  return xml.replace(/(<(?:\w+:)?c\s[^>]*\bt=)"e"/g, '$1"str"').replace(
    /<((?:\w+:)?)c\s([^>]*)>\s*<\1f\b(?:[^>]*\/>|[^>]*>[^<]*<\/\1f>)\s*(<\1v\s*\/>|<\1v><\/\1v>)?\s*<\/\1c>/g,
    (cell, prefix, attributes, value) =>
      value && /\bt="str"/.test(attributes)
        ? cell
        : `<${prefix}c ${attributes.replace(/\bt="\w+"/, "")} t="str">` +
          `<${prefix}v>${UNCALCULATED}</${prefix}v></${prefix}c>`,
  );
}

function lineOf(row: unknown[]): string {
  const hasNumber = row.some((cell) => typeof cell === "number");
  return row.map((cell) => {
    if (cell instanceof Date) return cell.toISOString().replace("T00:00:00.000Z", "");
    if (typeof cell !== "string") return String(cell ?? "");
    const text = cell.replace(/\s/g, " ");
    // Beside a number, # or % begins a label. Alone, it begins a comment.
    return /[,"]/.test(text) && !isComment(text) || (isComment(text) && hasNumber)
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  }).join(",");
}

export function namedSheet(sheets: Sheet[], name: string, file: string): Sheet {
  const sheet = sheets.find((one) => one.name.trim().toLowerCase() === name.trim().toLowerCase());
  if (sheet) return sheet;
  throw new InputError(
    `${file} has no sheet "${name}". ${suggest(name, sheets.map(({ name }) => name))}`,
  );
}
