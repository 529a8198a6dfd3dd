/**
 * Tells all threads that a program's shared library is ready, with no message. It is shared memory, which holds the
 * bytes of the library's vectors, or 0 until it is ready, and then the length and the text of its path.
 */
export type NativeNotice = Int32Array<SharedArrayBuffer>;

const HEADER_BYTES = 8;
const LONGEST_PATH = 4096;

export function blankNotice(): NativeNotice {
  return new Int32Array(new SharedArrayBuffer(HEADER_BYTES + LONGEST_PATH));
}

export function announce(notice: NativeNotice, path: string, vectorBytes: number): void {
  const text = new TextEncoder().encode(path);
  new Uint8Array(notice.buffer, HEADER_BYTES).set(text);
  notice[1] = text.length;
  Atomics.store(notice, 0, vectorBytes);
}

export function vectorBytesIn(notice: NativeNotice): number {
  return Atomics.load(notice, 0);
}

export function pathIn(notice: NativeNotice): string {
  return new TextDecoder().decode(new Uint8Array(notice.buffer, HEADER_BYTES, notice[1]).slice());
}
