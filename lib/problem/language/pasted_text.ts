/** Takes out of a problem's text what comes with it from a chat, a web page or a JSON editor. */
import { parse, type ParseError, stripComments } from "jsonc-parser";
import { InputError } from "../../errors.ts";

const FENCE = /^(```|~~~)/;
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u2060\ufeff]/g;
/** Unicode spaces, which YAML reads as letters. Those between two words are kept, as they may be meant. */
const ODD_SPACES = /(?<![\p{L}\p{N}])\p{Zs}+|\p{Zs}+(?![\p{L}\p{N}])/gu;

/**
 * Removes what pasting adds to a problem's text. Line numbers are kept, so that messages name the right
 * line.
 */
export function withoutPasting(text: string, file: string): string {
  const plain = text.replace(INVISIBLE, "").replace(ODD_SPACES, ({ length }) => " ".repeat(length));
  return withoutJsonComments(insideFence(plain, file));
}

/** What a Markdown fence encloses, without the prose around it. */
function insideFence(text: string, file: string): string {
  const lines = text.split("\n");
  const [open, close, another] = lines.flatMap((line, i) => FENCE.test(line) ? i : []);
  if (open === undefined) return text;
  if (another !== undefined) {
    throw new InputError(
      `${file}:${
        another + 1
      }: a second Markdown fence opens here. Keep only the block that holds the problem.`,
    );
  }
  const isOutside = (i: number): boolean => close !== undefined && (i < open || i > close);
  const key = lines.findIndex((line, i) => isOutside(i) && /^[a-z_]+:( *$| .*[^.]$)/.test(line));
  if (key >= 0) {
    throw new InputError(
      `${file}:${key + 1}: this key is outside the Markdown fence of lines ${open + 1} to ${
        close + 1
      }. Remove the fence.`,
    );
  }
  return lines.map((line, i) => isOutside(i) || i === open || i === close ? "" : line).join("\n");
}

/** Strips comments only if the whole text is JSON, since in YAML a path or a description may hold `//`. */
function withoutJsonComments(text: string): string {
  if (!/^\s*[{/]/.test(text) || !/\/[/*]/.test(text)) return text;
  const errors: ParseError[] = [];
  try {
    parse(text, errors, { allowTrailingComma: true });
  } catch {
    // The text is nested too deep, which the YAML reader will report.
    return text;
  }
  return errors.length === 0 ? stripComments(text, " ") : text;
}

/** A hint for a line that cannot be read, if it has a foreign comment, curly quote, odd space or fence. */
export function foreignMark(line: string): string | undefined {
  if (/(^|[\s,{[])\/[/*]/.test(line)) {
    return "YAML's comments begin with #; // and /* are comments only in a file that is all JSON.";
  }
  if (/[\u2018\u2019\u201c\u201d\u201e]/.test(line)) {
    return "It has curly quotes: make them straight, and save the file as UTF-8.";
  }
  if (/(?! )\p{Zs}/u.test(line)) {
    return "It has a non-breaking space: type it again as a plain one.";
  }
  return /^\s*(```|~~~)/.test(line) ? "This is a Markdown fence: remove it." : undefined;
}
