/**
 * How Deno is started for a command: no network, and other programs only for `submit`.
 *
 * @param {string | undefined} command
 * @returns {string[]}
 */
export function denoFlags(command) {
  return [
    "--quiet",
    "--no-prompt",
    // Deno checks every WebAssembly load in software, which takes a third of simd's time. The only
    // module is our own, and its addresses come from loop counters, never from data. The tests of
    // the library run with the checks on.
    "--v8-flags=--no-wasm-bounds-checks",
    "--allow-read",
    "--allow-write",
    "--allow-env=SOFTLAND_LAUNCHER",
    // Not by name: Deno refuses a named program while LD_LIBRARY_PATH is set, as on most clusters.
    ...(command === "submit" ? ["--allow-run"] : []),
  ];
}
