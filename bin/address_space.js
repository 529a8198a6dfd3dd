// V8 reserves 32 GB of address space as it starts, though it uses little of it, and no flag of
// Deno's lowers that. Under a smaller `ulimit -v` it dies with a stack trace.
import { readFileSync } from "node:fs";

/** In the kilobytes that `ulimit -v` counts: V8's reservation, and room for threads and drivers. */
const NEEDED_KB = 40 * 1024 * 1024;
/** Below this, Deno does not start at all. */
const LEAST_KB = 34 * 1024 * 1024;

/** Lines for a POSIX shell that lift a soft limit as far as the hard one, or say why Deno cannot run. */
export const MAKE_ROOM = `ulimit -S -v "$(ulimit -H -v)" 2>/dev/null
room=$(ulimit -S -v 2>/dev/null)
if [ "\${room:-unlimited}" != unlimited ] && [ "$room" -lt ${LEAST_KB} ]; then
  echo "error: ulimit -v allows $((room / 1048576)) GB of address space, and is a hard limit. Deno reserves" \\
    "${
  LEAST_KB / 2 ** 20
} GB to start, though it uses little of it. Ask for ulimit -v unlimited, or at least ${NEEDED_KB}." \\
    "Under Slurm, pass --propagate=NONE to sbatch, and ask the site about VSizeFactor." >&2
  exit 1
fi`;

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
