/**
 * The user's folder of compiled code and set-ups. Nothing depends on it: an entry that is missing, damaged or cannot
 * be written is made again. Entries appear whole, by renaming, so processes and machines can share the folder.
 */
import type { Buffer } from "node:buffer";
import { createHash, randomUUID } from "node:crypto";
import { join, resolve } from "node:path";
import { codeFingerprint } from "./fingerprint.ts";
import { isGranted, variable } from "./permissions.ts";

/** Beyond this the entries that were used longest ago are removed. */
const MOST = { bytes: 256 * 2 ** 20, entries: 1000 };
const CHECKSUM_BYTES = 32;
/** The names of entries, and of those that are being written. No other file is ever removed. */
const OWN_NAME = /^[0-9a-f]{40}\.\w+(\.[0-9a-f-]{36})?$/;

function usersFolder(): string | undefined {
  if (!isGranted({ name: "env", variable: "SOFTLAND_CACHE" })) return undefined;
  const named = variable("SOFTLAND_CACHE");
  if (named !== undefined) return named || undefined;
  const home = variable("HOME");
  const caches = variable("XDG_CACHE_HOME") || variable("LOCALAPPDATA") ||
    home && join(home, ".cache");
  return caches ? join(caches, "softland") : undefined;
}

/** Code is loaded from the folder, so nobody else may be able to write there. */
function isUsersOwn({ uid, mode }: Deno.FileInfo): boolean {
  if (Deno.build.os === "windows") return true;
  return isGranted({ name: "sys", kind: "uid" }) && uid === Deno.uid() && (mode! & 0o022) === 0;
}

export class Cache {
  #isTrimmed = false;

  /** The cache that `SOFTLAND_CACHE` names, or the default one. Undefined if it is turned off or cannot be used. */
  static ofUser(onNote?: (note: string) => void): Cache | undefined {
    const path = usersFolder();
    if (!path || !isGranted({ name: "read", path }) || !isGranted({ name: "write", path })) return;
    try {
      Deno.mkdirSync(path, { recursive: true, mode: 0o700 });
      if (isUsersOwn(Deno.statSync(path))) return new Cache(resolve(path), codeFingerprint());
    } catch {
      return undefined;
    }
    if (isGranted({ name: "sys", kind: "uid" })) {
      onNote?.(
        `The cache ${path} is not used, since it is another user's, or others can write to it. Run chmod 700 on it, or set SOFTLAND_CACHE to a folder of your own.`,
      );
    }
  }

  /** `fingerprint` stands for the code that makes the entries. */
  constructor(readonly folder: string, readonly fingerprint: string) {}

  /** The file of the entry that depends on these inputs, and on nothing else but Softland's code. */
  pathOf(extension: string, ...inputs: (string | Uint8Array)[]): string {
    const hash = createHash("sha256").update(this.fingerprint);
    for (const input of inputs) hash.update(`${input.length}:`).update(input);
    return join(this.folder, `${hash.digest("hex").slice(0, 40)}.${extension}`);
  }

  /** An entry's content, if it is whole. */
  read(path: string): Uint8Array<ArrayBuffer> | undefined {
    try {
      if (!isUsersOwn(Deno.statSync(path))) return undefined;
      const bytes = Deno.readFileSync(path);
      const content = bytes.subarray(0, -CHECKSUM_BYTES);
      if (!this.#checksum(path, content).equals(bytes.subarray(-CHECKSUM_BYTES))) return undefined;
      Deno.utimeSync(path, new Date(), new Date());
      return content;
    } catch {
      return undefined;
    }
  }

  /** Says whether it could write. The checksum follows the content, where the loader of a library ignores it. */
  write(path: string, content: Uint8Array): boolean {
    const partial = `${path}.${randomUUID()}`;
    try {
      Deno.writeFileSync(partial, content, { mode: 0o600 });
      Deno.writeFileSync(partial, this.#checksum(path, content), { append: true });
      Deno.renameSync(partial, path);
      this.#trim();
      return true;
    } catch {
      remove(partial);
      return false;
    }
  }

  #checksum(path: string, content: Uint8Array): Buffer {
    return createHash("sha256").update(path.slice(this.folder.length)).update(content).digest();
  }

  /** Once is enough, and on a network's disk it is slow. */
  #trim(): void {
    if (this.#isTrimmed) return;
    this.#isTrimmed = true;
    const entries = [...Deno.readDirSync(this.folder)].filter(({ name }) => OWN_NAME.test(name))
      .flatMap(({ name }) => {
        const path = join(this.folder, name);
        try {
          const { size, mtime } = Deno.statSync(path);
          return { path, size, used: Number(mtime) };
        } catch {
          // Another process has just renamed or removed it.
          return [];
        }
      });
    let total = 0;
    entries.sort((a, b) => b.used - a.used).forEach(({ path, size }, i) => {
      if ((total += size) > MOST.bytes || i >= MOST.entries) remove(path);
    });
  }
}

function remove(path: string): void {
  try {
    Deno.removeSync(path);
  } catch {
    // It is gone already, or the folder cannot be changed.
  }
}
