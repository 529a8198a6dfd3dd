// V8 reserves 32 GB of address space as it starts, though it uses little of it, and no flag of
// Deno's lowers that. Under a smaller `ulimit -v` it dies with a stack trace.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

/** In the kilobytes that `ulimit -v` counts. */
const GB = 2 ** 20;
const RESERVED = 32 * GB;
/** What a worker and its flight check reserve, and with which Deno surely starts. */
const EACH_WORKER = 1.5 * GB;
const LEAST = 34 * GB;

/**
 * Lines for a POSIX shell that lift a soft limit as far as the hard one. Then they say why Deno
 * cannot run, or set SOFTLAND_MOST_WORKERS to as many as fit.
 */
export const MAKE_ROOM = `ulimit -S -v "$(ulimit -H -v)" 2>/dev/null
room=$(ulimit -S -v 2>/dev/null)
if [ "\${room:-unlimited}" != unlimited ]; then
  if [ "$room" -lt ${LEAST} ]; then
    echo "error: ulimit -v allows $((room / ${GB})) GB of address space, and is a hard limit. Deno" \\
      "needs ${
  LEAST / GB
} GB to start, though it uses little of it. Ask for ulimit -v unlimited." \\
      "Under Slurm, pass --propagate=NONE to sbatch, and ask the site about VSizeFactor." >&2
    exit 1
  fi
  export SOFTLAND_MOST_WORKERS=$(((room - ${RESERVED}) / ${EACH_WORKER}))
fi`;

/**
 * Whether Deno can start. If not, the reason has been printed.
 *
 * @returns {boolean}
 */
export function hasRoom() {
  return !isLimited() || spawnSync("/bin/sh", ["-c", MAKE_ROOM], { stdio: "inherit" }).status === 0;
}

/**
 * A command line that first makes room, if this process has a limit on its address space.
 *
 * @param {string} program
 * @param {string[]} args
 * @returns {[string, string[]]}
 */
export function withRoom(program, args) {
  return isLimited()
    ? ["/bin/sh", ["-c", `${MAKE_ROOM}\nexec "$0" "$@"`, program, ...args]]
    : [program, args];
}

/** @returns {boolean} */
function isLimited() {
  try {
    return /^Max address space +\d/m.test(readFileSync("/proc/self/limits", "utf8"));
  } catch {
    return false;
  }
}
