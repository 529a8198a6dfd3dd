// deno task tables: what lookups cost, against the size of their tables.
import type { StudyOptions } from "../lib/study/api/options.ts";
import { runStudy } from "../lib/study/api/run_study.ts";
import type { ProblemDefinition } from "../lib/problem/language/definition.ts";
import { aligned } from "../lib/study/report/aligned.ts";

const SIZES = [[10, 10], [200, 50], [2000, 150]];
const TRIES = 3;
const PLATFORMS: Record<string, StudyOptions> = {
  reference: { backend: "reference", runs: 256 },
  simd: { backend: "simd", runs: 2048 },
  thread: { backend: "gpu", layout: "thread", runs: 1024 },
  cooperative: { backend: "gpu", layout: "cooperative", runs: 1024 },
};

/** Little else than a curve and a surface, with many Runge-Kutta steps. With no sizes, their formula. */
function problemWith([points, side]: number[]): ProblemDefinition {
  const grid = (count: number): number[] =>
    Array.from(
      { length: count },
      (_, i) => -0.5 + 4.5 * (i + 0.4 * Math.sin(1.7 * i)) / (count - 1),
    );
  const [line, x] = [points, side].map((count = 0) => grid(count));
  return {
    parameters: { goal: 2 },
    tables: points === undefined ? null : {
      gain: { x: line, values: line.map((a) => 1 + a) },
      loss: { x, y: x, values: x.map((a) => x.map((b) => 1 + 0.1 * a * b)) },
    },
    time: { final: 1 },
    states: { x: { initial: 0, final: "goal" }, y: { initial: 0 } },
    controls: { u: { guess: 1 }, w: {} },
    dynamics: {
      x: points === undefined ? "u * (1 + x) * (1 + 0.1 * x * y)" : "u * gain(x) * loss(x, y)",
      y: "w",
    },
    minimize: "integral(u^2 + w^2)",
    dispersions: { goal: { uniform: { min: 1, max: 3 } } },
    solver: { steps: 16, audit: 0 },
  };
}

const out = await Deno.makeTempDir();
const rows = [["ms a case; seconds to set up", ...Object.keys(PLATFORMS)]];
for (const sizes of [[], ...SIZES]) {
  const [points, side] = sizes;
  const row = [points ? `${points} and ${side} × ${side}` : "formula"];
  for (const options of Object.values(PLATFORMS)) {
    let [solving, setUp] = [Infinity, Infinity];
    for (let tried = 0; tried < TRIES; tried++) {
      const { summary } = await runStudy(problemWith(sizes), { ...options, out, overwrite: true });
      if (summary.converged < summary.runs) throw new Error(`Some runs with ${row[0]} failed.`);
      solving = Math.min(solving, 1000 * summary.solve_seconds / summary.runs);
      setUp = Math.min(setUp, summary.setup_seconds);
    }
    row.push(`${solving.toFixed(2)}; ${setUp.toFixed(2)}`);
  }
  rows.push(row);
}
await Deno.remove(out, { recursive: true });
console.log(aligned(rows, 1).join("\n"));
