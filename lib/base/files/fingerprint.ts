import { createHash } from "node:crypto";
import { isGranted } from "./permissions.ts";

let fingerprint: string | undefined;

/**
 * A hash of Softland's own code, the versions of its libraries, and Deno's version and platform. So a cache's entries
 * never outlive a change to any of them. Throws if the code cannot be read.
 */
export function codeFingerprint(): string {
  if (fingerprint) return fingerprint;
  const hash = createHash("sha256").update(`${Deno.version.deno} ${Deno.build.target}`);
  const add = (path: URL): void => {
    if (!isGranted({ name: "read", path })) throw new Error(`${path} may not be read.`);
    if (!path.pathname.endsWith("/")) return void hash.update(Deno.readFileSync(path));
    const names = Array.from(
      Deno.readDirSync(path),
      (one) => one.name + (one.isDirectory ? "/" : ""),
    );
    for (const name of names.sort()) {
      add(new URL(encodeURIComponent(name).replace("%2F", "/"), path));
    }
  };
  // In the built package this module is part of a bundle, which holds all the code.
  const paths = import.meta.url.endsWith(".ts")
    ? ["../../", "../../../kernels/", "../../../package.json"]
    : ["", "../package.json"];
  for (const path of paths) add(new URL(path, import.meta.url));
  return fingerprint = hash.digest("hex");
}
