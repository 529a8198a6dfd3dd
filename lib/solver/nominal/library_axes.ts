/** Chooses the dispersed values that the warm-start library interpolates over. */
import type { Job } from "../../methods/scp/backend.ts";
import { Shoot } from "../../methods/scp/shoot.ts";
import { Work } from "../../methods/scp/work.ts";
import type { Model } from "../../transcription/model/model.ts";
import type { Axis } from "../starts/warm_start.ts";

/** A regression takes time with the cube of its axes. With more, a start would cost as much as the iteration that it saves. */
const MOST_AXES = 24;

/**
 * An axis from zero to one for each of the parameter entries that disturb the nominal solution most. An entry's effect is
 * the change in the scaled defects, limits, boundary values and cost gradient from its lowest value to its highest. That
 * takes two flights for each entry, and no solve. `jobOf` starts a case from the nominal solution.
 */
export async function libraryAxes(
  model: Model,
  centre: Float64Array,
  cases: Float64Array[],
  jobOf: (parameters: Float64Array) => Job,
  pause: () => Promise<void>,
): Promise<Axis[]> {
  const work = new Work(model);
  const shoot = new Shoot(work);
  const stateAt = (entry: number, value: number): number[] => {
    work.begin(jobOf(centre.with(entry, value)));
    shoot.run();
    return [...work.value, ...work.samples, ...work.point, work.cost.subarray(1, -1)].flatMap((
      part,
    ) => [...part]);
  };
  const found: [axis: Axis, effect: number][] = [];
  for (let entry = 0; entry < centre.length; entry++) {
    const values = [centre, ...cases].map((one) => one[entry]);
    const low = Math.min(...values);
    const high = Math.max(...values);
    if (high === low) continue;
    const [first, second] = [stateAt(entry, low), stateAt(entry, high)];
    const effect = first.reduce((sum, value, i) => sum + ((value - second[i]) ** 2 || 0), 0);
    if (effect > 0) found.push([{ entry, low, high, factor: 1 / (high - low) }, effect]);
    await pause();
  }
  return found.sort((a, b) => b[1] - a[1]).slice(0, MOST_AXES).map(([axis]) => axis);
}
