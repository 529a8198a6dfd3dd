/** File operations that leave nothing half done, and say what to do when the disk fails. */
import { DeviceError, messageOf } from "../../errors.ts";

export function exists(path: string): boolean {
  try {
    return Boolean(Deno.lstatSync(path));
  } catch {
    return false;
  }
}

export function writing<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Error && ("code" in error || error.name in Deno.errors))) throw error;
    throw cannotWrite(path, error);
  }
}

export function cannotWrite(path: string, error: unknown): DeviceError {
  return new DeviceError(
    `Cannot write ${path}: ${
      messageOf(error)
    }. Make room on the disk, or check that you may write there.`,
  );
}

/** Whether an error says that the disk is full, or that a quota or a limit on a file's size is reached. */
export function isOutOfRoom(error: unknown): boolean {
  return /no space left|not enough space|quota exceeded|file too large/i.test(messageOf(error));
}

export function writeAll(file: Pick<Deno.FsFile, "writeSync">, content: string | Uint8Array): void {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
}

/** Replaces a file atomically: after a crash it is either the old one or the complete new one. */
export function replaceFile(path: string, content: string | ((file: Deno.FsFile) => void)): void {
  const draft = `${path}.part`;
  writing(path, () => {
    try {
      using file = Deno.openSync(draft, { write: true, create: true, truncate: true });
      if (typeof content === "string") writeAll(file, content);
      else content(file);
      file.syncDataSync();
    } catch (error) {
      if (exists(draft)) Deno.removeSync(draft);
      throw error;
    }
    Deno.renameSync(draft, path);
  });
}

export interface Line {
  text: string;
  /** The line's byte range in the file, including the line break. */
  start: number;
  end: number;
}

/** The complete lines of a file. A last line without a line break may be torn, and is skipped. */
export function* wholeLines(path: string): Generator<Line> {
  using file = Deno.openSync(path);
  const decoder = new TextDecoder();
  let buffer = new Uint8Array(1 << 16);
  let held = 0;
  let offset = 0;
  for (let read; (read = file.readSync(buffer.subarray(held))) !== null;) {
    const bytes = buffer.subarray(0, held + read);
    let start = 0;
    for (let end; (end = bytes.indexOf(10, start)) >= 0; start = end + 1) {
      const text = decoder.decode(bytes.subarray(start, bytes[end - 1] === 13 ? end - 1 : end));
      yield { text, start: offset + start, end: offset + end + 1 };
    }
    [held, offset] = [bytes.length - start, offset + start];
    if (held === buffer.length) buffer = new Uint8Array(2 * held);
    buffer.set(bytes.subarray(start));
  }
}
