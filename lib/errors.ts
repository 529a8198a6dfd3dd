import { distance } from "fastest-levenshtein";

/** A mistake in what the user gave. The message names the place and the remedy. */
export class InputError extends Error {
  override name = "InputError";
}

/** A back end could not start, or failed while it ran. */
export class DeviceError extends Error {
  override name = "DeviceError";
}

/** The known name that `name` is most likely a misspelling of. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let least = Math.max(1, Math.ceil(name.length / 3)) + 1;
  for (const candidate of known) {
    const [typed, meant] = [name.slice(0, 200).toLowerCase(), candidate.toLowerCase()];
    // Transposed letters are one typo, though they take two edits.
    const isShuffled = typed !== meant && [...typed].sort().join() === [...meant].sort().join();
    const edits = distance(typed, meant) - (isShuffled ? 1 : 0);
    if (edits < least) [best, least] = [candidate, edits];
  }
  return best;
}

/** A sentence that offers the nearest known name, or else lists them. */
export function suggest(name: string, known: Iterable<string>): string {
  const names = [...known];
  const best = nearest(name, names);
  if (best !== undefined) return `Did you mean "${best}"?`;
  if (names.length === 0) return "There are none to choose from.";
  return `Choose from: ${names.slice(0, 30).join(", ")}${names.length > 30 ? ", ..." : ""}.`;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function isAbort(error: unknown): boolean {
  return error instanceof DOMException && error.name === "AbortError";
}
