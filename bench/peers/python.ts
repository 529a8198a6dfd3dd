import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Problem } from "../../lib/problem/problem.ts";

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

async function run(program: string, args: string[]): Promise<void> {
  const { success, stderr } = await new Deno.Command(program, {
    args,
    cwd: HERE,
    env: ONE_THREAD,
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

/** Gives a script the landing and its initial positions, and returns its answer. */
export async function askPeer<T>(
  script: string,
  problem: Problem,
  cases: number[][],
  ...more: string[]
): Promise<T> {
  const { parameters, settings: { nodes }, definition: { time } } = problem;
  const landing = { parameters: Object.fromEntries(parameters), nodes, ...time };
  const folder = await Deno.makeTempDir(),
    [task, answer] = ["task", "answer"].map((name) => join(folder, name));
  try {
    await Deno.writeTextFile(
      task,
      JSON.stringify({ landing, cases, workers: navigator.hardwareConcurrency }),
    );
    await run(PYTHON, [script, task, answer, ...more]);
    return JSON.parse(await Deno.readTextFile(answer));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
