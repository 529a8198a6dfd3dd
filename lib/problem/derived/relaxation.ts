/**
 * The penalty relaxation of a remainder, which gives guidance a plan even when the targets are out of
 * reach.
 */
import { LIMITS } from "../../limits.ts";
import type { Graph, Node } from "../graph/graph.ts";
import { pointsRead } from "../graph/walk.ts";
import { type Constraint, nodesOf } from "../language/constraints.ts";
import { type ControlProblem, hasPhases } from "../language/control_problem.ts";
import type { Place } from "../language/functionals.ts";
import type { Time } from "../language/time.ts";
import { Copier } from "./copier.ts";

/** The sizes that normalise misses and excesses, in the user's units. */
export interface ShortfallSizes {
  /** A size for each state entry, and for each constraint of the whole problem. */
  states: number[];
  limits: number[];
  duration: number;
}

/**
 * Under quadratic penalties, a miss or a lasting excess by this fraction of its size costs the penalty weight. A
 * smaller one would hold the targets more closely, but makes the problem much harder to solve.
 */
export const SMALL_SHORTFALL = 0.03;
/** Quadratic penalties are steep beside the cost, so their gradient can be this many times the tolerance at little loss. */
const STEEPER = 10;
/** Under exact penalties, exceeding a limit by this fraction of its size throughout costs as much as a miss by a state's size. */
const EXCESS = 0.1;
/**
 * A relaxed plan lasts at least this fraction of the time that the last plan has left. Otherwise the cheapest
 * way to keep a limit that stands in the way is to stop in mid-air.
 */
const LEAST_DURATION = 0.9;

/**
 * Turns a remainder's final values, conditions at a point and state-only limits into penalties. Each such
 * constraint c ≤ 0 becomes c ≤ unit × size × s, with a new control s, and each miss is measured in units too.
 * The cost gains a weight, which is one more parameter, times
 *
 *     exact:      Σ ‖miss‖  + Σ s(T)  + ∫ Σ s  dt / duration,  with s ≥ 0
 *     quadratic:  Σ ‖miss‖² + Σ s(T)² + ∫ Σ s² dt / duration.
 *
 * s(T) is taken at a condition's own place, and for a limit it keeps a plan from ending underground for next to
 * nothing. Limits that read a control stay as they are. Exact penalties meet all that can be met, but leave a
 * nearly linear program, on which SCP is slow. Quadratic ones are quick, and spread the shortfall over all terms.
 * The only output is the shortfall, as a fraction of the sizes.
 */
export function relaxationOf(
  strict: ControlProblem,
  sizes: ShortfallSizes,
  isExact: boolean,
): ControlProblem {
  const unit = isExact
    ? { miss: 1, excess: EXCESS }
    : { miss: SMALL_SHORTFALL, excess: SMALL_SHORTFALL };
  const { states, controls, settings } = strict;
  const width = states.length + controls.length;
  const statements = [...Map.groupBy(strict.constraints, ({ name }) => name).values()];
  const soft = statements.filter((own) =>
    !pointsRead(own.flatMap(({ left, right }) => [left, right]))
      .some((entry) => entry >= states.length && entry < width)
  );
  const last = strict.phases.length - 1;
  const byPhase = Map.groupBy(soft, (own) => placeOf(strict, own).phase);
  // Each phase uses the slacks anew. If a slack each would exceed the limit on controls, constraints share them in rotation.
  const count = Math.min(
    Math.max(0, ...byPhase.values().map(({ length }) => length)),
    LIMITS.controls - controls.length,
  );
  const copier = new RelaxationCopier(strict, count);
  const { graph: g, functionals } = copier;
  const slacks = Array.from({ length: count }, (_, i) => g.input("point", width + i));

  // Copy the cost first, so that its integrals keep the order by which they are matched to a plan's.
  const strictCost = copier.one(strict.objective);
  const terms = missesOf(copier, sizes.states).map((miss) => g.times(1 / unit.miss, miss));
  const constraints = statements.flatMap((own) => {
    const copies = own.map((one) => copier.constraint(one));
    const place = placeOf(strict, own);
    const slack = soft.includes(own) && slacks[byPhase.get(place.phase)!.indexOf(own) % count];
    if (!slack) return copies;
    const size = Math.max(...own.map(({ origin }) => sizes.limits[origin!]));
    const [atEnd] = own[0].isPoint || place.phase === last
      ? functionals.at(place, [slack])
      : [g.zero];
    terms.push(atEnd);
    // A point constraint's size was rescaled to work with `limit_tolerance`. This undoes that rescaling.
    const range = size * settings.fast.limit_tolerance / settings.check.terminal_tolerance;
    return copies.flatMap((one) =>
      loosened(
        g,
        one,
        one.isPoint ? g.times(unit.miss * range, atEnd) : g.times(unit.excess * size, slack),
      )
    );
  });
  const priced = (term: Node): Node => isExact ? term : g.mul(term, term);
  const penalties = terms.map(priced);
  if (count > 0) {
    const rate = g.times(1 / sizes.duration, g.sum(slacks.map(priced)));
    penalties.push(functionals.add({ kind: "integral", nodes: strict.phases.map(() => rate) }));
  }
  const shortfall = isExact
    ? g.sum(penalties)
    : g.times(unit.miss, g.apply("sqrt", g.sum(penalties)));

  const weight = g.input("given", strict.varied.length);
  const objective = penalties.reduce(
    (cost, term) => g.apply(strict.maximize ? "sub" : "add", cost, g.mul(weight, term)),
    strictCost,
  );
  const time = copier.time();
  const end = (): Node => functionals.at({ phase: last, at: "final" }, [copier.clock])[0];
  const names = slacks.map((_, i) => `slack ${i}`);
  return {
    ...strict,
    settings: {
      ...settings,
      fast: { ...settings.fast, tolerance: settings.fast.tolerance * (isExact ? 1 : STEEPER) },
    },
    graph: g,
    varied: [...strict.varied, "penalty weight"],
    nominal: [...strict.nominal, 1],
    time,
    clock: copier.clock,
    states: states.map((state) => ({ ...copier.variable(state), final: undefined })),
    controls: [
      ...controls.map((control) => copier.variable(control)),
      ...names.map((name) => ({ name, group: name, guess: [g.zero], scale: 1 })),
    ],
    phases: strict.phases.map((own, p) =>
      copier.phase(
        own,
        hasPhases(strict) ? copier.duration(own.duration) : time,
        states.length,
        p === 0,
      )
    ),
    functionals,
    constraints: [
      ...constraints,
      ...isExact
        ? strict.phases.flatMap((_, phase) =>
          slacks.map((slack, i) => addedLimit(names[i], g.zero, slack, phase, false))
        )
        : [],
      ...strict.phases.every(({ duration }) => duration.fixed)
        ? []
        : [addedLimit("time.final", g.times(LEAST_DURATION, time.guess), end(), last, true)],
    ],
    objective,
    outputs: [{
      name: "shortfall",
      node: shortfall,
      isAdded: true,
    }],
  };
}

/** The slacks come after the controls, so the time and the functionals move up. */
class RelaxationCopier extends Copier {
  constructor(strict: ControlProblem, slacks: number) {
    super(strict, strict.states.length + strict.controls.length + slacks);
  }

  time(): Time {
    const { time } = this.source;
    return {
      ...this.duration(time),
      step: time.step && [this.one(time.step[0]), this.one(time.step[1])],
    };
  }

  protected override replacement(entry: number): Node {
    const { clock, functionals: { list, first } } = this.source;
    if (entry < first) return entry === clock.value ? this.clock : this.graph.input("point", entry);
    const one = list[entry - first];
    if (one.kind === "mark") return this.functionals.at(one, [this.entry(one.variable)])[0];
    return this.functionals.add({ kind: one.kind, nodes: this.all(one.nodes) });
  }
}

/** The end of a statement's phase, or the latest place that a condition at a point reads. */
function placeOf({ functionals }: ControlProblem, statement: Constraint[]): Place {
  const [{ isPoint, phase }] = statement;
  const order = ({ phase, at }: Place): number => 2 * phase + +(at === "final");
  const marks = functionals.readBy(statement.flatMap(nodesOf)).filter((one) => one.kind === "mark");
  const latest = isPoint ? marks.sort((a, b) => order(b) - order(a))[0] : undefined;
  return { phase: latest?.phase ?? phase, at: latest?.at ?? "final" };
}

/** For each of the user's states that has a final value: the norm of its miss, over its size. */
function missesOf(copier: Copier, sizes: number[]): Node[] {
  const { graph: g, source: { states, settings } } = copier;
  const targeted = [...states.keys()].filter((i) => states[i].final !== undefined);
  return [...Map.groupBy(targeted, (i) => states[i].group).values()].map((entries) => {
    const misses = entries.map((i) => g.sub(copier.entry(i), copier.one(states[i].final!)));
    // A miss by a stated tolerance counts as much as one by the default does.
    const sizeOf = (i: number): number =>
      (states[i].tolerance?.value ?? NaN) / settings.check.terminal_tolerance || sizes[i];
    return g.div(g.apply("norm", ...misses), g.constant(Math.max(...entries.map(sizeOf))));
  });
}

/** Inequalities that say that a comparison holds to within `allowance`. */
function loosened(g: Graph, constraint: Constraint, allowance: Node): Constraint[] {
  const { left, right, equal } = constraint;
  if (!equal) {
    // A constant side stays constant, since the limit's size is read from it.
    return [
      left.moves
        ? { ...constraint, left: g.sub(left, allowance) }
        : { ...constraint, right: g.add(right, allowance) },
    ];
  }
  const difference = g.sub(left, right);
  return [
    { ...constraint, equal: false, left: g.neg(allowance), right: difference },
    { ...constraint, equal: false, left: difference, right: allowance },
  ];
}

function addedLimit(
  name: string,
  left: Node,
  right: Node,
  phase: number,
  isPoint: boolean,
): Constraint {
  return {
    name,
    path: [],
    left,
    right,
    equal: false,
    strict: false,
    guards: [],
    phase,
    isPoint,
  };
}
