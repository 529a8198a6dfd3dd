// Makes a checkout ready: the pinned Deno, the libraries, and a WebGPU adapter if there is none.
// It runs under Node or Deno.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import process from "node:process";
import { hasRoom, withRoom } from "../bin/address_space.js";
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

/**
 * @param {"any" | "hardware"} kind
 * @param {Record<string, string>} env
 * @returns {boolean}
 */
function finds(kind, env = {}) {
  const args = ["run", "-A", join(ROOT, "bin", "softland.js"), "devices", "--require", kind];
  return spawnSync(...withRoom(findDeno(), args), { env: { ...process.env, ...env } }).status === 0;
}

/**
 * With no Vulkan driver, Deno falls back on Mesa's software OpenGL where that is installed. It gives
 * the same results, but the tests take twice as long.
 *
 * @returns {boolean}
 */
function hasDriver() {
  if (process.platform !== "linux") return finds("any");
  return finds("any", { DENO_WEBGPU_BACKEND: "vulkan" }) || finds("hardware");
}

function installDriver() {
  if (!succeeds("apt-get", ["--version"])) {
    return console.error(
      "WebGPU has no driver. Install your GPU's driver, or Mesa's software Vulkan driver (lavapipe).",
    );
  }
  const isRoot = process.getuid?.() === 0;
  // sudo is used only where it asks for no password.
  if (isRoot || succeeds("sudo", ["-n", "true"])) {
    console.error(`There is no GPU and no Vulkan driver. Installing a software one: ${INSTALL}`);
    const shell = [
      "sh",
      "-c",
      `export DEBIAN_FRONTEND=noninteractive; apt-get update -qq; ${INSTALL} -qq`,
    ];
    const [program, ...args] = isRoot ? shell : ["sudo", "-n", ...shell];
    if (succeeds(program, args, ["ignore", "ignore", 2])) {
      if (!hasDriver()) {
        console.error(
          "The driver is installed, but WebGPU does not find it. Is VK_DRIVER_FILES set?",
        );
      }
      return;
    }
  }
  console.error(
    `There is no Vulkan driver, and none could be installed from here. To install one:\n  sudo ${INSTALL}`,
  );
}

installLibraries();
if (!hasRoom()) process.exit(1);
if (!hasDriver()) installDriver();
