import { isUtf8 } from "node:buffer";
import { InputError, messageOf } from "../../errors.ts";

/**
 * Names of the standard input. Opening them by path needs every Deno permission, but `Deno.stdin` needs
 * none.
 */
const STANDARD_INPUT = ["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"];

/** Reads a user's text file, whichever way their editor or spreadsheet encoded it. */
export async function readText(path: string, maxBytes: number): Promise<string> {
  return decodeText(await readBytes(path, maxBytes), path);
}

/** Reads a file, a pipe or the standard input, in one pass. */
export async function readBytes(path: string, maxBytes: number): Promise<Uint8Array<ArrayBuffer>> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  try {
    const { readable } = isStandardInput(path) ? Deno.stdin : await Deno.open(path);
    for await (const chunk of readable) {
      if ((size += chunk.length) > maxBytes) break;
      chunks.push(chunk.slice());
    }
  } catch (error) {
    const reason = error instanceof Deno.errors.NotFound ? "no such file" : messageOf(error);
    throw new InputError(`Cannot read ${path}: ${reason}. Check the path.`);
  }
  if (size > maxBytes) {
    throw new InputError(`${path} is larger than ${maxBytes / 1e6} MB. Is it the right file?`);
  }
  return await new Blob(chunks).bytes();
}

export function isStandardInput(path: string): boolean {
  return STANDARD_INPUT.includes(path);
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark, and else Windows-1252. */
export function decodeText(bytes: Uint8Array, name: string): string {
  let text: string;
  try {
    text = new TextDecoder(guessUnicode(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = decodeMixed(bytes);
  }
  if (text.includes("\0")) {
    throw new InputError(`${name} is not a text file. Save it as plain text in UTF-8.`);
  }
  // Old DOS programs end a file with Ctrl-Z.
  return (text.endsWith("\x1a") ? text.slice(0, -1) : text).replace(/\r+\n|\r/g, "\n");
}

/** Decodes each line as UTF-8 or else as Windows-1252, since a UTF-8 file may have had such a line added. */
function decodeMixed(bytes: Uint8Array): string {
  const [unicode, codePage] = [new TextDecoder(), new TextDecoder("windows-1252")];
  let text = "";
  for (let start = 0, end; start < bytes.length; start = end) {
    const line = bytes.subarray(start, end = bytes.indexOf(10, start) + 1 || bytes.length);
    text += (isUtf8(line) ? unicode : codePage).decode(line);
  }
  return text;
}

/** Whether the bytes are neither UTF-8 nor UTF-16, so that their non-ASCII characters can only be guessed. */
export function isInCodePage(bytes: Uint8Array): boolean {
  return guessUnicode(bytes) === "utf-8" && !isUtf8(bytes);
}

function guessUnicode([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "utf-16be";
  return "utf-8";
}

/** Up to `most` items, and how many more there are. */
export function listed(items: readonly (string | number)[], most: number): string {
  return items.slice(0, most).join(", ") +
    (items.length > most ? ` and ${items.length - most} more` : "");
}

/** Quotes a word, if necessary, so that a POSIX shell takes it literally. */
export function quoted(word: string): string {
  return /^[\w./=,:+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
