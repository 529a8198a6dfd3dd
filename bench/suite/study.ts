import { join } from "node:path";
import { splitRecord } from "../../lib/base/files/csv.ts";
import { BUILT_IN } from "../../lib/problem/language/built_in.ts";
import { loadSource } from "../../lib/problem/language/load.ts";
import { compileProblem } from "../../lib/problem/language/problem.ts";
import type { Summary } from "../../lib/study/results/summary.ts";
import { locate } from "./problems.ts";

/** One whole `softland run` of a problem. */
export interface Timed {
  converged: number;
  /** The mean cost of the runs that converged, and whether more of it is better. */
  cost: number;
  maximize: boolean;
  /** The mean iterations of all runs. */
  iterations: number;
  /** Seconds. */
  setUp: number;
  solve: number;
  whole: number;
}

/**
 * Runs a study on `simd`, with default settings, by the command of the checkout at `root`. That may be an earlier
 * release, so the problem is written out whole, and without its labels; or else it is that checkout's own `built_in`.
 */
export async function timeStudy(
  root: string,
  name: string,
  runs: number,
  given: "written" | "built_in" = "written",
): Promise<Timed> {
  const { definition, maximize } = compileProblem(
    await loadSource(BUILT_IN.has(name) ? name : locate(name)),
  );
  const folder = await Deno.makeTempDir();
  const [file, out] = [`${name}.json`, "out"].map((entry) => join(folder, entry));
  try {
    await Deno.writeTextFile(file, JSON.stringify({ ...definition, units: undefined }));
    const began = performance.now();
    const flags = ["--runs", `${runs}`, "--backend", "simd", "--out", out];
    const { code, stderr } = await new Deno.Command("node", {
      args: [join(root, "bin", "softland.js"), "run", given === "written" ? file : name, ...flags],
    }).output();
    const whole = (performance.now() - began) / 1000;
    const summary: Summary | undefined = await Deno.readTextFile(join(out, "summary.json"))
      .then(JSON.parse, () => undefined);
    if (!summary?.complete) {
      throw new Error(`${name} ended with status ${code}:\n${new TextDecoder().decode(stderr)}`);
    }
    const [header, ...rows] = (await Deno.readTextFile(join(out, "runs.csv"))).trim().split("\n")
      .map((line) => splitRecord(line)!);
    const mean = (of: string[][], column: string): number =>
      of.reduce((sum, row) => sum + Number(row[header.indexOf(column)]), 0) / of.length;
    return {
      converged: summary.converged,
      cost: mean(rows.filter((row) => row[header.indexOf("status")] === "converged"), "cost"),
      maximize,
      iterations: mean(rows, "scp_iterations"),
      setUp: summary.setup_seconds,
      solve: summary.solve_seconds,
      whole,
    };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
