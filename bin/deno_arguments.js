import { join } from "node:path";

/** Where a scheduler says which GPUs a job was given. */
export const GPU_VARIABLES = ["CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "SLURM_JOB_GPUS"];

/** These start Deno again for the GPU, whose loss ends its process, and a C compiler, whose code they load. */
export const SOLVING = ["run", "risk", "worst", "bench", "serve"];

/** Where the cache and the C compiler are. */
const NATIVE_VARIABLES = ["SOFTLAND_CACHE", "XDG_CACHE_HOME", "LOCALAPPDATA", "HOME", "CC", "PATH"];

/**
 * Deno's arguments up to a command's name: no network, and other programs only where they are needed.
 *
 * @param {string} main The path of cli/main.ts, or of its bundle.
 * @param {string | undefined} command
 * @returns {string[]}
 */
export function denoArguments(main, command) {
  return [
    "run",
    "--quiet",
    "--no-prompt",
    // Deno checks every WebAssembly load in software, which takes a third of simd's time. The only
    // module is our own. Its addresses come from loop counters, or from a table's lookup, which clamps
    // them. The tests of the library run with the checks on.
    // Each worker would also reserve 4 GB of address space for a memory of a few MB, which counts
    // against ulimit -v. This allows it 512 MB; a problem at the size limits needs 90.
    "--v8-flags=--no-wasm-bounds-checks,--wasm-max-mem-pages=8192",
    "--allow-read",
    "--allow-write",
    `--allow-env=${[
      "SOFTLAND_LAUNCHER",
      "SOFTLAND_GPU",
      "SOFTLAND_MOST_WORKERS",
      ...GPU_VARIABLES,
      ...NATIVE_VARIABLES,
    ]}`,
    // A folder's lock says which machine holds it, and the cache must be the user's own.
    "--allow-sys=hostname,uid",
    // Not by name: Deno refuses a named program while LD_LIBRARY_PATH is set, as on most clusters.
    ...(SOLVING.includes(command ?? "") ? ["--allow-run", "--allow-ffi"] : []),
    ...(command === "submit" ? ["--allow-run"] : []),
    // The configuration of the user's own project must not apply.
    ...(main.endsWith(".ts")
      ? ["--config", join(main, "..", "..", "deno.json")]
      : ["--no-config", "--node-modules-dir=manual"]),
    main,
  ];
}
