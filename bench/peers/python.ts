import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Problem } from "../../lib/problem/language/problem.ts";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const IS_WINDOWS = Deno.build.os === "windows";
const PYTHON = join(HERE, ".venv", IS_WINDOWS ? "Scripts" : "bin", "python");

/** Each process has a core to itself, so its libraries must not start threads of their own. */
const ONE_THREAD = {
  OMP_NUM_THREADS: "1",
  OPENBLAS_NUM_THREADS: "1",
  XLA_FLAGS: "--xla_cpu_multi_thread_eigen=false",
  JAX_PLATFORMS: "cpu",
};

/** conda-forge's AVX2 build of the BLASFEO version that is in CasADi's wheel. */
const BLASFEO = { spec: "libblasfeo=0.1.4.2=*_300", prefix: join(HERE, ".cache", "blasfeo") };

/** What a script is asked. It has either the landing's numbers or a generated problem. */
export interface Task {
  landing?: object;
  problem?: object;
  cases: number[][];
  /** By the kind of start, a trajectory for each case. */
  starts?: Record<string, number[][][]>;
  /** The nominal case and a start for it, and Softland's solution of each case. */
  nominal?: [number[], number[][]];
  solutions?: number[][][];
}

async function run(
  program: string,
  args: string[],
  env: Record<string, string> = {},
): Promise<void> {
  const { success, stderr } = await new Deno.Command(program, {
    args,
    cwd: HERE,
    env: { ...ONE_THREAD, ...env },
    stdout: "null",
  }).output();
  if (!success) {
    throw new Error(new TextDecoder().decode(stderr).trim().split("\n").slice(-8).join("\n"));
  }
}

/** Installs the peers from PyPI into a virtual environment beside this file. */
export async function installPeers(): Promise<void> {
  console.error("Installing the peers into bench/peers/.venv.");
  await run(IS_WINDOWS ? "python" : "python3", ["-m", "venv", ".venv"]);
  await run(PYTHON, ["-m", "pip", "install", "--quiet", "--requirement", "requirements.txt"]);
}

/**
 * Fatrop's linear algebra is BLASFEO, which CasADi's wheel has in plain C. This installs a faster
 * build with micromamba, and returns the environment that loads it instead. It throws if it cannot.
 */
export async function installBlasfeo(): Promise<Record<string, string>> {
  const { spec, prefix } = BLASFEO;
  const folder = join(prefix, "alone");
  const library = join(folder, "libblasfeo.so.0");
  if (!existsSync(library)) {
    await run("micromamba", ["create", "-y", "-p", prefix, "-c", "conda-forge", spec]);
    await Deno.mkdir(folder, { recursive: true });
    await Deno.copyFile(join(prefix, "lib", "libblasfeo.so"), library);
  }
  return { LD_LIBRARY_PATH: [folder, Deno.env.get("LD_LIBRARY_PATH")].filter(Boolean).join(":") };
}

export function landingNumbers(
  { parameters, settings: { nodes }, definition: { time } }: Problem,
): object {
  return { parameters: Object.fromEntries(parameters), nodes, ...time };
}

/** Gives a script a task, and returns its answer. */
export async function askPeer<T>(
  script: string,
  asked: Task,
  env: Record<string, string> = {},
): Promise<T> {
  const folder = await Deno.makeTempDir();
  const [task, answer] = ["task", "answer"].map((name) => join(folder, name));
  try {
    await Deno.writeTextFile(
      task,
      JSON.stringify({ ...asked, workers: navigator.hardwareConcurrency }),
    );
    await run(PYTHON, [script, task, answer], env);
    return JSON.parse(await Deno.readTextFile(answer));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
