// Bundles the package into dist/. Deno refuses TypeScript under node_modules, so an installed
// Softland runs from there. The libraries stay outside, as dependencies.
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";
import { withRoom } from "../bin/address_space.js";
import { findDeno, ROOT } from "../bin/find_deno.js";
import { installLibraries } from "./libraries.js";

/** Workers find their modules by name beside the one that asks for them, so all go in one folder. */
const ENTRIES = [
  "mod.ts",
  "cli/main.ts",
  "lib/base/threads/worker.ts",
  "lib/backends/simd/simd_service.ts",
  "lib/backends/gpu/gpu_service.ts",
  "lib/backends/gpu/gpu_process.ts",
  "lib/backends/gpu/parcels.ts",
  "lib/solver/running/host_service.ts",
  "lib/solver/running/fallback_service.ts",
  "lib/guidance/vehicle/vehicle_service.ts",
  "lib/study/audit/audit_service.ts",
];

/**
 * @param {string} program
 * @param {string[]} args
 */
function run(program, args) {
  if (spawnSync(...withRoom(program, args), { cwd: ROOT, stdio: ["ignore", 2, 2] }).status !== 0) {
    process.exit(1);
  }
}

installLibraries();
rmSync(join(ROOT, "dist"), { recursive: true, force: true });
const { dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
// Of sobol only a table is used, which is bundled as text.
const external = Object.keys(dependencies).filter((name) => name !== "sobol").flatMap((
  name,
) => [`--external=${name}`, `--external=${name}/*`]);
for (const path of ENTRIES) {
  run(findDeno(), [
    "bundle",
    "--quiet",
    ...external,
    `--output=dist/${path.replace(/.*\/|ts$/g, "")}js`,
    path,
  ]);
}
// deno check has checked the types. This only writes them out.
run(process.execPath, [
  createRequire(import.meta.url).resolve("typescript/bin/tsc"),
  ...[
    "mod.ts",
    "--declaration",
    "--emitDeclarationOnly",
    "--noCheck",
    "--strict",
    "--allowImportingTsExtensions",
  ],
  ...["--target", "esnext", "--module", "nodenext", "--rootDir", ".", "--outDir", "dist/types"],
]);
