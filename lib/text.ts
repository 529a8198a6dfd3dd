import { InputError, messageOf } from "./errors.ts";

/** Reads a user's text file, whichever way their editor or spreadsheet encoded it. */
export async function readText(path: string, maxBytes: number): Promise<string> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  try {
    for await (const chunk of (await Deno.open(path)).readable) {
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
  return decodeText(await new Blob(chunks).bytes(), path);
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark, and else Windows-1252. */
export function decodeText(bytes: Uint8Array, name: string): string {
  let text: string;
  try {
    text = new TextDecoder(guessUnicode(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  if (text.includes("\0")) {
    throw new InputError(`${name} is not a text file. Save it as plain text in UTF-8.`);
  }
  // Old DOS programs end a file with Ctrl-Z.
  return (text.endsWith("\x1a") ? text.slice(0, -1) : text).replace(/\r+\n|\r/g, "\n");
}

function guessUnicode([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "utf-16be";
  return "utf-8";
}
