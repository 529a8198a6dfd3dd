#!/usr/bin/env node
// Starts the pinned Deno on the command line's code. It runs under Node or Deno.
import { spawn } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { withRoom } from "./address_space.js";
import { denoArguments } from "./deno_arguments.js";
import { findDeno, ROOT } from "./find_deno.js";

const source = join(ROOT, "cli", "main.ts");
const isCheckout = existsSync(source);
if (isCheckout) (await import("../scripts/libraries.js")).installLibraries();

// npm and deno task move to the package's folder, and say where the user stands.
const { INIT_CWD } = process.env;
const wasMoved = INIT_CWD && existsSync(INIT_CWD) &&
  realpathSync(process.cwd()) === realpathSync(ROOT);
const args = process.argv.slice(2);
const main = isCheckout ? source : join(ROOT, "dist", "main.js");

const child = spawn(...withRoom(findDeno(), [...denoArguments(main, args[0]), ...args]), {
  cwd: wasMoved ? INIT_CWD : undefined,
  stdio: "inherit",
  // Mesa complains if it has no runtime folder, and Deno would otherwise look for a newer version of itself.
  env: {
    XDG_RUNTIME_DIR: tmpdir(),
    DENO_NO_UPDATE_CHECK: "1",
    ...process.env,
    SOFTLAND_LAUNCHER: String(process.pid),
  },
});
// On Windows the console tells the child itself, and kill would end it at once.
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.on(signal, () => process.platform !== "win32" && child.kill(signal));
}
// A child that is compiling cannot hear Ctrl-C. Unless it answers in time it is ended, which a result folder can bear.
const ANSWER_MS = 700;
let isHeard = process.platform === "win32" || args[0] !== "run";
if (!isHeard) process.on("SIGUSR2", () => isHeard = true);
process.on("SIGINT", () =>
  setTimeout(() => {
    if (isHeard) return;
    child.kill("SIGKILL");
    console.error("Interrupted. The study can be finished with run --resume.");
    process.exit(130);
  }, ANSWER_MS));
child.on("exit", (status, signal) => {
  if (signal === "SIGINT" || signal === "SIGTERM") process.exit(130);
  if (signal) {
    console.error(`error: Deno was ended by ${signal}. A study can be finished with run --resume.`);
  }
  process.exit(status ?? 1);
});
