/**
 * What is left of a problem in mid-flight, as a problem of its own. It is derived once, and each
 * re-plan is one case of it: the state of the flight is among its parameters.
 */
import { allocated } from "../../base/numbers/buffers.ts";
import type { Node } from "../graph/graph.ts";
import { type Constraint, nodesOf } from "../language/constraints.ts";
import { type ControlProblem, hasPhases } from "../language/control_problem.ts";
import type { Place } from "../language/functionals.ts";
import type { Path } from "../language/source.ts";
import { type Duration, durationOf, type Time, withinBounds } from "../language/time.ts";
import type { Variable } from "../language/variables.ts";
import { Copier } from "./copier.ts";

/** The state of a flight at a re-plan, as far as guidance knows it. */
export interface FlightStatus {
  /** The values of the whole problem's `varied`. */
  parameters: Float64Array;
  /**
   * The whole problem's `point`: the states, the controls and the time now, each `initial(...)` and `final(...)` that is past as it
   * was seen then, and each integral, peak and trough so far.
   */
  point: Float64Array;
  /** The time that the last plan has left: in all, and in the present phase. */
  timeLeft: number;
  phaseLeft: number;
  /** The fraction of that phase's normalised time in the first plan that is left. */
  fractionLeft: number;
}

/** The phase in which a remainder begins, and its nominal case. */
export interface Outset {
  phase: number;
  /** The number of nodes in each of the whole problem's phases. */
  counts: number[];
  /** The values of the remainder's `varied`. */
  nominal: number[];
}

const TIMES = ["timeLeft", "phaseLeft", "fractionLeft"] as const;

/** The values of a remainder's `varied`. */
export function remainderParameters(status: FlightStatus): Float64Array {
  const { parameters, point } = status;
  const values = allocated(parameters.length + TIMES.length + point.length);
  values.set(parameters);
  TIMES.forEach((key, i) => values[parameters.length + i] = status[key]);
  values.set(point, parameters.length + TIMES.length);
  return values;
}

/** The `point` of a flight that has just begun at these states and controls. */
export function pointAtStart(problem: ControlProblem, start: ArrayLike<number>): Float64Array {
  const { functionals: { first, list } } = problem;
  const point = new Float64Array(first + list.length);
  point.set(start);
  list.forEach((one, i) => {
    if (one.kind === "mark") point[first + i] = one.at === "initial" ? point[one.variable] : 0;
    else point[first + i] = { integral: 0, peak: -Infinity, trough: Infinity }[one.kind];
  });
  return point;
}

/**
 * The remainder of a problem, from within one of its phases on. With t₀ for the time so far, and a bar for what the flight has had:
 *
 *     t → t₀ + t,   ∫ e → Ī + ∫ e,   peak(e) → peak(max(e, p̄)),   trough(e) → trough(min(e, p̄)).
 *
 * Design values are settled, and so is each `initial(...)` and `final(...)` that is past. A constraint on those alone is dropped.
 */
export function remainderOf(
  whole: ControlProblem,
  { phase, counts, nominal }: Outset,
  keepsOutputs: boolean,
): ControlProblem {
  const copier = new RemainderCopier(whole, phase);
  const { graph, clock, functionals } = copier;
  const constraints = whole.constraints.flatMap((constraint, origin) =>
    isOpen(copier, constraint)
      ? { ...copier.constraint(constraint), origin, phase: Math.max(0, constraint.phase - phase) }
      : []
  );
  const states = whole.states.slice(0, copier.states).map((state, i): Variable => {
    const initial = copier.soFar(i);
    const final = copier.optional(
      state.final ?? settledValue(whole, ["states", state.group, "final"], i),
    );
    const guess = state.hasOwnGuess ? copier.all(state.guess) : [initial, final ?? initial];
    return { ...state, initial, final, guess };
  });
  const isPhased = hasPhases(whole);
  const time = isPhased ? timeOfPhases(copier) : remainingTime(copier);
  const phases = whole.phases.slice(phase).map((own, p) => {
    const duration = !isPhased
      ? time
      : p > 0
      ? copier.duration(own.duration)
      : remainingPhase(copier);
    return copier.phase(
      { ...own, nodes: isPhased ? counts[phase + p] : undefined },
      duration,
      states.length,
      p === 0,
    );
  });
  const pointSize = whole.functionals.first + whole.functionals.list.length;
  return {
    settings: { ...whole.settings, nodes: counts.slice(phase).reduce((a, b) => a + b) },
    graph,
    varied: [
      ...whole.varied,
      "time left",
      "time left in the phase",
      "fraction left",
      ...Array.from({ length: pointSize }, (_, i) => `point ${i}`),
    ],
    nominal,
    time,
    clock,
    states,
    controls: whole.controls.map((control) => copier.variable(control)),
    phases,
    functionals,
    tables: whole.tables,
    constraints,
    objective: copier.one(whole.objective),
    maximize: whole.maximize,
    outputs: keepsOutputs
      ? whole.outputs.map((one) => ({ ...one, node: copier.one(one.node) }))
      : [],
  };
}

class RemainderCopier extends Copier {
  /** The number of states, without the design values. */
  readonly states: number;
  readonly timeLeft: Node;
  readonly phaseLeft: Node;
  readonly fractionLeft: Node;
  readonly now: Node;

  /** `first` is the phase in which the remainder begins. */
  constructor(whole: ControlProblem, readonly first: number) {
    const states = whole.states.filter(({ isDesign }) => !isDesign).length;
    super(whole, states + whole.controls.length);
    this.states = states;
    [this.timeLeft, this.phaseLeft, this.fractionLeft] = TIMES.map((_, i) =>
      this.graph.input("given", whole.varied.length + i)
    );
    this.now = this.soFar(whole.clock.value);
  }

  /** The parameter that holds an entry of {@link FlightStatus.point}. */
  soFar(entry: number): Node {
    return this.graph.input("given", this.source.varied.length + TIMES.length + entry);
  }

  /** Whether the whole problem's expressions read an `initial(...)` or a `final(...)` that lies ahead. */
  readsAhead(nodes: Node[]): boolean {
    return this.source.functionals.readBy(nodes).some((one) =>
      one.kind === "mark" && this.#liesAhead(one)
    );
  }

  #liesAhead({ phase, at }: Place): boolean {
    return phase > this.first || (phase === this.first && at === "final");
  }

  protected override replacement(entry: number): Node {
    const { graph, functionals, source } = this;
    const functional = source.functionals.list[entry - source.functionals.first];
    if (functional === undefined) {
      if (entry === source.clock.value) return graph.add(this.clock, this.now);
      if (source.states[entry]?.isDesign) return this.soFar(entry);
      return graph.input(
        "point",
        entry < this.states ? entry : entry - source.states.length + this.states,
      );
    }
    if (functional.kind === "mark") {
      if (!this.#liesAhead(functional)) return this.soFar(entry);
      return functionals.at({ phase: functional.phase - this.first, at: functional.at }, [
        this.entry(functional.variable),
      ])[0];
    }
    const { kind } = functional;
    const nodes = this.all(functional.nodes.slice(this.first));
    if (kind === "integral") return graph.add(functionals.add({ kind, nodes }), this.soFar(entry));
    // If the argument reads what lies ahead, its extremum so far is unknown, so only the remainder's counts.
    if (this.readsAhead(functional.nodes)) return functionals.add({ kind, nodes });
    return functionals.add({
      kind,
      nodes: nodes.map((node) =>
        graph.apply(kind === "peak" ? "max" : "min", node, this.soFar(entry))
      ),
    });
  }
}

/** Whether a constraint is one of the user's, or a bound on a phase's duration, that the rest of the flight can still affect. */
function isOpen(copier: RemainderCopier, constraint: Constraint): boolean {
  const { path: [section], isPoint, phase } = constraint;
  const nodes = nodesOf(constraint);
  return (section === "constraints" || section === "phases") &&
    (isPoint || phase >= copier.first) &&
    (copier.source.functionals.vary(nodes) || copier.readsAhead(nodes));
}

/**
 * The value of a final state or a bound on time that depends on a design value. The whole problem has it
 * as a constraint, but in flight the design is fixed. `entry` is the index of the state or the time in
 * `point`.
 */
function settledValue(whole: ControlProblem, key: Path, entry: number): Node | undefined {
  return whole.constraints.find(({ path, left }) => {
    const mark = whole.functionals.of(left);
    return path.join() === key.join() && mark?.kind === "mark" && mark.variable === entry;
  })?.right;
}

/**
 * The remainder's time. A fixed or latest final time stays put, and lower bounds shrink with what is
 * left.
 */
function remainingTime(copier: RemainderCopier): Time {
  const { graph, source: whole, now, timeLeft, fractionLeft } = copier;
  const { time, clock, settings } = whole;
  const rest = (limit: Node, parts: number = 1): Node =>
    graph.sub(copier.one(limit), graph.div(now, graph.constant(parts)));
  const range = ([low, high]: [Node, Node], parts: number): [Node, Node] => {
    const most = rest(high, parts);
    // Equal bounds must stay exactly equal: a tiny gap would leave the interior-point barrier no room.
    if (low === high) return [most, most];
    return [graph.apply("min", graph.mul(copier.one(low), fractionLeft), most), most];
  };
  const final = time.fixed ? time.guess : settledValue(whole, ["time", "final"], clock.value);
  const max = time.max ?? settledValue(whole, ["time", "max"], clock.value);
  const remaining: Time = {
    ...durationOf(graph, final ? rest(final) : timeLeft, final !== undefined),
    max: max && rest(max),
    step: time.step && range(time.step, settings.nodes - 1),
  };
  if (!time.hasOwnDilation) return remaining;
  return { ...remaining, dilation: range(time.dilation, 1), isDefaultBound: [false, false] };
}

/** The time of a remainder that has phases, which holds only the latest end. */
function timeOfPhases(copier: RemainderCopier): Time {
  const { graph, source: whole, now, timeLeft } = copier;
  const max = whole.time.max ?? settledValue(whole, ["time", "max"], whole.clock.value);
  return {
    ...copier.duration(whole.time),
    guess: timeLeft,
    max: max && graph.sub(copier.one(max), now),
  };
}

/** What is left of the present phase. A fixed duration and the bounds on a free one shrink by the time spent. */
function remainingPhase(copier: RemainderCopier): Duration {
  const { graph, source: whole, first, now, phaseLeft } = copier;
  const { fixed, guess, min, max } = whole.phases[first].duration;
  const spent = graph.sub(
    now,
    copier.one(whole.functionals.at({ phase: first, at: "initial" }, [whole.clock])[0]),
  );
  const rest = (bound?: Node): Node | undefined =>
    bound && graph.apply("max", graph.sub(copier.one(bound), spent), graph.zero);
  return withinBounds(graph, {
    ...durationOf(graph, fixed ? rest(guess)! : phaseLeft, fixed),
    min: rest(min),
    max: rest(max),
  });
}
