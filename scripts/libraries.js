import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { ROOT } from "../bin/find_deno.js";

/**
 * @param {string} folder
 * @returns {{version?: string, dependencies?: object, devDependencies?: object}}
 */
function manifestOf(folder) {
  try {
    return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  } catch {
    return {};
  }
}

/** Installs Deno and the libraries into a checkout, unless the pinned versions are there. */
export function installLibraries() {
  const isThere = ([name, version]) =>
    manifestOf(join(ROOT, "node_modules", name)).version === version;
  if (Object.entries(manifestOf(ROOT).dependencies).every(isThere)) return;
  console.error("Installing the pinned Deno and the libraries into node_modules.");
  const options = { cwd: ROOT, stdio: ["ignore", 2, 2] };
  // On Windows npm is a batch file, which only a shell can start.
  let { status } = spawnSync("npm ci --include=dev --ignore-scripts --no-audit --no-fund", {
    ...options,
    shell: true,
  });
  if (status !== 0 && "Deno" in globalThis) {
    ({ status } = spawnSync(process.execPath, ["install"], options));
  }
  if (status === 0) return;
  console.error(`error: the libraries could not be installed. Run "npm ci" in ${ROOT} to see why.`);
  process.exit(1);
}
