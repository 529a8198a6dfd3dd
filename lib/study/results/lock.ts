/**
 * Keeps a second writer out of a folder, on any file system.
 *
 * `flock` settles it at once among the processes of one machine, but it is local to a node on GPFS,
 * and Lustre may refuse it. So a writer also leaves a claim, a file of its own that it touches
 * every few seconds. It writes that first and looks for others afterwards, so of two that start
 * together at least one sees the other. A claim that has gone silent is removed, and a writer that
 * finds its own gone stops.
 */
import { join } from "node:path";
import { DeviceError, InputError } from "../../errors.ts";
import { exists } from "./files.ts";

const FLOCKED = ".lock";
const CLAIM = ".claim-";
const TOUCH_MS = 2000;
/** A claim untouched for this long is stale. That is far longer than a live writer goes between touches. */
export const SILENCE_MS = 60_000;

/** The folder has a claim whose writer may be alive or dead. Watching `touched` tells which. */
export class Claimed extends InputError {
  constructor(folder: string, host: string, readonly touched: string) {
    super(inUse(folder, host ? `a process on ${host}` : "another process"));
  }
}

function inUse(folder: string, writer: string): string {
  return `${folder} is in use: ${writer} is writing to it. Wait for that, or give another --out.`;
}

export class FolderLock implements Disposable {
  readonly #cleanUp = new DisposableStack();
  readonly #claim: string;
  /** The claim file's content: whether `flock` is held, and the host's name if it may be read. */
  readonly #signature: string;

  constructor(readonly folder: string) {
    try {
      const isFlocked = this.#flock();
      const host = hostname();
      this.#claim = join(folder, CLAIM + crypto.randomUUID());
      this.#signature = `${isFlocked ? "flock" : "plain"} ${host}\n`;
      const release = (): void => removeIfThere(this.#claim);
      // On a full disk the claim is made, and only its writing fails.
      this.#cleanUp.defer(release);
      Deno.writeTextFileSync(this.#claim, this.#signature, { createNew: true });
      this.#clearOthers(isFlocked, host);
      const timer = setInterval(() => this.#touch(), TOUCH_MS);
      Deno.unrefTimer(timer);
      addEventListener("unload", release);
      this.#cleanUp.defer(() => (clearInterval(timer), removeEventListener("unload", release)));
    } catch (error) {
      this.#cleanUp.dispose();
      throw error;
    }
  }

  /** Throws if another writer has taken the folder over. To be called before writing. */
  confirm(): void {
    if (this.#touch()) return;
    throw new DeviceError(
      `${this.folder} was taken over by another process, while this one was held up for more than ${
        SILENCE_MS / 1000
      } s, or it was removed. This one has stopped writing.`,
    );
  }

  [Symbol.dispose](): void {
    this.#cleanUp.dispose();
  }

  /**
   * Takes the `flock`, or returns false if the file system has none. The lock file is never removed, or two
   * processes could each lock a different file of that name.
   */
  #flock(): boolean {
    const file = Deno.openSync(join(this.folder, FLOCKED), { write: true, create: true });
    this.#cleanUp.use(file);
    try {
      if (file.tryLockSync(true)) return true;
    } catch {
      return false;
    }
    throw new InputError(inUse(this.folder, "another process"));
  }

  #clearOthers(isFlocked: boolean, host: string): void {
    // Both times are the file server's, so the nodes' clocks need not agree.
    const now = readClaim(this.#claim)!.touched;
    for (const { name } of [...Deno.readDirSync(this.folder)]) {
      const path = join(this.folder, name);
      const other = name.startsWith(CLAIM) && path !== this.#claim && readClaim(path);
      if (!other) continue;
      // A claimant on this host that held the flock is dead, since this process holds it now.
      const isHere = other.host === host || other.host === "" || host === "";
      if ((isFlocked && other.isFlocked && isHere) || now - other.touched > SILENCE_MS) {
        removeIfThere(path);
      } else throw new Claimed(this.folder, other.host, `${name} ${other.touched}`);
    }
  }

  /** Refreshes the claim's modification time, and returns whether the claim still exists. */
  #touch(): boolean {
    try {
      using file = Deno.openSync(this.#claim, { write: true });
      file.writeSync(new TextEncoder().encode(this.#signature));
      return true;
    } catch {
      // A full disk is for the results' own writes to report.
      return exists(this.#claim);
    }
  }
}

/** Opens the claim before `stat`, which a network file system may otherwise answer from its cache. */
function readClaim(
  path: string,
): { isFlocked: boolean; host: string; touched: number } | undefined {
  try {
    const [kind, host = ""] = Deno.readTextFileSync(path).trim().split(" ");
    return { isFlocked: kind === "flock", host, touched: Number(Deno.statSync(path).mtime) };
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

function removeIfThere(path: string): void {
  try {
    Deno.removeSync(path);
  } catch (error) {
    if (exists(path)) throw error;
  }
}

/** The host's name, or "" if Deno may not read it. All claims then count as local, and `flock` is trusted. */
function hostname(): string {
  const { state } = Deno.permissions.querySync({ name: "sys", kind: "hostname" });
  return state === "granted" ? Deno.hostname() : "";
}
