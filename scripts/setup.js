// Makes a checkout ready: the pinned Deno, the libraries, and a WebGPU adapter if there is none.
// It runs under Node or Deno.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { findDeno, ROOT } from "../bin/find_deno.js";
import { installLibraries } from "./libraries.js";

const INSTALL = "apt-get install -y mesa-vulkan-drivers libvulkan1";

/**
 * @param {string} program
 * @param {string[]} args
 * @param {import("node:child_process").StdioOptions} stdio
 * @returns {boolean}
 */
function succeeds(program, args, stdio = "ignore") {
  return spawnSync(program, args, { stdio }).status === 0;
}

/** @returns {boolean} */
function hasAdapter() {
  return succeeds(findDeno(), [
    "run",
    "-A",
    join(ROOT, "bin", "softland.js"),
    "devices",
    "--require",
    "any",
  ]);
}

function installDriver() {
  if (!succeeds("apt-get", ["--version"])) {
    return console.error(
      "There is no WebGPU adapter. Install your GPU's driver, or Mesa's software Vulkan driver (lavapipe).",
    );
  }
  const isRoot = process.getuid?.() === 0;
  // sudo is used only where it asks for no password.
  if (isRoot || succeeds("sudo", ["-n", "true"])) {
    console.error(`There is no WebGPU adapter. Installing a software Vulkan driver: ${INSTALL}`);
    const shell = [
      "sh",
      "-c",
      `export DEBIAN_FRONTEND=noninteractive; apt-get update -qq; ${INSTALL} -qq`,
    ];
    const [program, ...args] = isRoot ? shell : ["sudo", "-n", ...shell];
    if (succeeds(program, args, ["ignore", "ignore", 2])) {
      if (!hasAdapter()) {
        console.error(
          "The driver is installed, but there is still no adapter. Is VK_DRIVER_FILES set?",
        );
      }
      return;
    }
  }
  console.error(
    `There is no WebGPU adapter, and it could not be installed from here. To install one:\n  sudo ${INSTALL}`,
  );
}

installLibraries();
if (!hasAdapter()) installDriver();
