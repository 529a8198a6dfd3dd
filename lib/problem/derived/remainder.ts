/**
 * What is left of a problem in mid-flight, as a problem of its own. It is derived once, and each
 * re-plan is one case of it: the state of the flight is among its parameters.
 */
import { allocated } from "../../base/numbers/buffers.ts";
import type { Node } from "../graph/graph.ts";
import { evaluate } from "../graph/walk.ts";
import { type Constraint, nodesOf } from "../language/constraints.ts";
import type { ControlProblem } from "../language/control_problem.ts";
import { functionOf } from "../language/functionals.ts";
import type { Path } from "../language/source.ts";
import { durationOf, type Time } from "../language/time.ts";
import type { Variable } from "../language/variables.ts";
import { Copier } from "./copier.ts";

/** The state of a flight at a re-plan, as far as guidance knows it. */
export interface FlightStatus {
  /** The values of the whole problem's `varied`. */
  parameters: Float64Array;
  /**
   * The whole problem's `point`: the states, the controls and the time now, each `initial(...)` as it
   * was seen then, and each integral, peak and trough so far.
   */
  point: Float64Array;
  /**
   * The time that the last plan has left, and the fraction of the first plan's normalised time that is
   * left.
   */
  timeLeft: number;
  fractionLeft: number;
}

/** The values of a remainder's `varied`. */
export function remainderParameters(status: FlightStatus): Float64Array {
  const { parameters, point, timeLeft, fractionLeft } = status;
  const values = allocated(parameters.length + 2 + point.length);
  values.set(parameters);
  values[parameters.length] = timeLeft;
  values[parameters.length + 1] = fractionLeft;
  values.set(point, parameters.length + 2);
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
 * The remainder of a problem of one phase. With t₀ for the time so far, and a bar for what the flight has had:
 *
 *     t → t₀ + t,   ∫ e → Ī + ∫ e,   peak(e) → peak(max(e, p̄)),   trough(e) → trough(min(e, p̄)).
 *
 * Design values and `initial(...)` are settled, and a constraint on those alone is dropped. The
 * nominal case is the whole flight again, from the states and controls at `start`.
 */
export function remainderOf(
  whole: ControlProblem,
  start: number[],
  keepsOutputs: boolean,
): ControlProblem {
  const copier = new RemainderCopier(whole);
  const { graph, clock, functionals } = copier;
  const constraints = whole.constraints.flatMap((constraint, origin) =>
    isOpen(whole, constraint) ? { ...copier.constraint(constraint), origin } : []
  );
  const states = whole.states.slice(0, copier.states).map((state, i): Variable => {
    const initial = copier.soFar(i);
    const final = copier.optional(
      state.final ?? settledValue(whole, ["states", state.group, "final"], i),
    );
    const guess = state.hasOwnGuess ? copier.all(state.guess) : [initial, final ?? initial];
    return { ...state, initial, final, guess };
  });
  const time = remainingTime(copier);
  const point = pointAtStart(whole, start);
  whole.functionals.list.forEach((one, i) => {
    if (one.kind !== "peak" && one.kind !== "trough") return;
    [point[whole.functionals.first + i]] = evaluate(one.nodes, whole.nominal, point);
  });
  return {
    settings: whole.settings,
    graph,
    varied: [
      ...whole.varied,
      "time left",
      "fraction left",
      ...Array.from(point, (_, i) => `point ${i}`),
    ],
    nominal: [...whole.nominal, ...evaluate([whole.time.guess], whole.nominal), 1, ...point],
    time,
    clock,
    states,
    controls: whole.controls.map((control) => copier.variable(control)),
    phases: [copier.phase(time, states.length)],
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
  readonly fractionLeft: Node;
  readonly now: Node;

  constructor(whole: ControlProblem) {
    const states = whole.states.filter(({ isDesign }) => !isDesign).length;
    super(whole, states + whole.controls.length);
    this.states = states;
    this.timeLeft = this.graph.input("given", whole.varied.length);
    this.fractionLeft = this.graph.input("given", whole.varied.length + 1);
    this.now = this.soFar(whole.clock.value);
  }

  /** The parameter that holds an entry of {@link FlightStatus.point}. */
  soFar(entry: number): Node {
    return this.graph.input("given", this.source.varied.length + 2 + entry);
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
      if (functional.at === "initial") return this.soFar(entry);
      return functionals.at({ phase: 0, at: "final" }, [this.entry(functional.variable)])[0];
    }
    const { kind } = functional;
    const argument = this.one(functional.nodes[0]);
    if (kind === "integral") {
      return graph.add(functionals.add({ kind, nodes: [argument] }), this.soFar(entry));
    }
    // If the argument reads `final(...)`, its extremum so far is unknown, so only the remainder's counts.
    const bounded = readsFinal(source, functional.nodes)
      ? argument
      : graph.apply(kind === "peak" ? "max" : "min", argument, this.soFar(entry));
    return functionals.add({ kind, nodes: [bounded] });
  }
}

function readsFinal({ functionals }: ControlProblem, nodes: Node[]): boolean {
  return functionals.readBy(nodes).some((one) => functionOf(one) === "final");
}

/** Whether a constraint is one of the user's `constraints` that the rest of the flight can still affect. */
function isOpen(whole: ControlProblem, constraint: Constraint): boolean {
  const nodes = nodesOf(constraint);
  return constraint.path[0] === "constraints" &&
    (whole.functionals.vary(nodes) || readsFinal(whole, nodes));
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
