import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

/** The package's own folder. */
export const ROOT = fileURLToPath(new URL("..", import.meta.url));

/**
 * The pinned Deno's executable. This also finds it where npm was not allowed to run install scripts.
 *
 * @returns {string}
 */
export function findDeno() {
  return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
}
