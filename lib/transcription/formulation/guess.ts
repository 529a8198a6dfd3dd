import { allocated, allocatedRows } from "../../base/numbers/buffers.ts";
import { uniform } from "../../base/numbers/random.ts";
import { type Compiled, compileJs } from "../../problem/graph/emit_js.ts";
import type { Graph, Node } from "../../problem/graph/graph.ts";
import { substitute } from "../../problem/graph/walk.ts";
import type { Guess } from "../../problem/language/variables.ts";
import { type Mesh, meshOf, nodeAt } from "../mesh/mesh.ts";
import { onMesh, type Trajectory } from "../mesh/times.ts";
import type { System } from "./system.ts";

/** The value of a guess at the fraction `along` of its span. */
function interpolated(g: Graph, values: Guess, along: Node): Node {
  return values.slice(1).reduce((sum, value, i) => {
    const place = g.sub(g.times(values.length - 1, along), g.constant(i));
    const ramp = values.length === 2 ? along : g.apply("min", g.apply("max", place, g.zero), g.one);
    return g.add(sum, g.mul(ramp, g.sub(value, values[i])));
  }, values[0]);
}

/** The guessed duration of each phase, moved within its bounds. */
function guessedDurations({ graph, problem: { time, phases, settings } }: System): Node[] {
  const [shortest, longest] = time.step?.map((step) => graph.times(settings.nodes - 1, step)) ?? [];
  return phases.map(({ duration: { guess, min, max, dilation } }) => {
    const within = (op: "min" | "max", start: Node, bounds: (Node | undefined)[]): Node =>
      bounds.reduce<Node>((value, bound) => bound ? graph.apply(op, value, bound) : value, start);
    return within("min", within("max", guess, [shortest, dilation[0], min]), [
      longest,
      dilation[1],
      max,
    ]);
  });
}

/** Makes the first trajectory of a case from the problem's guesses. */
export class Guesser {
  /** For each phase: the guess at a node, as a function of the node's normalised time τ. */
  #nodes: Compiled[];
  #rates: Compiled[];
  #followers: Compiled[];
  #along = new Float64Array(1);

  constructor(readonly system: System) {
    const { graph: g, variables, states, problem: { phases, clock, states: own, controls } } =
      system;
    const durations = guessedDurations(system);
    const along = g.input("point", 0);
    // A phase's guesses are for the problem's own states and controls.
    const entryOf = (i: number): number =>
      i < own.length
        ? i
        : i >= states && i < states + controls.length
        ? i - states + own.length
        : -1;
    this.#nodes = phases.map(({ guesses }, p) => {
      const time = g.add(g.sum(durations.slice(0, p)), g.mul(along, durations[p]));
      const ofWhole = phases.length === 1 ? along : g.div(time, g.sum(durations));
      const atTime = (guess: Guess): Guess =>
        substitute(g, guess, (input) => input === clock ? time : undefined);
      const values = variables.slice(0, -1).map(({ guess }, i) => {
        const ofPhase = guesses[entryOf(i)];
        return ofPhase
          ? interpolated(g, atTime(ofPhase), along)
          : interpolated(g, atTime(guess), ofWhole);
      });
      return compileJs([...values, durations[p]]);
    });
    this.#rates = system.rates.map((rates) => compileJs(rates.slice(system.firstQuadrature)));
    this.#followers = system.followers.map(({ value }) => compileJs([value]));
  }

  /** The guess as the problem gives it. */
  straight(
    parameters: Float64Array,
    mesh: Mesh = meshOf(this.system.problem, this.system.problem.settings.nodes),
  ): Trajectory {
    const { variables } = this.system;
    const { nodes, phaseOf, places } = mesh;
    const points = allocatedRows(nodes, variables.length);
    for (let k = 0; k < nodes; k++) {
      this.#along[0] = places[k];
      this.#nodes[phaseOf[k]](points[k], parameters, this.#along);
    }
    return this.completed(parameters, onMesh(mesh, points));
  }

  /**
   * A perturbed guess for a multi-start: the straight one plus sine waves of about half of each variable's
   * `sizes`, with its free durations multiplied by `stretch`. Starts come in mirrored pairs, so two of them
   * try both sides of an obstacle.
   */
  perturbed(
    parameters: Float64Array,
    sizes: number[],
    start: number,
    { mesh, stretch }: { mesh?: Mesh; stretch?: number } = {},
  ): Trajectory {
    const points = this.straight(parameters, mesh);
    const { problem, isConstant } = this.system;
    const last = points.length - 1;
    const dilation = sizes.length - 1;
    const { phaseOf } = points.mesh;
    const draw = (i: number, wave: number): number =>
      (start % 2 === 0 ? 1 : -1) * (2 * uniform(Math.ceil(start / 2), i, wave) - 1);
    points.forEach((point, k) => {
      const [first, second] = [1, 2].map((wave) => Math.sin(wave * Math.PI * k / last));
      for (let i = 0; i < dilation; i++) {
        const amplitude = Math.sign(draw(i, 0)) * (0.3 + 0.4 * Math.abs(draw(i, 0)));
        point[i] += sizes[i] *
          (isConstant[i] ? amplitude / 2 : amplitude * first + 0.2 * draw(i, 1) * second);
      }
      if (!problem.phases[phaseOf[k]].duration.fixed) {
        point[dilation] *= stretch ?? 1.5 ** draw(dilation, 0);
      }
    });
    return this.completed(parameters, points);
  }

  /** A warm start for the case `to` from a solution of the case `from`: points + guess(to) − guess(from). */
  shifted(points: Trajectory, from: Float64Array, to: Float64Array): Trajectory {
    const [old, moved] = [from, to].map((parameters) => this.straight(parameters, points.mesh));
    return onMesh(
      points.mesh,
      moved.map((point, k) => point.map((value, i) => points[k][i] + (value - old[k][i]))),
    );
  }

  /**
   * Fills in the clocks, the integrals and the auxiliary variables. The sums are formed twice, since an
   * auxiliary variable may read a clock, and an integral may read that variable.
   */
  completed(parameters: Float64Array, points: Trajectory): Trajectory {
    this.#accumulate(parameters, points);
    if (this.#followers.length === 0) return points;
    const { followers, states } = this.system;
    const mesh = points.mesh;
    const value = new Float64Array(1);
    const greatest = new Map<number, number>();
    followers.forEach(({ input: { value: i }, phase, at }, f) => {
      const [first, last] = (["initial", "final"] as const).map((end) =>
        nodeAt(mesh, phase, at === "path" ? end : at)
      );
      for (let k = first; k <= last; k++) {
        this.#followers[f](value, parameters, points[k]);
        if (i >= states) points[k][i] = value[0];
        else if (Number.isFinite(value[0]) && !(greatest.get(i)! > value[0])) {
          greatest.set(i, value[0]);
        }
      }
      if (greatest.has(i)) points.forEach((point) => point[i] = greatest.get(i)!);
    });
    this.#accumulate(parameters, points);
    return points;
  }

  /** Fills in the clocks and the integrals by the trapezoidal rule. */
  #accumulate(parameters: Float64Array, points: Trajectory): void {
    const { states, firstQuadrature, phaseClock } = this.system;
    const { phaseOf, densities } = points.mesh;
    if (states === firstQuadrature) return;
    const rates = allocated(states - firstQuadrature);
    for (let i = firstQuadrature; i < states; i++) {
      let before = 0;
      points.forEach((point, k) => {
        const phase = phaseOf[k];
        this.#rates[phase](rates, parameters, point);
        const rate = rates[i - firstQuadrature];
        const now = point.at(-1)! * (Number.isFinite(rate) ? rate : 0);
        if (phase === phaseOf[k - 1]) {
          const half = 0.5 / densities[k - 1];
          point[i] = points[k - 1][i] + half * before + half * now;
        } else point[i] = k === 0 || i === phaseClock ? 0 : points[k - 1][i];
        before = now;
      });
    }
  }
}
