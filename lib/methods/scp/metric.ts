/** The metric W of the fast method's proximal term, from the Lagrangian's curvature at a solution. */
import type { Model } from "../../transcription/model/model.ts";
import type { Job } from "./backend.ts";
import { Fast } from "./fast.ts";
import type { Work } from "./work.ts";

/** The change of a scaled variable over which curvature is measured: about a step, so that a kink counts as a bend. */
const SECANT = 0.1;
/** A variable with no curvature has this weight, beside the 1 that suits the usual proximal weight. */
const FLAT = 0.3;
/** The largest ratio of two weights. With more, the factor of a subproblem would be lost in the rounding of f32. */
const SPREAD = 1e4;
/** Rounds of balancing. Each halves the logarithm of what is left to do. */
const ROUNDS = 6;

/** |∂²L / ∂zᵢ∂zⱼ|, with the variables numbered through all nodes. */
type Entry = [i: number, j: number, size: number];

/**
 * Finds a diagonal W that bounds the Hessian H of the Lagrangian from above, and tightly:
 *
 *     Wᵢ = FLAT + Σⱼ |Hᵢⱼ| √(Wᵢ / Wⱼ) / w.
 *
 * So one proximal weight w suits every variable at every node, however they are scaled. `solved` is a job that starts
 * at a solution. The result also has the slots that bind there.
 */
export async function metricAt(
  model: Model,
  solved: Job,
  pause: () => Promise<void>,
): Promise<{ inverseMetric: Float64Array; slots: Float64Array }> {
  const method = new Fast(model);
  const { work } = method;
  const { slots } = method.solve({ ...solved, maxIterations: 1 }).memory;
  work.begin({ ...solved, memory: { ...solved.memory, slots } });
  const entries = (await hessianOf(method, pause)).filter(([, , size]) => size < Infinity);
  const factor = work.nodes / model.settings.fast.prox_weight;
  let weights = new Float64Array(work.nodes * work.width).fill(1);
  for (let round = 0; round < ROUNDS; round++) {
    const next = weights.map(() => FLAT);
    for (const [i, j, size] of entries) {
      next[i] += factor * size * Math.sqrt(weights[i] / weights[j]);
    }
    // A projection onto a ball or a cone is one in W only if its axes have one weight.
    model.nodeSegments.forEach((segment, k) => {
      for (const axes of model.segments[segment].rounds) {
        const largest = Math.max(...axes.map((j) => next[k * work.width + j]));
        for (const j of axes) next[k * work.width + j] = largest;
      }
    });
    weights = next;
  }
  return { inverseMetric: weights.map((weight) => 1 / Math.min(weight, SPREAD * FLAT)), slots };
}

/** By differences of the exact gradients. Every second node is moved at once, since an interval has one of them. */
async function hessianOf({ work, linearise }: Fast, pause: () => Promise<void>): Promise<Entry[]> {
  const { nodes, width, controls, point } = work;
  const isFree = freeVariables(work);
  const entries: Entry[] = [];
  for (let parity = 0; parity < 2; parity++) {
    for (let j = 0; j < width; j++) {
      await pause();
      const kept = point.map((node) => node[j]);
      const [above, below] = [SECANT, -SECANT].map((by) => {
        for (let k = parity; k < nodes; k += 2) point[k][j] = kept[k] + by;
        return [...linearise.weighted(), costGradient(work)];
      });
      point.forEach((node, k) => node[j] = kept[k]);
      above.forEach((gradient, k) =>
        gradient.forEach((value, column) => {
          const moved = (k % 2 === parity ? k : k + 1) * width + j;
          const other = k * width + (column < width ? column : column + width - controls);
          const size = Math.abs(value - below[k][column]) / (2 * SECANT);
          if (size > 0 && isFree[moved] && isFree[other]) entries.push([moved, other, size]);
        })
      );
    }
  }
  return entries;
}

function costGradient({ cost, width, functions, job, point }: Work): Float64Array {
  functions.at(-1)!.cost(cost, job.constants, point.at(-1)!);
  return cost.slice(1, 1 + width);
}

/** A variable is fixed if `pin` takes it to one value from anywhere. */
function freeVariables(work: Work): boolean[] {
  return work.point.flatMap((node, k) => {
    const [low, high] = [-1, 1].map((by) => node.map((value) => value + by));
    work.pin(k, low);
    work.pin(k, high);
    return [...low].map((value, j) => value !== high[j]);
  });
}
