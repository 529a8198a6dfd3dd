/** A driver can silently miscompile a kernel, so a short solve is compared with the reference back end's. */
import { type Backend, type Job, OUTCOME, type Solution } from "../../methods/scp/backend.ts";
import { Fast } from "../../methods/scp/fast.ts";
import { Paper } from "../../methods/scp/paper.ts";
import { Work } from "../../methods/scp/work.ts";
import type { Model } from "../../transcription/model/model.ts";
import { gpuFailure } from "./adapter.ts";

/**
 * How far the guess is moved for each try, in scaled variables. At a tie, rounding may choose another
 * slot or halve the step, and a guess that is already optimal does not move; a shifted one does.
 */
const SHIFTS = [0, 0.02, 0.05];

/** The error that passes, relative to the reference's step. In f32 it is mostly below a thousandth. */
const TOLERANCE = 0.05;

/** A smaller change of the trajectory or the duals cannot be told from rounding. */
const LEAST_CHANGE = 1e-3;

type Solver = Pick<Backend, "solve">;

export interface KnownProblem {
  /** Any job of the model. */
  sample: Job;
  /** Opens another solver in f32, to tell a driver's fault from the limits of f32. */
  openPeer(): Promise<Solver>;
}

/** Throws unless the back end takes the reference's first step from the sample, or from near it. */
export async function checkKnownAnswer(
  model: Model,
  backend: Solver,
  { sample, openPeer }: KnownProblem,
): Promise<void> {
  const fault = await faultIn(backend, model, sample);
  // If the CPU fails in f32 too, the fault is not the driver's, and the cases will report it themselves.
  if (fault === undefined || await faultIn(await openPeer(), model, sample)) return;
  throw gpuFailure(
    `The GPU gave a wrong answer to a known problem (${fault}), so its driver cannot be trusted.`,
    "Update the driver, or use --backend simd.",
  );
}

async function faultIn(solver: Solver, model: Model, sample: Job): Promise<string | undefined> {
  const reference = model.method === "fast" ? new Fast(model) : new Paper(model);
  let fault: string | undefined;
  for (const shift of SHIFTS) {
    const guess = sample.guess.map((value, i) => value + shift * Math.sin(1 + i * i));
    const job = { ...sample, guess, maxIterations: 1, maxInnerIterations: 3 };
    const expected = reference.solve(job);
    const start = startOf(model, job);
    const isInformative = expected.outcome !== OUTCOME.numericalError &&
      distance(expected.trajectory, start.trajectory) > LEAST_CHANGE;
    if (!isInformative) continue;
    fault = faultOf(await solver.solve(job), expected, start);
    if (fault === undefined) break;
  }
  return fault;
}

/** The guess within its bounds, which is where the step begins. */
function startOf(model: Model, job: Job): Solution {
  const work = new Work(model);
  work.begin(job);
  return work.solution(OUTCOME.running, 0, 0, job.memory.weight);
}

function faultOf(found: Solution, expected: Solution, start: Solution): string | undefined {
  const { trajectory, memory: { duals, weight }, outcome, iterations } = found;
  const isFinite = [...trajectory, ...duals, weight].every(Number.isFinite);
  if (!isFinite || outcome === OUTCOME.numericalError) return "it is not finite";
  const isNear = (part: (solution: Solution) => Float64Array): boolean =>
    distance(part(found), part(expected)) <=
      TOLERANCE * Math.max(LEAST_CHANGE, distance(part(expected), part(start)));
  if (!isNear(({ trajectory }) => trajectory)) return "it did not take the reference's step";
  if (!isNear(({ memory }) => memory.duals)) return "its duals are not the reference's";
  return iterations === 1 ? undefined : `it counted ${iterations} iterations for one`;
}

function distance(a: Float64Array, b: Float64Array): number {
  return Math.sqrt(a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0));
}
