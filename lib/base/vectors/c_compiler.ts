/** Turns C into a shared library, with the machine's compiler. */
import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { isGranted, variable } from "../files/permissions.ts";

const COMPILERS = ["cc", "gcc", "clang"];

/**
 * The routines are unrolled and inlined already, so a higher level only takes longer to compile.
 * No product is fused unless the source says so, and nothing is linked in, so a library runs on any machine with its
 * vectors.
 */
const FLAGS = [
  ["-Og", "-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing"],
  ["-shared", "-fPIC", "-nostdlib", "-fno-stack-protector", "-pipe"],
].flat();

/** A routine whose variables take more bytes than this might overflow a thread's stack, and is refused. */
const LARGEST_FRAME = 2 ** 19;

/** The passes that are turned off take a quarter of GCC's time on long straight code, and gain nothing there. */
const DIALECT_FLAGS = {
  gcc: [
    `-Werror=frame-larger-than=${LARGEST_FRAME}`,
    "-ftrack-macro-expansion=0",
    "-fno-tree-ccp",
    "-fira-region=one",
  ],
  clang: [
    `-Wframe-larger-than=${LARGEST_FRAME}`,
    "-Werror=frame-larger-than",
    "-fbracket-depth=4096",
    "-Wno-parentheses",
  ],
};

/** For each width of the vectors, in bytes. */
export const VECTOR_FLAGS: Record<number, string[]> = {
  64: ["-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl", "-mfma"],
  32: ["-mavx2", "-mfma"],
};

/** C source, and where its library goes. */
export interface CompileJob {
  text: string;
  flags: string[];
  path: string;
}

/** Both ways to run it give the library's path, or throw with the compiler's words. */
export class CCompiler {
  /** The one that `CC` names, or else the first that is on the path. */
  static find(): CCompiler | undefined {
    const named = variable("CC")?.split(/\s+/).filter(Boolean);
    if (named?.length) return new CCompiler(named);
    const folders = (variable("PATH") ?? "").split(delimiter).filter(isAbsolute);
    const found = COMPILERS.flatMap((name) => folders.map((folder) => join(folder, name)))
      .find((path) => isGranted({ name: "read", path }) && existsSync(path));
    return found ? new CCompiler([found]) : undefined;
  }

  constructor(readonly command: string[]) {}

  runSync(job: CompileJob): string {
    return this.#checked(job, this.#start(job, false, (command) => command.outputSync()));
  }

  /** The signal ends the compiler. That is several processes, so they get a group of their own. */
  async run(job: CompileJob, signal: AbortSignal): Promise<string> {
    const child = this.#start(job, true, (command) => command.spawn());
    const end = (): void => {
      try {
        Deno.kill(-child.pid, "SIGTERM");
      } catch {
        // It has just ended by itself.
      }
    };
    signal.addEventListener("abort", end);
    const output = await child.output();
    signal.removeEventListener("abort", end);
    return this.#checked(job, output);
  }

  #start<T>(
    { text, flags, path }: CompileJob,
    detached: boolean,
    how: (command: Deno.Command) => T,
  ): T {
    const [program, ...leading] = this.command;
    Deno.writeTextFileSync(`${path}.c`, text);
    try {
      const { stdout } = new Deno.Command(program, { args: [...leading, "--version"] })
        .outputSync();
      const own =
        DIALECT_FLAGS[/clang|LLVM/.test(new TextDecoder().decode(stdout)) ? "clang" : "gcc"];
      const args = [...leading, ...FLAGS, ...own, ...flags, `${path}.c`, "-o", path];
      return how(
        new Deno.Command(program, {
          args,
          stdin: "null",
          stdout: "piped",
          stderr: "piped",
          detached,
        }),
      );
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
      throw new Error(`there is no compiler ${program}. Check CC`);
    }
  }

  #checked({ path }: CompileJob, { success, code, signal, stderr }: Deno.CommandOutput): string {
    if (success) return path;
    // A terminal's Ctrl-C reaches the compiler while this thread waits for it, and cannot hear its own.
    if (signal === "SIGINT") throw new DOMException("The compiler was interrupted.", "AbortError");
    const lines = new TextDecoder().decode(stderr).trim().split("\n");
    const words = lines.find((line) => line.includes("error")) || lines[0] || `status ${code}`;
    throw new Error(`the compiler ${this.command[0]} failed (${words.slice(0, 300)})`);
  }
}
