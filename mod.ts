/**
 * Softland solves one optimal control problem over many dispersed inputs, and checks every answer.
 *
 * @module
 */
export { loadProblem, type Problem } from "./lib/study/api/problem.ts";
export type {
  ConstraintDefinition,
  DesignDefinition,
  GuessDefinition,
  PhaseDefinition,
  ProblemDefinition,
} from "./lib/problem/language/definition.ts";
export type { Progress, SolveOptions, StudyOptions } from "./lib/study/api/options.ts";

export { solveBatch } from "./lib/study/api/solve_batch.ts";
export { type OpenSolver, openSolver } from "./lib/study/api/open_solver.ts";
export type { ReplanOptions } from "./lib/study/api/replan_input.ts";
export type { CaseResult, FlownResult } from "./lib/study/running/result.ts";
export type { Status } from "./lib/solver/attempts/status.ts";

export { runStudy, type Study } from "./lib/study/api/run_study.ts";
export {
  type CompareOptions,
  compareStudies,
  type Comparison,
} from "./lib/study/api/compare_studies.ts";
export { estimateRisk, type RiskOptions } from "./lib/study/api/estimate_risk.ts";
export { findWorst, type WorstOptions } from "./lib/study/api/find_worst.ts";
export type { FailureMode, Risk, Worst } from "./lib/study/results/answers.ts";
export { type Benchmark, type BenchmarkOptions, runBenchmark } from "./bench/benchmark.ts";

export { DeviceError, InputError } from "./lib/errors.ts";
