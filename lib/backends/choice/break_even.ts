/**
 * Whether a study is large enough for a GPU, or for native vectors. It goes by sizes and not by timings, so the choice is
 * repeatable.
 */
import type { Model } from "../../transcription/model/model.ts";

/**
 * About what a driver takes to compile one program: for the landing, 5 s on an H100 and 20 s on lavapipe.
 * Without Vulkan, Deno on Windows compiles with FXC, which is reported to take much longer.
 */
const COMPILE_SECONDS = 5;

/**
 * The core's milliseconds that one landing case takes in `simd`'s kernels, in the workers' other work and in
 * the main thread, as measured beside an H100. Other problems are extrapolated from the sizes.
 */
const LANDING = {
  kernels: { fast: 0.3, paper: 30 },
  host: 0.4,
  main: 0.05,
  nodes: 10,
  blockEntries: 300,
  paperIterations: 2500,
  coldStart: 7,
  /** What native vectors save on this many cases is the time that gcc takes. */
  nativeJobs: 10_000,
};

/** A closed loop has a program for the first plan, one for later plans, and one for relaxed ones. */
const PROGRAMS_TO_REPLAN = 3;

export interface StudySize {
  jobs: number;
  /** Guidance plans for each job: more than one only under `replan`. */
  plans: number;
}

/** About how many times the landing's inner iterations a case takes, by its settings alone. */
function iterationFactor({ method, settings }: Model): number {
  if (method === "paper") return settings.paper.max_inner_iterations / LANDING.paperIterations;
  return settings.fast.warm_start ? 1 : LANDING.coldStart;
}

/** The jobs that repay compiling native vectors. Longer equations take longer both to compile and to solve, so they cancel. */
export function jobsForNative(model: Model): number {
  const { kernels, nodes, nativeJobs } = LANDING;
  const work = kernels[model.method] / kernels.fast * iterationFactor(model) * model.shape.nodes /
    nodes;
  return Math.ceil(nativeJobs / work);
}

/**
 * Whether a GPU saves more time than it takes to compile. At best it saves the kernels' time, and it saves
 * nothing where there are so many workers that they wait for the main thread.
 */
export function repaysCompiling(
  model: Model,
  { jobs, plans }: StudySize,
  workers: number,
): boolean {
  const { shape: { nodes, states, controls }, method } = model;
  const grid = nodes / LANDING.nodes;
  const block = states * (states + controls) / LANDING.blockEntries;
  const msWith = (kernels: number): number =>
    Math.max(LANDING.main, (LANDING.host + kernels) / workers);
  const saved = msWith(LANDING.kernels[method] * iterationFactor(model)) - msWith(0);
  const ms = saved * grid * block * jobs * plans;
  return ms / 1000 > COMPILE_SECONDS * (plans > 1 ? PROGRAMS_TO_REPLAN : 1);
}
