/**
 * Whether a study is large enough for a GPU. It goes by sizes and not by timings, so the choice is
 * repeatable.
 */
import type { Model } from "../../transcription/model/model.ts";

/** About what a driver takes to compile one program. lavapipe takes 2 to 15 s for the landing. */
const COMPILE_SECONDS = 5;

/**
 * The time of one landing case on one `simd` core, and the sizes from which other problems are extrapolated.
 */
const LANDING = {
  ms: { fast: 0.7, paper: 26 },
  nodes: 10,
  blockEntries: 300,
  paperIterations: 2500,
  coldStart: 7,
};

/** A closed loop has a program for the first plan, one for later plans, and one for relaxed ones. */
const PROGRAMS_TO_REPLAN = 3;

export interface StudySize {
  jobs: number;
  /** Guidance plans for each job: more than one only under `replan`. */
  plans: number;
}

/** Whether `simd` would take longer to solve it all than the GPU to compile. */
export function repaysCompiling(
  { shape: { nodes, states, controls }, method, settings }: Model,
  { jobs, plans }: StudySize,
  workers: number,
): boolean {
  const grid = nodes / LANDING.nodes;
  const block = states * (states + controls) / LANDING.blockEntries;
  const iterations = method === "paper"
    ? settings.paper.max_inner_iterations / LANDING.paperIterations
    : (settings.fast.warm_start ? 1 : LANDING.coldStart);
  const ms = LANDING.ms[method] * grid * block * iterations * jobs * plans / workers;
  return ms / 1000 > COMPILE_SECONDS * (plans > 1 ? PROGRAMS_TO_REPLAN : 1);
}
