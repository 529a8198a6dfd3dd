/** One step of Kutta's 3/8 rule in each lane. ../integration/integrator.ts has the method and its error estimate. */
import {
  abs,
  add,
  div,
  greater,
  less,
  max,
  mul,
  sub,
  valueOf,
  where,
} from "../../base/vectors/arithmetic.ts";
import type { Value } from "../../base/vectors/ir.ts";
import { binary, constant } from "../../base/vectors/values.ts";
import type { Written } from "../../problem/graph/emit_vectors.ts";
import { inOrder } from "../../problem/graph/walk.ts";
import { STAGES } from "../integration/integrator.ts";
import { LEAST_STEP } from "../integration/path.ts";
import { type PhaseEquations, rootsOf } from "../integration/phase_equations.ts";
import type { LaneRoutine } from "./routine.ts";

/** The rates at the step's end close its error, and begin the next step. */
const EVALUATIONS = [...STAGES, { at: 1, weight: 0, error: -4, first: 0 }];

/** What holds for all steps of a stretch. */
export interface StretchValues {
  /** The nodes that do not change along a flight. */
  fixed: Written;
  /** For each integrated quantity, one over the error that a step may have. */
  weights: Value[];
}

export function beginStretch(r: LaneRoutine, phase: PhaseEquations): StretchValues {
  const fixed: Written = new Map();
  r.evaluate(inOrder(rootsOf(phase)).filter(({ moves }) => !moves), () => valueOf(NaN), fixed);
  const weights = phase.equations.integrated.map(({ entry }, i) => {
    const size = max(r.get("sizes", i), abs(r.get("current", entry)));
    return r.let(where(greater(r.get("sizes", i), 0), div(1, mul(r.get("accuracy"), size)), 0));
  });
  return { fixed, weights };
}

/** Takes `step` from the current row. It leaves the next row in `trial`, and its error in `error`. */
export function tryStep(r: LaneRoutine, phase: PhaseEquations, stretch: StretchValues): void {
  const { builder, memory: { row } } = r;
  const { equations: { states, controls, integrated }, watched, switches } = phase;
  const span = r.let(mul(r.get("step"), r.get("length")));
  const isBehind = r.let(less(r.get("along"), -LEAST_STEP));
  const firstRate = (i: number): Value => r.get("current", row.point + i);
  // As rates in normalised time: the step's mean, the look-ahead of the next stage, and the error.
  const [total, ahead, error] = [1 / 8, 1 / 3, 1].map((weight) =>
    integrated.map((_, i) => builder.variable(mul(firstRate(i), weight)))
  );
  const stage = builder.variable(constant("int", 0));
  const is = (n: number): Value => binary("==", stage.read(), constant("int", n));
  const ofStage = (key: keyof typeof EVALUATIONS[0]): Value =>
    r.let(EVALUATIONS.reduce((others, own, n) => where(is(n), own[key], others), valueOf(0)));
  const evaluateStage = (): void => {
    const along = r.let(add(r.get("along"), mul(ofStage("at"), r.get("step"))));
    const held = Array.from(
      { length: controls + 1 },
      (_, j) =>
        r.let(
          add(
            r.get("first", j),
            mul(along, where(isBehind, r.get("earlierRise", j), r.get("rise", j))),
          ),
        ),
    );
    const point = new Map(held.slice(0, controls).map((value, j) => [states + j, value]));
    integrated.forEach(({ entry }, i) =>
      point.set(entry, r.let(add(r.get("current", entry), mul(span, ahead[i].read()))))
    );
    const pointAt = (entry: number): Value => point.get(entry) ?? r.get("current", entry);
    const written = new Map(stretch.fixed);
    const rates = r.evaluate(integrated.map(({ rate }) => rate), pointAt, written)
      .map((rate) => r.let(mul(rate, held[controls])));
    const inError = ofStage("error");
    rates.forEach((rate, i) => error[i].write(add(error[i].read(), mul(inError, rate))));
    r.if(is(STAGES.length), () => {
      const values = r.evaluate([...watched, ...switches], pointAt, written);
      for (const [entry, value] of point) r.set("trial", value, entry);
      [...rates, ...values].forEach((value, i) => r.set("trial", value, row.point + i));
    }, () => {
      const weight = ofStage("weight");
      const ofFirst = ofStage("first");
      rates.forEach((rate, i) => {
        total[i].write(add(total[i].read(), mul(weight, rate)));
        ahead[i].write(add(sub(rate, ahead[i].read()), mul(ofFirst, firstRate(i))));
      });
      r.if(is(STAGES.length - 1), () => total.forEach((mean, i) => ahead[i].write(mean.read())));
    });
  };
  builder.loop(
    () => binary("<", stage.read(), constant("int", EVALUATIONS.length)),
    () => builder.scoped(evaluateStage),
    () => stage.write(binary("+", stage.read(), constant("int", 1))),
  );
  // A sum keeps a NaN.
  const sum = error.reduce(
    (sum, own, i) => r.let(add(sum, mul(stretch.weights[i], abs(own.read())))),
    valueOf(0),
  );
  r.set("error", mul(sum, mul(span, 1 / 24)));
}
