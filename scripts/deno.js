// Runs the pinned Deno with these arguments. The tasks call this and not `deno`, because
// `deno task` mistakes the executable in node_modules/.bin for a script. Where there is no Node,
// `deno task` stands in for it.
import { spawnSync } from "node:child_process";
import { tmpdir } from "node:os";
import process from "node:process";
import { withRoom } from "../bin/address_space.js";
import { findDeno } from "../bin/find_deno.js";
import { installLibraries } from "./libraries.js";

installLibraries();
const command = withRoom(findDeno(), process.argv.slice(2));
// Mesa complains if it has no runtime folder. Tests and measurements must not depend on what the user's cache holds.
const env = { XDG_RUNTIME_DIR: tmpdir(), SOFTLAND_CACHE: "", ...process.env };
process.exit(spawnSync(...command, { stdio: "inherit", env }).status ?? 1);
