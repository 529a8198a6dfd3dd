/**
 * Softland solves one optimal control problem over many dispersed inputs, and checks every answer.
 *
 * @module
 */
export { loadProblem, type Problem } from "./lib/api/problem.ts";
export type {
  ConstraintDefinition,
  DesignDefinition,
  GuessDefinition,
  PhaseDefinition,
  ProblemDefinition,
} from "./lib/problem/definition.ts";
export type { Progress, SolveOptions, StudyOptions } from "./lib/api/options.ts";

export { solveBatch } from "./lib/api/solve_batch.ts";
export type { CaseResult, FlownResult } from "./lib/batch/result.ts";
export type { Status } from "./lib/strategy/status.ts";

export { runStudy, type Study } from "./lib/api/run_study.ts";
export { type Benchmark, type BenchmarkOptions, runBenchmark } from "./bench/benchmark.ts";

export { DeviceError, InputError } from "./lib/errors.ts";
