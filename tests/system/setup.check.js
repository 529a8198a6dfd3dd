import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ended, read } from "../support/studies.js";
import { inRepo, testWithFiles } from "../support/testing.js";

const NO_VULKAN = { VK_DRIVER_FILES: "/none", VK_ICD_FILENAMES: "/none" };

/** Runs the set-up with stand-ins for sudo and apt-get, which logs its calls and ends with `status`. */
async function setUp(folder, status, env) {
  const scripts = {
    sudo: 'shift; exec "$@"',
    "apt-get":
      `[ "$1" = --version ] && exit 0; echo "$@" >> "$(dirname "$0")/calls"; exit ${status}`,
  };
  for (const [name, text] of Object.entries(scripts)) {
    Deno.writeTextFileSync(join(folder, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  }
  const { code, err } = await ended(
    new Deno.Command("node", {
      args: [inRepo("scripts/setup.js")],
      env: { ...env, PATH: `${folder}:${Deno.env.get("PATH")}` },
      stdout: "piped",
      stderr: "piped",
    }).spawn(),
  );
  assert.equal(code, 0, err);
  return err;
}

testWithFiles("with a driver, the set-up installs nothing and says nothing", async (folder) => {
  assert.equal(await setUp(folder, 0, {}), "");
  assert.ok(!existsSync(join(folder, "calls")));
});

testWithFiles("with no Vulkan driver, the set-up installs one and says so", async (folder) => {
  assert.match(await setUp(folder, 0, NO_VULKAN), /Installing a software one/);
  assert.match(read(folder, "calls"), /^install -y mesa-vulkan-drivers libvulkan1/m);
});

testWithFiles("where it may not install the driver, it prints the command", async (folder) => {
  assert.match(
    await setUp(folder, 100, NO_VULKAN),
    /^ {2}sudo apt-get install -y mesa-vulkan-drivers libvulkan1$/m,
  );
});
