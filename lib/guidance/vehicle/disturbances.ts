/** The random numbers of a flight. Each depends only on the seed, the run, a name and a count. */
import { hash, uniform } from "../../base/numbers/random.ts";
import { LIMITS } from "../../limits.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import { PROCESS_STEP } from "../../problem/language/simulation.ts";
import { normalQuantile } from "../../problem/sampling/special.ts";
import type { FlownSystem } from "./flown_system.ts";
import type { FlightProgress } from "./leg.ts";

/** How much of a process is left after one of its steps. */
const DECAY = Math.exp(-PROCESS_STEP);

function keyOf(name: string, entry: number): number {
  return hash(...[...name].map((letter) => letter.codePointAt(0)!), entry);
}

/** `source` counts navigation's noises, and then the entries of the processes. */
function draw(
  { seed, sample, trends }: FlightProgress,
  source: number,
  key: number,
  count: number,
): number {
  const trend = trends[source];
  const width = trend?.[0];
  const block = count === 0 ? 1 : 2 + Math.floor((count - 1) / width);
  if (!(block < trend?.length)) return normalQuantile(uniform(seed, key, sample, count));
  if (count === 0) return trend[block];
  // Haar's wavelets complete the block's sum to an orthonormal basis, so the draws stay independent.
  let value = trend[block] / Math.sqrt(width);
  for (let size = width; size > 1; size /= 2) {
    const wavelet = normalQuantile(
      uniform(seed, key, sample, Math.floor((count - 1) / size), size),
    );
    value += ((count - 1) % size < size / 2 ? wavelet : -wavelet) / Math.sqrt(size);
  }
  return value;
}

export class Disturbances {
  #noiseKeys: number[];
  #processes: {
    /** The number of its first source of noise. */
    first: number;
    keys: number[];
    entries: number[];
    sigmasAndTime: Compiled;
    values: Float64Array;
  }[];

  constructor(readonly system: FlownSystem) {
    const { noise, processes } = system.model;
    // Draws are keyed by name, so that adding noise to one state changes no other's draws.
    this.#noiseKeys = noise.map((state, i) => keyOf(state, i - noise.indexOf(state)));
    let sources = noise.length;
    this.#processes = processes.map(({ name, entries, sigma, time }) => ({
      first: (sources += entries.length) - entries.length,
      entries,
      keys: entries.map((_, i) => keyOf(name, i)),
      sigmasAndTime: compileJs(system.ofVehicle([...sigma, time])),
      values: new Float64Array(entries.length + 1),
    }));
  }

  /** Draws navigation's noise for a cycle or a plan, which are counted from 0. */
  drawNoise(progress: FlightProgress, count: number): void {
    const keys = this.#noiseKeys;
    for (let i = 0; i < keys.length; i++) {
      progress.given[this.system.given.noise + i] = draw(progress, i, keys[i], count);
    }
  }

  /**
   * Sets the processes to their values at a time, and returns when the next one changes. A step of Δ takes a
   * process of unit variance to z⁺ = a z + √(1 − a²) w, with a = exp(−Δ / time), which is exact.
   */
  setProcesses(progress: FlightProgress, time: number): number {
    let next = Infinity;
    this.#processes.forEach(({ first, keys, entries, sigmasAndTime, values }, p) => {
      sigmasAndTime(values, progress.given);
      const length = PROCESS_STEP * values[entries.length];
      const step = Math.floor(time / length);
      const own = progress.processes[p] ??= {
        step: 0,
        values: keys.map((key, i) => draw(progress, first + i, key, 0)),
      };
      if (!(step >= 0 && step <= LIMITS.cycles)) return void (progress.outcome = "not_finite");
      while (own.step < step) {
        own.step++;
        keys.forEach((key, i) =>
          own.values[i] = DECAY * own.values[i] +
            Math.sqrt(1 - DECAY ** 2) * draw(progress, first + i, key, own.step)
        );
      }
      entries.forEach((entry, i) => progress.point[entry] = values[i] * own.values[i]);
      next = Math.min(next, (own.step + 1) * length);
    });
    return next;
  }
}
