import { hash, uniform } from "../../base/numbers/random.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Simulation } from "../../problem/language/simulation.ts";
import type { Case } from "../../problem/sampling/case.ts";
import { normalQuantile } from "../../problem/sampling/special.ts";

/** What guidance sees of the true states. */
export class Navigation {
  #seen: Compiled;
  #keys: number[];

  constructor(readonly simulation: Simulation) {
    const { seen, noise } = simulation;
    this.#seen = compileJs(seen);
    // Draws are keyed by the state's name, so that adding noise to one state changes no other's draws.
    this.#keys = noise.map((state, i) =>
      hash(...[...state].map((letter) => letter.codePointAt(0)!), i - noise.indexOf(state))
    );
  }

  /** The standard normal draws for one of a case's plans, which are counted from 0. */
  draw({ seed, sample }: Case, plan: number): Float64Array {
    return Float64Array.from(this.#keys, (key) => normalQuantile(uniform(seed, key, sample, plan)));
  }

  see(parameters: Float64Array, point: Float64Array, noise: Float64Array): Float64Array {
    const seen = new Float64Array(this.simulation.seen.length);
    this.#seen(seen, parameters, point, noise);
    return seen;
  }
}
