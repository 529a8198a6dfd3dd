/**
 * Makes every expression of a problem read one node alone, which keeps its matrices banded. A value of
 * another node is carried by a constant state that is tied to it there, and a peak in the cost is a
 * constant state that bounds its argument at all times.
 */
import type { Node } from "../../problem/graph/graph.ts";
import { pointsRead, substitute } from "../../problem/graph/walk.ts";
import { type Constraint, nodesOf } from "../../problem/language/constraints.ts";
import type { ControlProblem } from "../../problem/language/control_problem.ts";
import type { Comparison } from "../../problem/language/expression.ts";
import type { Aggregate, Mark, Place } from "../../problem/language/functionals.ts";
import { addAuxiliary, type Condition, type Formulation, type Span } from "./formulation.ts";

export function asWritten(problem: ControlProblem): Formulation {
  return new Localiser(problem).formulation;
}

/** The value of an `initial(...)` or `final(...)`, if the problem fixes it. */
export function fixedValue(
  { graph, states, phases, time, clock }: ControlProblem,
  { phase, at, variable }: Mark,
): Node | undefined {
  if (phase !== (at === "initial" ? 0 : phases.length - 1)) return undefined;
  if (variable !== clock.value) return states[variable]?.[at];
  return at === "initial" ? graph.zero : time.fixed ? time.guess : undefined;
}

class Localiser {
  readonly formulation: Formulation;
  #carriers = new Map<Node, Node>();
  #added: Condition[] = [];

  constructor(readonly problem: ControlProblem) {
    const { graph, phases, functionals, objective, maximize } = problem;
    const integrals = pointsRead([objective])
      .filter((entry) => functionals.list[entry - functionals.first]?.kind === "integral");
    const formulation = this.formulation = {
      dynamics: phases.map(({ dynamics }) => [...dynamics]),
      integrals,
      dilation: graph.input("point", functionals.first + functionals.list.length),
      integrands: [],
      conditions: [],
      cost: graph.zero,
      auxiliaryStates: [],
      auxiliaryControls: [],
      followers: [],
      cones: [],
      finalCones: [],
    } as Formulation;
    formulation.integrands = phases.map((_, phase) =>
      integrals.map((entry) => {
        const { nodes } = functionals.list[entry - functionals.first] as Aggregate;
        return this.#localised(nodes[phase], { phase, at: "path" });
      })
    );
    const last: Span = { phase: phases.length - 1, at: "final" };
    formulation.cost = this.#localised(maximize ? graph.neg(objective) : objective, last);
    const own = problem.constraints.map((constraint) => this.#condition(constraint));
    formulation.conditions = [...own, ...this.#added];
  }

  /** A condition at a point is imposed at the latest phase boundary whose free values it reads. */
  #condition(constraint: Constraint): Condition {
    const { problem } = this;
    const { name, isPoint, guards } = constraint;
    const order = ({ phase, at }: Place): number => 2 * phase + +(at === "final");
    const { phase, at }: Span = !isPoint
      ? { phase: constraint.phase, at: "path" }
      : problem.functionals
        .readBy(nodesOf(constraint))
        .filter((one): one is Mark => one.kind === "mark" && !fixedValue(problem, one))
        .reduce<Place>((a, b) => order(b) > order(a) ? b : a, { phase: 0, at: "initial" });
    const localised = (one: Comparison): Comparison => ({
      ...one,
      left: this.#localised(one.left, { phase, at }),
      right: this.#localised(one.right, { phase, at }),
    });
    const sides = localised(constraint);
    const difference = problem.graph.sub(sides.left, sides.right);
    return { ...sides, guards: guards.map(localised), name, phase, at, difference };
  }

  #localised(node: Node, span: Span): Node {
    const { problem } = this;
    const { graph, functionals } = problem;
    if (functionals.readBy([node]).every(({ kind }) => kind === "integral")) return node;
    return substitute(graph, [node], (input) => {
      const functional = functionals.of(input);
      if (functional === undefined || functional.kind === "integral") return undefined;
      if (functional.kind === "mark") {
        const isHere = functional.phase === span.phase && functional.at === span.at;
        const known = fixedValue(problem, functional) ??
          (isHere ? graph.input("point", functional.variable) : undefined);
        if (known) return known;
      }
      if (!this.#carriers.has(input)) {
        this.#carriers.set(
          input,
          functional.kind === "mark" ? this.#carry(functional) : this.#bound(functional),
        );
      }
      return this.#carriers.get(input);
    })[0];
  }

  #carry({ phase, at, variable }: Mark): Node {
    const { graph, states, controls, phases } = this.problem;
    const { scale } = [...states, ...controls][variable] ?? {};
    const carrier = addAuxiliary(this.problem, this.formulation, "auxiliaryStates", { scale });
    const of = [[...states, ...controls][variable]?.name ?? "t", phases[phase].name].filter(
      Boolean,
    );
    this.#add(
      `${at}(${of.join(", ")})`,
      { phase, at },
      graph.input("point", variable),
      carrier,
      true,
    );
    return carrier;
  }

  /** A constant state that bounds the argument of a peak. For a trough, trough(x) = −peak(−x). */
  #bound({ kind, nodes }: Aggregate): Node {
    const { graph } = this.problem;
    const sign = kind === "peak" ? 1 : -1;
    const bound = addAuxiliary(this.problem, this.formulation, "auxiliaryStates");
    // max(a, b) ≤ bound is split into a ≤ bound and b ≤ bound, which have no kink.
    const parts = (node: Node, sign: number): Node[] => {
      if (node.op === "neg") return parts(node.args[0], -sign);
      if (node.op === "abs" && sign > 0) {
        return [1, -1].flatMap((side) => parts(node.args[0], side));
      }
      if (node.op === (sign > 0 ? "max" : "min")) {
        return node.args.flatMap((arg) => parts(arg, sign));
      }
      return [graph.times(sign, node)];
    };
    nodes.forEach((node, phase) => {
      const span: Span = { phase, at: "path" };
      for (const part of parts(this.#localised(node, span), sign)) {
        this.#add(kind, span, part, bound, false);
      }
    });
    return graph.times(sign, bound);
  }

  #add(name: string, span: Span, left: Node, right: Node, equal: boolean): void {
    const difference = this.problem.graph.sub(left, right);
    this.#added.push({ name, ...span, left, right, equal, strict: false, guards: [], difference });
    this.formulation.followers.push({ ...span, input: right, value: left });
  }
}
