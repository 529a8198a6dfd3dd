// Bundles the package into dist/. Deno refuses TypeScript under node_modules, so an installed
// Softland runs from there. The libraries stay outside, as dependencies.
// With --standalone FOLDER, it bundles the command with its libraries, for the Python package.
import { spawnSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import process from "node:process";
import { withRoom } from "../bin/address_space.js";
import { denoArguments, SOLVING } from "../bin/deno_arguments.js";
import { findDeno, ROOT } from "../bin/find_deno.js";
import { installLibraries } from "./libraries.js";

/** Workers find their modules by name beside the one that asks for them, so all go in one folder. */
const ENTRIES = [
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

/**
 * @param {string[]} entries
 * @param {string} folder
 * @param {string[]} flags
 */
function bundle(entries, folder, flags) {
  rmSync(folder, { recursive: true, force: true });
  for (const path of entries) {
    const output = join(folder, `${path.replace(/.*\/|ts$/g, "")}js`);
    run(findDeno(), ["bundle", "--quiet", ...flags, `--output=${output}`, path]);
  }
}

/** @param {string} name */
function readJson(name) {
  return JSON.parse(readFileSync(join(ROOT, name), "utf8"));
}

function buildPackage() {
  // Of sobol only a table is used, which is bundled as text.
  const external = Object.keys(readJson("package.json").dependencies).filter((name) =>
    name !== "sobol"
  );
  bundle(
    ["mod.ts", ...ENTRIES],
    join(ROOT, "dist"),
    external.flatMap((name) => [`--external=${name}`, `--external=${name}/*`]),
  );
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
}

/**
 * The licence of each library whose code is in the bundles, which name the file of every module that they hold.
 *
 * @param {string} folder
 */
function licencesIn(folder) {
  const texts = readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
  const paths = texts.flatMap((text) =>
    text.match(/(?<=^\/\/ ).*node_modules\/(@[^/]+\/)?[^/\n]+/gm) ?? []
  );
  return [...new Set(paths)].sort().map((path) => {
    const { name, version, license } = readJson(join(path, "package.json"));
    const files = readdirSync(join(ROOT, path)).filter((file) =>
      /^(licen[sc]e|copying)/i.test(file)
    );
    return [
      `# ${name} ${version} (${license ?? "see below"})`,
      ...files.map((file) => readFileSync(join(ROOT, path, file), "utf8")),
    ].join("\n\n");
  }).join("\n\n");
}

/** @param {string} folder */
function buildStandalone(folder) {
  bundle(ENTRIES, join(folder, "dist"), []);
  copyFileSync(join(ROOT, "package.json"), join(folder, "package.json"));
  writeFileSync(join(folder, "THIRD_PARTY_LICENCES.txt"), licencesIn(join(folder, "dist")));
  const flags = ["", "submit", ...SOLVING].map((
    command,
  ) => [command, denoArguments("main.js", command).slice(0, -1)]);
  writeFileSync(join(folder, "flags.json"), JSON.stringify(Object.fromEntries(flags), null, 2));
}

installLibraries();
const [kind, folder] = process.argv.slice(2);
if (kind === "--standalone") buildStandalone(folder);
else buildPackage();
