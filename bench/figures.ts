import optima from "../fixtures/optima/landing_optima.csv" with { type: "text" };
import { splitRecord } from "../lib/base/files/csv.ts";
import type { Problem } from "../lib/problem/language/problem.ts";
import type { Method } from "../lib/problem/language/settings.ts";
import type { Case } from "../lib/problem/sampling/case.ts";
import { mainOutput } from "../lib/study/baselines/baseline.ts";
import type { BenchRecord, BenchRow, Figures } from "../lib/study/baselines/bench_record.ts";
import type { CaseResult } from "../lib/study/running/result.ts";
import { describe } from "../lib/study/statistics/describe.ts";

export function figuresOf(problem: Problem, results: CaseResult[]): Figures {
  const converged = results.filter(({ status }) => status === "converged");
  const { mean, std, percentiles } = describe(
    converged.map(({ outputs, cost }) => outputs[mainOutput(problem)] ?? cost),
  );
  const [p05, p50, p95] = [5, 50, 95].map((wanted) =>
    percentiles.find(({ percent }) => percent === wanted)!.value
  );
  return {
    converged: converged.length,
    scp_iterations: describe(results.map(({ scpIterations }) => scpIterations)).mean!,
    inner_iterations: describe(results.map(({ innerIterations }) => innerIterations)).mean!,
    fuel_mean: mean,
    fuel_std: std,
    fuel_p05: p05,
    fuel_p50: p50,
    fuel_p95: p95,
  };
}

/** The cases of the built-in landing whose least fuel is known. */
export const LANDING_OPTIMA: (Case & { fuel: number })[] = optima
  .trim().split(/\r?\n/).slice(1)
  .map((line) => splitRecord(line)!.map(Number))
  .map(([x, y, z, fuel], run) => ({
    run,
    seed: 0,
    sample: run,
    parameters: Float64Array.of(x, y, z),
    fuel,
  }));

export function excessOverOptima(
  method: Method,
  results: CaseResult[],
): BenchRecord["optima"][number] {
  const { count, mean, max } = describe(
    results.filter(({ status }) => status === "converged").map(({ run, outputs }) =>
      outputs.fuel / LANDING_OPTIMA[run].fuel - 1
    ),
  );
  return { method, cases: results.length, converged: count, mean_excess: mean, worst_excess: max };
}

export function withSpeedups(rows: BenchRow[]): BenchRow[] {
  return rows.map((row) => {
    const serial = rows.find(({ backend, method, batch_size }) =>
      backend === "reference" && method === row.method && batch_size === row.batch_size
    );
    return { ...row, speedup: serial ? serial.solve_seconds / row.solve_seconds : null };
  });
}

/** The batch size from which each back end and layout, at its best workgroup size, beats the reference. */
export function crossoversOf(rows: BenchRow[]): BenchRecord["crossovers"] {
  const parallel = rows.filter(({ backend, speedup }) =>
    backend !== "reference" && speedup !== null
  );
  return [
    ...Map.groupBy(parallel, ({ backend, method, layout }) => `${backend} ${method} ${layout}`)
      .values(),
  ].map((group) => {
    const sizes = [...new Set(group.map((row) => row.batch_size))].sort((a, b) => a - b);
    const behind = sizes.findLastIndex((size) =>
      !group.some((row) => row.batch_size === size && row.speedup! > 1)
    );
    const [{ backend, method, layout }] = group;
    return { backend, method, layout, batch_size: sizes[behind + 1] ?? null };
  });
}
